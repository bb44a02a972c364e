"""Round a route's corners: minimise K1·Σ|p − s|² + K2·Σ|Δs|² over the points s, with the ends held.

The points p are taken along the route at an even spacing h, and K2/K1 = (smoothing_length / h)².
So the shape depends neither on h nor on how densely the route was given.

A corner of angle θ moves inwards by smoothing_length·sin(θ/2). Where that is more than max_deviation, the
length is shortened for the whole stretch. A steered robot gets an arc of radius R instead, which takes
R·(1/cos(θ/2) − 1) of the deviation and R·tan(θ/2) of each leg.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.linalg import solveh_banded

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.settings import setting
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.chassis import RouteSettings
from odometry_ros.navigation.clearance import ClearanceSettings, clearance_check, points_of
from odometry_ros.navigation.curves import round_corners, too_tight
from odometry_ros.navigation.legs import check_route, same_place, stretches, with_headings, with_kept_headings
from odometry_ros.navigation.taught import CORNER

_REVERSAL = math.radians(160)
_MOST_POINTS = 200_000
# A path of over so many metres is long. A turn of under so many radians from one point to the next is none.
_LONG = 20.0
_STRAIGHT = 1e-7
# A taught path is moved by at most so many metres.
_TAUGHT_DEVIATION = 0.01
_HALVINGS = 12
_CLOSE_ENOUGH = 0.3


@dataclass(frozen=True)
class SmootherSettings(RouteSettings):
    smoothing_length: float = setting(
        0.2,
        "How far along the path a corner is spread: K2/K1 is (smoothing_length / path_spacing)². "
        "It is shortened as far as max_deviation demands.",
        unit="m",
        at_least=0.0,
        at_most=100.0,
    )
    path_spacing: float = setting(
        0.02,
        "The greatest distance between poses of a smoothed path, except on a long path's straights.",
        unit="m",
        at_least=0.001,
    )
    clearance: ClearanceSettings = field(default_factory=ClearanceSettings)


def smooth(
    poses: Sequence[Pose],
    settings: SmootherSettings,
    grid: Grid | None = None,
    sparse: bool = False,
    taught: bool = False,
) -> list[Pose]:
    """The ends, reversals and turns on the spot stay as given. Other headings follow the curve.

    For a robot that moves sideways, they are those of the next waypoint instead.
    No segment comes within the margin of the grid's obstacles, except as far as the route did there.
    With `sparse`, a long path has no poses along its straight stretches, so that it is quick to send.
    A `taught` path keeps its corners too, unless the robot cannot turn on the spot.
    """
    check_route(poses)
    corner = _REVERSAL
    if taught and not settings.steered:
        corner = CORNER
        settings = replace(settings, max_deviation=min(settings.max_deviation, _TAUGHT_DEVIATION))
    holonomic = settings.holonomic
    poses = with_kept_headings(poses) if holonomic else poses
    parts = stretches(poses, corner, settings.allow_reversing and not holonomic)
    length = sum(part.length for part in parts)
    if length > _MOST_POINTS * settings.path_spacing:
        raise InputError(
            f"the path is {length:.0f} m long; give it in metres, split it, or raise path_spacing"
        )
    result = list(poses[:1])
    for part in parts:
        curve = _curve(part, settings, grid, sparse and length > _LONG)
        start = part.poses[0]
        end = part.poses[-1]
        if math.isnan(result[-1].yaw):
            result[-1] = curve[0]
        elif not math.isnan(start.yaw):
            _append_turn(result, start)
        result += [*curve[1:-1], curve[-1] if math.isnan(end.yaw) else end]
    if poses and not math.isnan(poses[-1].yaw):
        _append_turn(result, poses[-1])
    return with_headings(result)


def relax(points: Any, ratio: float) -> Any:
    """Find the minimum for K2/K1 = `ratio`, from (1 + 2·ratio)·s[i] − ratio·(s[i−1] + s[i+1]) = p[i]."""
    result = points.copy()
    if len(points) > 2:
        bands = np.empty((2, len(points) - 2))
        bands[0] = 1 + 2 * ratio
        bands[1] = -ratio
        # Solving for the shift keeps straight lines exact, however far from the origin they lie.
        pull = ratio * np.diff(points, 2, axis=0)
        result[1:-1] += (
            solveh_banded(bands, pull, lower=True, check_finite=False) if len(pull) > 1 else pull / bands[0]
        )
    return result


def _curve(part: Polyline, settings: SmootherSettings, grid: Grid | None, sparse: bool) -> list[Pose]:
    corners = points_of(part.poses)
    travel = np.array(part.stations)
    points = _rounded(corners, travel, settings, grid)
    stations = travel if points is corners else np.linspace(0.0, travel[-1], len(points))
    if sparse:
        kept = _in_bends(points) | np.isin(np.arange(len(points)), np.searchsorted(stations, travel - 1e-9))
        points = points[kept]
        stations = stations[kept]
    curve = _with_tangents(points, part.backwards)
    if settings.steered:
        # An arc is the widest curve for a given deviation. But it cannot iron out a dense, ragged path.
        radius = max(settings.easy_radius, settings.smoothing_length)
        arcs = round_corners(part.poses, radius, settings.max_deviation, settings.path_spacing)
        arcs = _with_tangents(points_of(arcs), part.backwards)
        if grid and grid.blocks(points_of(arcs), settings.clearance.needed):
            return curve  # if that is too tight, the follower refuses it
        fitting = (way for way in (arcs, curve) if not too_tight(Polyline(way), settings.tightest_radius))
        return next(fitting, arcs)
    if settings.holonomic and not math.isnan(part.poses[-1].yaw):
        ahead = np.searchsorted(travel[:-1], stations - 1e-9)
        return [pose._replace(yaw=part.poses[index].yaw) for pose, index in zip(curve, ahead, strict=True)]
    return curve


def _in_bends(points: Any) -> Any:
    """Tell for each point whether it is an end, or the path turns there."""
    steps = np.diff(points)
    turns = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    return np.concatenate([[True], turns > _STRAIGHT, [True]])


def _rounded(corners: Any, travel: Any, settings: SmootherSettings, grid: Grid | None) -> Any:
    steps = max(1, math.ceil(travel[-1] / settings.path_spacing - 1e-6))
    stations = np.linspace(0.0, travel[-1], steps + 1)
    points = np.interp(stations, travel, corners)
    if grid:
        both = np.union1d(stations, travel)
        route = np.interp(both, travel, corners)
        marks = np.searchsorted(both, stations)
        is_clear = clearance_check(grid, route, settings.clearance.needed, marks)

    def attempt(length: float) -> Any:
        curve = relax(points, (length / stations[1]) ** 2)
        # Route and curve are both piecewise linear, so they are farthest apart at a vertex of one of them.
        shifts = np.append(curve - points, np.interp(travel, stations, curve) - corners)
        near = np.abs(shifts).max() <= settings.max_deviation
        return curve if near and (not grid or is_clear(curve)) else None

    short = 0.0
    long = settings.smoothing_length
    if (best := attempt(long)) is not None:
        return best
    long = min(long, 10 * float(travel[-1]))
    best = corners
    for _ in range(_HALVINGS):
        if grid and long - short < _CLOSE_ENOUGH * short:  # each attempt takes milliseconds
            break
        middle = (short + long) / 2
        if (curve := attempt(middle)) is None:
            long = middle
        else:
            short = middle
            best = curve
    return best


def _append_turn(path: list[Pose], pose: Pose) -> None:
    if not same_place(path[-1], pose) or abs(wrap(pose.yaw - path[-1].yaw)) > 1e-9:
        path.append(pose)


def _with_tangents(points: Any, backwards: bool) -> list[Pose]:
    yaws = np.angle(np.gradient(points) * (-1 if backwards else 1))
    return [Pose(p.real, p.imag, wrap(yaw)) for p, yaw in zip(points.tolist(), yaws.tolist(), strict=True)]
