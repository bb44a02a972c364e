"""The landmark map, as the estimator asks about it."""

import math
from collections.abc import Sequence

from odometry_ros.geometry import Covariance
from odometry_ros.records import Landmark


class Chart:
    def __init__(self, landmarks: Sequence[Landmark]) -> None:
        self.by_id = {landmark.id: landmark for landmark in landmarks}
        xs, ys = [mark.x for mark in landmarks] or [0.0], [mark.y for mark in landmarks] or [0.0]
        size = max(max(xs) - min(xs), max(ys) - min(ys), 2.0)
        self.anywhere = Covariance(xx=size**2, yy=size**2, yawyaw=math.pi**2)
        """The covariance of a robot that could be anywhere on the map."""

    def __len__(self) -> int:
        return len(self.by_id)
