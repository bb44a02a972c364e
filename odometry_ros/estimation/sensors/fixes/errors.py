"""Learn a sensor's errors from pairs of its fixes, each pair against the odometry between them."""

import cmath
import math
from typing import NamedTuple

from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.models.odometry import ODOMETRY
from odometry_ros.estimation.noise.odometry import OdometryNoiseSettings
from odometry_ros.estimation.odometry_history import Mileage
from odometry_ros.estimation.sensor import LocalizerView, Trust
from odometry_ros.estimation.sensors.fixes.steps import Steps
from odometry_ros.estimation.sensors.fixes.variogram import AS_STATED, LASTING, SLOW, ErrorLevels, Variogram

# Twice a second, a fix is also paired with one from this long ago.
_LONG_LAG = 2 * LASTING * SECOND
# Such pairs overlap, so all those within one lag count as this many.
_INDEPENDENT_PAIRS = 6
# The stamps of fixes and odometry scatter by so many seconds.
_TIMING = 0.01


class FixPoint(NamedTuple):
    """A fix, beside where calibrated odometry alone puts the robot."""

    stamp: int
    place: complex
    yaw: float
    unit: float
    """The position's errors are counted in so many metres."""
    yaw_unit: float
    base: Pose
    antenna: complex
    mileage: Mileage


class _Pair:
    """Two fixes, compared with the odometry between them."""

    def __init__(
        self, first: FixPoint, second: FixPoint, view: LocalizerView, noise: OdometryNoiseSettings
    ) -> None:
        belief = view.belief
        self.has_pose = view.trust in (Trust.TRUSTED, Trust.DOUBTED)
        self.seconds = abs(second.stamp - first.stamp) / SECOND
        self.unit = math.hypot(first.unit, second.unit) / math.sqrt(2)
        self.yaw_unit = math.hypot(first.yaw_unit, second.yaw_unit) / math.sqrt(2)

        self.driven = (second.antenna - first.antenna) * cmath.rect(1, belief.pose.yaw - second.base.yaw)
        """The antenna's step on the map, by the odometry."""
        self.measured = second.place - first.place
        self.miss = self.measured - self.driven
        self.yaw_miss = (second.yaw - first.yaw) - (second.base.yaw - first.base.yaw)

        before = first.mileage
        now = second.mileage
        travel = abs(now.forward + now.sideways - before.forward - before.sideways)
        turning = abs(now.odometer - before.odometer - travel)
        timing = _TIMING / max(self.seconds, _TIMING)
        distance_scale = belief.layout.slices[ODOMETRY.name].start
        of_scale = belief.covariance.item(distance_scale, distance_scale) + timing**2
        self.odometry_variance = noise.travel_noise**2 * travel + of_scale * travel**2
        self.odometry_yaw_variance = (
            noise.heading_noise**2 * travel + noise.turn_noise**2 * turning + (timing * turning) ** 2
        )
        self.heading_variance = belief.covariance.item(2, 2)

    def telling_misses(self, fix_variance: float) -> tuple[float, ...]:
        """Of a long step only the length is compared, since the heading may be wrong.

        With no heading at all, a step is also long if it explains much of what the fixes measured.
        """
        length = abs(self.driven)
        is_long = length**2 >= fix_variance or (not self.has_pose and 2 * length > abs(self.measured))
        return (abs(self.measured) - length,) if is_long else (self.miss.real, self.miss.imag)

    def jump_score(self, fix_variance: float) -> float:
        """Return the squared size of the miss, in sigmas."""
        if not self.has_pose:
            return 0.0
        by_heading = self.heading_variance * abs(self.driven) ** 2
        return abs(self.miss) ** 2 / (fix_variance + self.odometry_variance + by_heading)


class FixErrors(NamedTuple):
    position: Variogram = Variogram()
    heading: Variogram = Variogram()
    steps: Steps = Steps()
    earlier: tuple[FixPoint, ...] = ()
    """Two fixes from each second of the long lag."""
    peak: float = 0.0
    """The largest level of lasting errors beyond the white and the stated ones. It fades slowly."""
    seconds: float = 0.0
    """Fixes have been coming for so long."""

    def position_levels(self) -> ErrorLevels:
        ignorance = math.exp(-self.seconds * SECOND / _LONG_LAG)
        return self.position.levels()._replace(earlier=self.peak, ignorance=ignorance)

    def after(
        self, last: FixPoint | None, point: FixPoint, view: LocalizerView, noise: OdometryNoiseSettings
    ) -> "FixErrors":
        errors = self
        if last:
            pair = _Pair(last, point, view, noise)
            score = pair.jump_score(self._variance_of(pair))
            steps = self.steps.compared(point.stamp, pair.seconds, pair.miss, score)
            errors = self._with_pair(pair, weight=1.0)._replace(steps=steps)
            white, lasting, *_ = errors.position.levels()
            faded = self.peak * math.exp(-pair.seconds / SLOW)
            peak = max(faded, lasting if lasting > max(white, AS_STATED) else 0.0)
            errors = errors._replace(peak=peak, seconds=self.seconds + pair.seconds)
        earlier = self.earlier
        if not (earlier and 0 <= point.stamp - earlier[-1].stamp < SECOND // 2):
            earlier = (*(each for each in earlier if 0 < point.stamp - each.stamp < _LONG_LAG), point)
            if len(earlier) > 2 and not errors.steps.has_jumped_since(earlier[0].stamp):
                weight = min(_INDEPENDENT_PAIRS / len(earlier), 1.0)
                errors = errors._with_pair(_Pair(earlier[0], point, view, noise), weight)
        return errors._replace(earlier=earlier, steps=errors.steps.after(point.stamp))

    def _variance_of(self, pair: _Pair) -> float:
        """Return the variance that the fixes' own errors give to the pair's miss."""
        return self.position.levels().of_difference(pair.seconds) * pair.unit**2

    def _with_pair(self, pair: _Pair, weight: float) -> "FixErrors":
        position = self.position
        of_odometry = pair.odometry_variance / pair.unit**2
        for miss in pair.telling_misses(self._variance_of(pair)):
            position = position.after(miss / pair.unit, pair.seconds, of_odometry, weight)
        heading = self.heading
        if not math.isnan(pair.yaw_miss):
            of_odometry = pair.odometry_yaw_variance / pair.yaw_unit**2
            heading = heading.after(wrap(pair.yaw_miss) / pair.yaw_unit, pair.seconds, of_odometry, weight)
        return self._replace(position=position, heading=heading)
