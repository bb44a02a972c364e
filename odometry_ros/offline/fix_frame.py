"""Lay a new map into the frame of the fixes.

This moves the finished map. A live occupancy map only begins at the first fix's pose.
"""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Problem
from odometry_ros.estimation.noise.student_t import THREE_SIGMAS
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.mapped_track import MappedTrack

# Neither a fix nor the map is taken to be better than so many metres.
_LEAST_SIGMA = 0.1
_ROUNDS = 10


class _RigidFit(NamedTuple):
    frame: Pose
    misses: Array
    weights: Array


def frame_of_fixes(recording: Recording, track: MappedTrack) -> tuple[Pose, list[Problem]]:
    """Return the pose of the map's frame in that of the fixes, and what casts doubt on it.

    The fixes' places decide the turn. A tag may be mounted askew, so their headings count only where the
    places cannot tell the turn, and do not contradict them.
    """
    fixes = [each for each in recording.measurements if isinstance(each, Fix)]
    x, y, yaw = track.at([fix.stamp for fix in fixes]).T
    antennas = x + 1j * y + np.exp(1j * yaw) * [complex(fix.mount.x, fix.mount.y) for fix in fixes]
    places = np.array([complex(fix.x, fix.y) for fix in fixes])
    sigmas = np.maximum([max(fix.principal_axes()[1]) for fix in fixes], _LEAST_SIGMA)
    fit = _rigid_fit(antennas, places, sigmas)
    if np.median((fit.misses / sigmas) ** 2) > THREE_SIGMAS:
        return fit.frame, [_misfit(float(np.median(fit.misses)))]

    # The errors of fixes last, so many fixes at one place tell no more of the turn than a few.
    arms = antennas - np.average(antennas, weights=fit.weights)
    radius = math.sqrt(np.average(np.abs(arms) ** 2, weights=fit.weights))
    error = math.sqrt(1 / fit.weights.mean())
    if radius > 3 * error:
        return fit.frame, []
    turns = np.array([fix.yaw - fix.mount.yaw for fix in fixes]) - yaw
    if not np.isnan(turns).all():
        by_headings = _rigid_fit(antennas, places, sigmas, np.angle(np.nansum(np.exp(1j * turns))))
        if np.sum(fit.weights * (by_headings.misses**2 - fit.misses**2)) < THREE_SIGMAS:
            return by_headings.frame, []
    return fit.frame, [_unknown_turn(radius, error)]


def _rigid_fit(antennas: Array, places: Array, sigmas: Array, known_turn: float | None = None) -> _RigidFit:
    """Lay the antenna's track on the fixes, with Cauchy weights."""
    weights = sigmas**-2
    for _ in range(_ROUNDS):
        middle = np.average(antennas, weights=weights)
        middle_of_fixes = np.average(places, weights=weights)
        best_turn = np.angle(np.vdot(antennas - middle, weights * (places - middle_of_fixes)))
        turn = best_turn if known_turn is None else known_turn
        shift = middle_of_fixes - np.exp(1j * turn) * middle
        misses = np.abs(shift + np.exp(1j * turn) * antennas - places)
        weights = 1 / (sigmas**2 + misses**2)
    return _RigidFit(Pose(float(shift.real), float(shift.imag), float(turn)), misses, weights)


def _misfit(miss: float) -> Problem:
    message = (
        f"The fixes lie {miss:.1f} m from the track in the median, so the map may not be in their frame."
    )
    return Problem("map_astray", message, "Check their units, their axes and fix_offset.")


def _unknown_turn(radius: float, error: float) -> Problem:
    message = (
        f"The fixes came within about {radius:.1f} m of one place, and they err by {error:.1f} m. "
        "So the map may be turned against their frame."
    )
    return Problem("map_astray", message, "Drive farther while fixes come, or make the map without them.")
