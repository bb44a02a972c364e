"""Find the sightings of things that moved: at another time, the laser's beams passed through their place."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import Estimate, Reading

# So much round a place must be empty, in metres. Errors grow with the range and the drive between.
_CLEARANCE = 0.1
_CLEARANCE_PER_METRE = 0.05
_LONGEST_DRIVE = 8.0
# A scan that passes through so many times more places than it meets is misplaced, or tilted.
_MOSTLY = 3
# So many scans in a row must pass through a place, since a thin post may slip between the beams of a few.
_IN_A_ROW = 6


class _ScannerTrack:
    """This says where the scanner was at any time. Places and headings are complex numbers."""

    def __init__(self, estimates: Sequence[Estimate], mount: Pose) -> None:
        x, y, yaw = np.array([one.pose for one in estimates]).T
        self._stamps = [one.stamp for one in estimates]
        self._places = x + 1j * y
        self._headings = np.unwrap(yaw)
        self._driven = np.cumsum(np.abs(np.diff(self._places, prepend=self._places[0])))
        self._mount = mount

    def at(self, stamps: Sequence[int]) -> tuple[Array, Array, Array]:
        """Return its places, its headings as unit numbers, and the metres driven."""
        headings = np.interp(stamps, self._stamps, self._headings)
        arms = complex(self._mount.x, self._mount.y) * np.exp(1j * headings)
        places = np.interp(stamps, self._stamps, self._places) + arms
        turns = np.exp(1j * (headings + self._mount.yaw))
        return places, turns, np.interp(stamps, self._stamps, self._driven)

    def seen_from_scanner(self, returns: Array) -> Array:
        """Move points from the base frame to the scanner's."""
        return np.asarray((returns - complex(self._mount.x, self._mount.y)) * np.exp(-1j * self._mount.yaw))


class _Sighted(NamedTuple):
    """These arrays have an entry for each sighting."""

    ranges: Array
    bearings: Array
    places: Array
    driven: Array


def without_movers(
    readings: Sequence[Reading], scans: Sequence[tuple[int, Array]], estimates: Sequence[Estimate]
) -> list[Reading]:
    """`scans` are stamps, each with its returns as x + iy in the base frame."""
    track = _ScannerTrack(estimates, readings[0].mount)
    rows = [(reading.stamp, one.range, one.bearing) for reading in readings for one in reading.sightings]
    stamps, ranges, bearings = np.reshape(rows, (-1, 3)).T
    origins, turns, driven = track.at(stamps)
    places = origins + turns * ranges * np.exp(1j * bearings)
    moved = _passed_through(_Sighted(ranges, bearings, places, driven), scans, track)
    verdicts = iter(_by_majority(places, moved).tolist())
    steady = []
    for reading in readings:
        kept = tuple(one for one in reading.sightings if not next(verdicts))
        steady.append(reading._replace(sightings=kept))
    return steady


def _passed_through(sighted: _Sighted, scans: Sequence[tuple[int, Array]], track: _ScannerTrack) -> Array:
    """Tell for each sighting whether its place was empty at another time."""
    reach = sighted.ranges.max(initial=0.0)
    right = sighted.bearings.min(initial=0.0)
    left = sighted.bearings.max(initial=0.0)
    passes = np.zeros(len(sighted.places), int)
    moved = np.zeros(len(sighted.places), bool)
    origins, turns, driven = track.at([stamp for stamp, _ in scans])
    for (_, returns), origin, turn, metres in zip(scans, origins, turns, driven, strict=True):
        drives = np.abs(sighted.driven - metres)
        near = np.flatnonzero((drives < _LONGEST_DRIVE) & (np.abs(sighted.places - origin) < reach))
        local = (sighted.places[near] - origin) / turn
        ranges = np.abs(local)
        bearings = np.angle(local)
        clearance = _CLEARANCE + _CLEARANCE_PER_METRE * (drives[near] + ranges)
        beyond = _nearest_returns(track.seen_from_scanner(returns), local, clearance, left - right) - ranges
        passed = (beyond > clearance) & (right < bearings) & (bearings < left)
        met = np.abs(beyond) < clearance
        moved[near] |= ranges < _CLEARANCE  # the robot itself stood there
        if passed.sum() < _MOSTLY * met.sum():
            passes[near[passed]] += 1
            passes[near[met]] = 0
            moved |= passes >= _IN_A_ROW
    return moved


def _by_majority(places: Array, moved: Array) -> Array:
    """Where most things moved, the rest did too."""
    from scipy.spatial import cKDTree

    points = np.column_stack([places.real, places.imag])
    movers = cKDTree(points[moved]).query_ball_point(points, _CLEARANCE, return_length=True)
    stayers = cKDTree(points[~moved]).query_ball_point(points, _CLEARANCE, return_length=True)
    return np.asarray(movers > stayers)


def _nearest_returns(returns: Array, places: Array, clearance: Array, view: float) -> Array:
    """Return the least range of the beams within `clearance` of each place, or NaN if too few do."""
    if len(returns) < 2 or not len(places):
        return np.full(len(places), math.nan)
    returns = returns[np.argsort(np.angle(returns))]
    # The scan is laid out three times, so that no sector has to wrap round.
    angles = np.concatenate([np.angle(returns) + math.tau * lap for lap in (-1, 0, 1)])
    ranges = np.append(np.tile(np.abs(returns), 3), math.inf)
    half_width = np.arctan2(clearance, np.abs(places))
    starts = np.searchsorted(angles, np.angle(places) - half_width)
    ends = np.searchsorted(angles, np.angle(places) + half_width)
    least = np.minimum.reduceat(ranges, np.column_stack([starts, ends]).ravel())[::2]
    step = np.median(np.diff(angles))
    count = ends - starts
    expected = 2 * half_width // step
    # Among walls a missing return is a fault. In the open it means free space.
    in_the_open = len(returns) * step < view / 2
    sound = (expected >= 2) & ((count > 0.7 * expected) | ((count == 0) & in_the_open))
    return np.where(sound, np.where(count, least, math.inf), math.nan)
