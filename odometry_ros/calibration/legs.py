"""Stretches of a recording on which dead reckoning can be compared with the truth."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.records import SECOND, WheelSample
from odometry_ros.wheels.dead_reckoning import OdometrySettings, noise_sources
from odometry_ros.wheels.joints import WheelEncoders
from odometry_ros.wheels.kinematics import Drive

Array = NDArray[Any]

_KNOT = 0.5


class Leg(NamedTuple):
    """Dead reckoning starts at the first true pose, and is compared at the knots, twice a second."""

    angles: Array
    """The angles are in radians, by wheel and step."""
    steering: Array
    """The angles are ordered by steering joint and step."""
    knots: Array
    """How many steps lie before each knot. The first is 0."""
    places: Array
    """The truth at the knots, as x + iy."""
    yaws: Array
    """Not wrapped."""

    def part(self, first: int, last: int) -> "Leg":
        """Between two knots."""
        steps = slice(self.knots[first], self.knots[last])
        knots = slice(first, last + 1)
        rest = self.knots[knots] - self.knots[first], self.places[knots], self.yaws[knots]
        return Leg(self.angles[:, steps], self.steering[:, steps], *rest)

    def cut(self, seconds: float) -> list["Leg"]:
        """Into equal parts of at most about this length."""
        last = len(self.knots) - 1
        ends = np.unique(np.linspace(0, last, math.ceil(last * _KNOT / seconds) + 1).round().astype(int))
        return list(map(self.part, ends[:-1], ends[1:]))

    def reckon(self, drive: Drive) -> tuple[Array, Array]:
        """Place and yaw before the first step and after each, by exact arcs."""
        forward, left, turn = drive.body_motion(list(self.angles), drive.steering(list(self.steering)))
        yaws = self.yaws[0] + np.concatenate([[0.0], np.cumsum(turn)])
        chords = (forward + 1j * left) * np.sinc(turn / math.tau) * np.exp(1j * (yaws[:-1] + turn / 2))
        return self.places[0] + np.concatenate([[0.0], np.cumsum(chords)]), yaws

    def errors(self, drive: Drive) -> Array:
        """Return dead reckoning's x, y and yaw less the truth's, at each knot after the first."""
        places, yaws = self.reckon(drive)
        offsets = places[self.knots] - self.places
        return np.column_stack([offsets.real, offsets.imag, yaws[self.knots] - self.yaws])[1:]

    def spreads(self, drive: Drive) -> Array:
        """Return the covariances that a wheel_noise and a slip_noise of 1 give at each later knot."""
        places, yaws = self.reckon(drive)
        middles = (places[1:] + places[:-1]) / 2
        facing = np.exp(0.5j * (yaws[1:] + yaws[:-1]))
        carry = levers(places[self.knots[1:]] - places[0])
        spreads = []
        for sources in noise_sources(drive, list(self.angles), drive.steering(list(self.steering))):
            total = np.zeros((len(middles), 3, 3))
            for (forward, left, turn), travel in sources:
                # Referred to the start, each step's error simply adds to the others.
                shift = (forward + 1j * left) * facing - 1j * turn * (middles - places[0])
                effect = np.column_stack([shift.real, shift.imag, turn + 0 * yaws[1:]])
                total += travel[:, None, None] * effect[:, :, None] * effect[:, None, :]
            spreads.append(carry @ np.cumsum(total, axis=0)[self.knots[1:] - 1] @ carry.transpose(0, 2, 1))
        return np.array(spreads)


def levers(arms: Array) -> Array:
    """Matrices that carry an error of x, y and yaw to points that lie these offsets away."""
    matrices = np.tile(np.eye(3), (len(arms), 1, 1))
    matrices[:, 0, 2], matrices[:, 1, 2] = -arms.imag, arms.real
    return matrices


def prepare(samples: Sequence[WheelSample], truth: Array, settings: OdometrySettings) -> Leg | None:
    """`truth` has x, y and yaw for each sample, or NaN. None where under two seconds have both."""
    wheels = settings.geometry.wheels
    encoders = WheelEncoders(settings.geometry, settings)
    turned = {index: step for index, step in enumerate(map(encoders.update, samples)) if step}
    kept = list(turned)
    rows = [step.angles + step.steering for step in turned.values()]
    poses = truth[kept]
    times = np.array([samples[index].stamp - samples[0].stamp for index in kept]) / SECOND
    known = np.flatnonzero(np.isfinite(poses[:, 0]))
    if len(known) < 2 or times[known[-1]] - times[known[0]] < 2:
        return None
    yaws = np.unwrap(poses[known, 2])
    picks = np.unique(np.append(np.unique(times[known] // _KNOT, return_index=True)[1], len(known) - 1))
    steps = np.array(rows)[known[0] + 1 : known[-1] + 1].T
    knots = known[picks]
    places = poses[knots, 0] + 1j * poses[knots, 1]
    return Leg(steps[:wheels], steps[wheels:], knots - knots[0], places, yaws[picks])
