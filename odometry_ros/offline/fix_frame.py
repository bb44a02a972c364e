"""Lay a new map into the frame of the fixes.

This moves the finished map. A live occupancy map only begins at the first fix's pose.
"""

import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Problem
from odometry_ros.estimation.noise.student_t import THREE_SIGMAS
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.mapped_track import MappedTrack

# Neither a fix nor the map is taken to be better than so many metres, or radians.
_LEAST_SIGMA = 0.1
_ROUNDS = 10


def frame_of_fixes(recording: Recording, track: MappedTrack) -> tuple[Pose, list[Problem]]:
    """Return the pose of the map's frame in that of the fixes, and a problem if they cannot tell its turn.

    This is a rigid fit with Cauchy weights. The fixes' places and their headings both pull on the turn.
    """
    fixes = [each for each in recording.measurements if isinstance(each, Fix)]
    x, y, yaw = track.at([fix.stamp for fix in fixes]).T
    antennas = x + 1j * y + np.exp(1j * yaw) * [complex(fix.mount.x, fix.mount.y) for fix in fixes]
    places = np.array([complex(fix.x, fix.y) for fix in fixes])
    sigmas = np.maximum([max(fix.principal_axes()[1]) for fix in fixes], _LEAST_SIGMA)
    pull_of_headings = _pull_of_headings(fixes, yaw)
    weights = sigmas**-2
    for _ in range(_ROUNDS):
        middle = np.average(antennas, weights=weights)
        middle_of_fixes = np.average(places, weights=weights)
        pull_of_places = np.vdot(antennas - middle, weights * (places - middle_of_fixes))
        turn = np.angle(pull_of_places + pull_of_headings)
        shift = middle_of_fixes - np.exp(1j * turn) * middle
        misses = np.abs(shift + np.exp(1j * turn) * antennas - places)
        weights = 1 / (sigmas**2 + misses**2)
    if np.median((misses / sigmas) ** 2) > THREE_SIGMAS:
        recording.warnings.append(
            f"the fixes lie {np.median(misses):.1f} m from the track in the median, so the map may not be in "
            "their frame; check their units, their axes and fix_offset"
        )
    frame = Pose(float(shift.real), float(shift.imag), float(turn))
    # The errors of fixes last, so many fixes at one place tell no more of the turn than a few.
    radius = math.sqrt(np.average(np.abs(antennas - middle) ** 2, weights=weights))
    error = math.sqrt(1 / weights.mean())
    if pull_of_headings or radius > 3 * error:
        return frame, []
    return frame, [_unknown_turn(radius, error)]


def _pull_of_headings(fixes: Sequence[Fix], yaws: Array) -> complex:
    """Return the sum of the turns that the fixes' headings ask for, each weighted by its precision."""
    turns = np.array([fix.yaw - fix.mount.yaw for fix in fixes]) - yaws
    sigmas = np.maximum([fix.yaw_sigma for fix in fixes], _LEAST_SIGMA)
    return complex(np.nansum(np.exp(1j * turns) / sigmas**2))


def _unknown_turn(radius: float, error: float) -> Problem:
    message = (
        f"The fixes came within about {radius:.1f} m of one place, and they err by {error:.1f} m. "
        "So the map may be turned against their frame."
    )
    return Problem("map_astray", message, "Drive farther while fixes come, or make the map without them.")
