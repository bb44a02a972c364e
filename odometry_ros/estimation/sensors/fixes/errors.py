"""Learn a sensor's errors from pairs of its fixes, each pair against the odometry between them."""

import cmath
import math
from typing import NamedTuple

from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.noise.odometry import OdometryNoiseSettings
from odometry_ros.estimation.odometry_history import Mileage
from odometry_ros.estimation.sensor import LocalizerView, Trust
from odometry_ros.estimation.sensors.fixes.steps import Steps
from odometry_ros.estimation.sensors.fixes.variogram import LASTING, Variogram
from odometry_ros.estimation.state import POSE

_SPACING, _LONG_LAG = SECOND // 2, 2 * LASTING * SECOND
# Pairs over the long lag overlap, so those of one lag count as this many.
_INDEPENDENT = 6
# In seconds: how far the stamps of fixes and odometry scatter.
_TIMING = 0.01


class FixPoint(NamedTuple):
    """A fix, beside where calibrated odometry alone puts the robot."""

    stamp: int
    place: complex
    yaw: float
    units: tuple[float, float]
    """Of the position's and the heading's errors."""
    base: Pose
    antenna: complex
    mileage: Mileage


class FixErrors(NamedTuple):
    position: Variogram = Variogram()
    heading: Variogram = Variogram()
    steps: Steps = Steps()
    trail: tuple[FixPoint, ...] = ()
    """Over the long lag."""

    def after(
        self, last: FixPoint | None, point: FixPoint, view: LocalizerView, given: OdometryNoiseSettings
    ) -> "FixErrors":
        errors, trail = self._paired(last, point, None, view, given) if last else self, self.trail
        if not (trail and 0 <= point.stamp - trail[-1].stamp < _SPACING):
            trail = (*(each for each in trail if 0 < point.stamp - each.stamp < _LONG_LAG), point)
            jumped = errors.steps.jumps and errors.steps.jumps[-1][0] > trail[0].stamp
            if len(trail) > 2 and not jumped:
                errors = errors._paired(trail[0], point, min(_INDEPENDENT / len(trail), 1.0), view, given)
        return errors._replace(trail=trail, steps=errors.steps.after(point.stamp))

    def _paired(
        self,
        first: FixPoint,
        second: FixPoint,
        share: float | None,
        view: LocalizerView,
        given: OdometryNoiseSettings,
    ) -> "FixErrors":
        """Neighbours count in full, and have no `share`."""
        (position, heading, steps, trail), belief = self, view.belief
        has_pose = view.trust in (Trust.TRUSTED, Trust.DOUBTED)
        seconds, before, now = abs(second.stamp - first.stamp) / SECOND, first.mileage, second.mileage
        travel = abs(now.forward + now.sideways - before.forward - before.sideways)
        turning, blur = abs(now.odometer - before.odometer - travel), _TIMING / max(seconds, _TIMING)
        unit, yaw_unit = (math.hypot(*both) / 2**0.5 for both in zip(first.units, second.units, strict=True))
        of_yaw, of_scale = belief.covariance.diagonal()[POSE.stop - 1 : POSE.stop + 1].tolist()
        slip = given.travel_noise**2 * travel + (of_scale + blur**2) * travel**2
        step = (second.antenna - first.antenna) * cmath.rect(1, belief.pose.yaw - second.base.yaw)
        miss, (white, lasting) = second.place - first.place - step, position.levels()
        own = 2 * (white**2 - lasting**2 * math.expm1(-seconds / LASTING)) * unit**2
        # Of a long step only the length is compared, since the heading may be wrong.
        # With no heading at all, a step is also long if it explains much of the fixes' own.
        long = abs(step) ** 2 >= own or (not has_pose and 2 * abs(step) > abs(miss + step))
        for part in (abs(miss + step) - abs(step),) if long else (miss.real, miss.imag):
            position = position.after(part / unit, seconds, slip / unit**2, share or 1.0)
        if share is None:
            score = 0.0 if not has_pose else abs(miss) ** 2 / (own + slip + of_yaw * abs(step) ** 2)
            steps = steps.compared(second.stamp, seconds, miss, score)
        if not math.isnan(turned := second.yaw - first.yaw - second.base.yaw + first.base.yaw):
            slip = given.heading_noise**2 * travel + given.turn_noise**2 * turning + (blur * turning) ** 2
            heading = heading.after(wrap(turned) / yaw_unit, seconds, slip / yaw_unit**2, share or 1.0)
        return FixErrors(position, heading, steps, trail)
