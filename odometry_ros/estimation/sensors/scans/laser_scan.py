"""A laser scan as an event for the localizer."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.core.scans import Scan
from odometry_ros.estimation.models.measurement import SensorEvent
from odometry_ros.estimation.sensors.scans.model import ScanMatch
from odometry_ros.mapping.deskewing import deskewed
from odometry_ros.mapping.fitting import spaced
from odometry_ros.mapping.slam.growing import OnNewMap
from odometry_ros.mapping.slam.keyframes import FARTHEST
from odometry_ros.mapping.walls import Walls

T = TypeVar("T")

FEWEST_POINTS = 8
"""A scan with fewer echoes is not fitted."""
_MOST_BEAMS = 360
# With no map to go by, a scan keeps a point in about every so many metres.
_SPACING = 0.05


@dataclass(eq=False)
class LaserScan(SensorEvent):
    """Its stamp is that of its last beam. It carries its map, so a rewind finds the map of that time."""

    frame: str
    """Empty if the scan is in the base frame."""
    mount: Pose
    duration: int
    points: Array = field(repr=False)
    """Where the beams ended, as x + iy in the laser's frame."""
    ages: Array = field(repr=False)
    """A beam's age is 1 for the first, and 0 for the last."""
    walls: Walls | None = field(repr=False)
    on_new_map: OnNewMap | None = None
    """While a map is being made, the mapper has placed the scan, and there are no walls."""
    _memo: dict[str, tuple[Hashable, Any]] = field(default_factory=dict, repr=False)

    name = ScanMatch.name
    axes = ScanMatch.axes

    @classmethod
    def of(cls, scan: Scan, frame: str, mount: Pose, walls: Walls | None) -> "LaserScan":
        """It keeps about one point for each cell, so that something close by cannot outvote the room."""
        beams = np.flatnonzero(scan.hits())
        points = scan.ranges[beams] * np.exp(1j * scan.angles()[beams])
        if len(beams):
            spacing = walls.resolution if walls else _SPACING
            gaps = np.minimum(np.abs(np.diff(points, prepend=0)) / spacing, 1.0)
            kept = spaced(np.flatnonzero(np.diff(np.floor(gaps.cumsum()), prepend=-1)), _MOST_BEAMS)
            beams = beams[kept]
            points = points[kept]
        last = max(len(scan.ranges) - 1, 1)
        duration = round(last * scan.beam_time * SECOND)
        ages = (1 - beams / last).astype(np.float32)
        return cls(scan.stamp + duration, frame, mount, duration, points.astype(np.complex64), ages, walls)

    @property
    def sensor_id(self) -> SensorId:
        return SensorId(self.name, self.frame)

    @property
    def can_be_mapped(self) -> bool:
        return int(np.count_nonzero(np.abs(self.points) < FARTHEST)) >= FEWEST_POINTS

    def contents(self) -> dict[Hashable, object]:
        """A laser that sees nothing is not frozen."""
        return {self.name: self.points.tobytes()} if len(self.points) else {}

    def deskewed(self, motion: Twist, backwards: bool) -> Array:
        """The points as seen at the stamp, given the laser's motion during the scan."""
        ages = 1 - self.ages if backwards else self.ages
        return deskewed(self.points, ages, motion)

    def once(self, job: str, inputs: Hashable, work: Callable[[], T]) -> T:
        """A rewind shows the same scan again, mostly with the same inputs. The work is then not repeated."""
        if job not in self._memo or self._memo[job][0] != inputs:
            self._memo[job] = inputs, work()
        return self._memo[job][1]  # type: ignore[no-any-return]
