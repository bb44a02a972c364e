"""The landmark map, as the estimator asks about it."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.geometry import Covariance
from odometry_ros.core.records import Landmark


class LandmarkMap:
    def __init__(self, landmarks: Sequence[Landmark]) -> None:
        self.landmarks = landmarks
        self.by_id = {landmark.id: landmark for landmark in landmarks}
        self.index = {landmark.id: index for index, landmark in enumerate(landmarks)}
        self.points = np.array([complex(mark.x, mark.y) for mark in landmarks], dtype=complex)

    def __len__(self) -> int:
        return len(self.landmarks)

    @functools.cached_property
    def anywhere(self) -> Covariance:
        """This is the covariance of a robot that could be anywhere on the map."""
        size = max(np.ptp(self.points.real), np.ptp(self.points.imag), 2.0) if self.landmarks else 10.0
        return Covariance(xx=float(size) ** 2, yy=float(size) ** 2, yawyaw=math.pi**2)

    @functools.cached_property
    def tree(self) -> Any:
        from scipy.spatial import cKDTree  # slow to load, and only sightings with no id need it

        return cKDTree(np.column_stack([self.points.real, self.points.imag]))

    def near(self, x: float, y: float, radius: float) -> list[int]:
        """Return the indices of the landmarks within this radius."""
        return sorted(self.tree.query_ball_point((x, y), radius)) if self.landmarks else []

    def nearest(self, x: float, y: float, count: int) -> list[Landmark]:
        """Return at most so many landmarks, the nearest first."""
        ranks = range(1, min(count, len(self)) + 1)
        _, indices = self.tree.query((x, y), ranks)
        return [self.landmarks[index] for index in indices]
