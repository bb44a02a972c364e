"""Where the pose has come from: from the user, from an assumption, or from a search."""

import math
from typing import NamedTuple

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, distance
from odometry_ros.estimation.odometry_history import Mileage
from odometry_ros.estimation.sensor import Sensor

# A robot whose odometry shows less than this many metres plus radians has not been driven.
_UNDRIVEN = 0.05


class PoseOrigin(NamedTuple):
    start: tuple[Pose, Covariance] | None = None
    """What was known of the pose at the first odometry sample."""
    is_given: bool = False
    """The user gave the pose, and no search has checked it."""
    was_contradicted: bool = False
    """Readings have contradicted the pose in a way that a wrong set-up would too. That must now be proved."""
    frame_is_assumed: bool = False
    """The map's frame is the odometry's, only for want of anything better."""
    frame_is_wanted: bool = False
    """A sensor that knows the true frame has been heard since then."""
    survey_ends: float = -math.inf
    """A new map is tied to the start by its first landmarks. The robot waits until then for them."""

    def must_wait(self, stamp: int, mileage: Mileage) -> bool:
        is_surveying = stamp < self.survey_ends and mileage.odometer < _UNDRIVEN / 5
        return is_surveying or self.frame_is_wanted

    def is_in_other_frame(self, sensor: Sensor) -> bool:
        """Tell whether the pose is in an assumed frame, and the sensor's measurements in the true one."""
        return self.frame_is_assumed and sensor.knows_map_frame


def has_been_driven(odometry: Pose) -> bool:
    return distance(ORIGIN, odometry) > _UNDRIVEN or abs(odometry.yaw) > 2 * _UNDRIVEN
