"""Find out in which order a laser takes its beams. Many that spin clockwise take the last one first."""

import numpy as np

from odometry_ros.core.geometry import Pose
from odometry_ros.mapping.deskewing import SKEWED
from odometry_ros.mapping.slam.cloud import CloudWalls
from odometry_ros.mapping.slam.keyframes import Keyframe, OdometryScan
from odometry_ros.mapping.slam.matching import place
from odometry_ros.mapping.slam.odometry import odometry_information


def gain_if_last_beam_first(earlier: OdometryScan, later: OdometryScan, step: Pose) -> float:
    """Return by how much two scans that are this step apart fit each other better in the reverse order.

    Scans that are skewed alike fit each other in either order. So only a change of the turn rate tells.
    """
    if abs(later.motion.turn - earlier.motion.turn) < SKEWED:
        return 0.0
    closeness = []
    for last_beam_first in False, True:
        walls = CloudWalls([Keyframe.of(earlier, last_beam_first)], np.zeros((1, 3)))
        match = place(walls, later.deskewed(last_beam_first), step, odometry_information(step))
        closeness.append(match.closeness)
    return closeness[1] - closeness[0]
