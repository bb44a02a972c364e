"""Fuse a whole recording, just as it would have gone live."""

from collections.abc import Sequence
from typing import NamedTuple

from odometry_ros.core.problems import Episode, Problem
from odometry_ros.core.records import SECOND, GyroSample, OdometrySample
from odometry_ros.core.streams import Untimely
from odometry_ros.wheels.dead_reckoning import OdometrySettings
from odometry_ros.wheels.gyro import faults
from odometry_ros.wheels.gyro.fusion import GyroFusion

_TRACE_PERIOD = SECOND // 10


class GyroHistory(NamedTuple):
    wheels: Sequence[OdometrySample]
    """The odometry without the gyro."""
    biases: list[tuple[int, float, float]]
    """Stamp, value and standard deviation."""
    learned: dict[str, tuple[float, float]]
    problems: list[Episode]


def fuse(
    wheels: Sequence[OdometrySample],
    readings: Sequence[GyroSample | Untimely],
    settings: OdometrySettings,
    unusable: Problem | None = None,
) -> tuple[list[OdometrySample], GyroHistory]:
    """Fuse two streams that are in the order of time. `unusable` says why there are no readings."""
    if readings and (readings[0].stamp > wheels[-1].stamp or readings[-1].stamp < wheels[0].stamp):
        readings = []
        unusable = faults.CLOCK
    fusion = GyroFusion(settings)
    fused = []
    count = 0
    biases: list[tuple[int, float, float]] = []
    for sample in wheels:
        while count < len(readings) and readings[count].stamp <= sample.stamp:
            reading = readings[count]
            if isinstance(reading, Untimely):
                fusion.stream.refuse(faults.CLOCK)
            else:
                fusion.stream.add(reading)
            count += 1
        if result := fusion.update(sample):
            fused.append(result)
        if not biases or sample.stamp - biases[-1][0] >= _TRACE_PERIOD:
            biases.append((sample.stamp, *fusion.filter.learned()["bias"]))
    problems = list(fusion.monitor.episodes.values())
    if not readings:
        problems = [Episode(unusable or faults.SILENT, wheels[0].stamp)]
    return fused, GyroHistory(wheels, biases, fusion.filter.learned(), problems)
