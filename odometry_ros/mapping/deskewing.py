"""Correct a scan for the motion of the laser, which takes its beams one after another."""

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Twist

SKEWED = 0.03
"""Only a turn of this many radians during a scan shows in which order its beams were taken."""


def deskewed(points: Array, ages: Array, motion: Twist) -> Array:
    """Return the points as the laser would see them at the end of the scan.

    Each point is x + iy in the laser's frame at the time of its beam. Its age is 1 for the first beam, and 0
    for the last. `motion` is how far the laser moved during the whole scan, at a steady speed.
    """
    if not any(motion):
        return points.astype(complex)
    ages = ages.astype(float)
    # The midpoint rule: undo half of the turn, then the travel, and then the other half.
    half_turns = np.exp(-0.5j * motion.turn * ages)
    travel = ages * complex(motion.forward, motion.left)
    return np.asarray((points * half_turns - travel) * half_turns)
