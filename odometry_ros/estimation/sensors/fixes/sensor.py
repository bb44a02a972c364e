"""How a fix becomes measurements, with errors whose sizes are learned from the stream itself."""

import math
from dataclasses import dataclass, replace

from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, advance, arc_between, compose
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SECOND, Outcome
from odometry_ros.estimation.models.measurement import Measurement, Viewpoint
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep, true_step
from odometry_ros.estimation.noise.odometry import OdometryNoiseSettings
from odometry_ros.estimation.noise.student_t import THREE_SIGMAS
from odometry_ros.estimation.sensor import Lesson, LocalizerView, Observation, Sensor, StateRequest, Trust
from odometry_ros.estimation.sensors.fixes.errors import FixErrors, FixPoint
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.sensors.fixes.model import FixHeading, FixPosition, calibration_of, spent_steps
from odometry_ros.estimation.sensors.fixes.units import OVER, ErrorUnits
from odometry_ros.estimation.sensors.fixes.variogram import AS_STATED, ErrorLevels, Sigmas
from odometry_ros.estimation.sensors.fixes.witness import FixWitness
from odometry_ros.estimation.sensors.track_witness import TrackPoint
from odometry_ros.estimation.state import Belief

# Where the sensor states no sigma, its errors are counted in metres, and in this many radians.
_HEADING_UNIT = 0.1
# No unit is finer than this. A sensor that states a hundredth of it has only filled in some small number.
_FINEST = 0.01
_UNSTATED = _FINEST / 100
# A robot that has moved less than this many metres plus radians may be told the same again.
_UNMOVED = 0.05
# Between quicker fixes, the odometry's own jitter would pass for their errors and their delay.
_PERIOD = SECOND // 15
# A fix that has never changed shows no errors. Its white and lasting errors are these shares of its sigma.
_OF_CONSTANT = ErrorLevels(0.5, 0.2)


@dataclass(frozen=True)
class FixSensor(Sensor):
    odometry_noise: OdometryNoiseSettings
    errors: FixErrors = FixErrors()  # noqa: RUF009
    last: FixPoint | None = None
    """The last fix that was new."""
    last_odometry: Pose = ORIGIN
    units: ErrorUnits | None = None
    """It is None until the fixes' errors exceed the sigma that they state."""
    finest_unit: float = math.inf
    """The smallest sigma that a fix has stated."""
    was_underrated: bool = False
    """The errors have just proved larger than stated, after the filter had relied on the stated sigma."""

    @classmethod
    def of(cls, first: Fix, odometry_noise: OdometryNoiseSettings, belief: Belief) -> "FixSensor":
        *_, delay = belief.values(calibration_of(first.sensor))
        return cls(first.sensor_id, FixWitness(delay), odometry_noise)

    def disagreement(self) -> Problem:
        return Problem(
            "fix_elsewhere",
            "The fixes put the robot in another place than the other sensors do.",
            "Give the fixes and the map one origin. Check datum and fix_offset.",
            Effect.LEFT_OUT,
        )

    def change(self, event: Fix, motion: Pose, belief: Belief) -> float:
        turn = abs(motion.yaw) * (math.hypot(event.mount.x, event.mount.y) if math.isnan(event.yaw) else 1.0)
        return (math.hypot(motion.x, motion.y) + turn) / _UNMOVED

    def observe(self, event: Fix, view: LocalizerView) -> tuple[Sensor, Observation]:
        if self.last and 0 <= event.stamp - self.last.stamp < _PERIOD:
            return self, Observation(refusals=event.refused(Outcome.REPEATED))
        _, stated = event.principal_axes()
        sensor = self
        if not view.repeated:
            point = self._point(event, min(stated), view)
            errors = self.errors.after(self.last, point, view, self.odometry_noise)
            sensor = replace(self, errors=errors, last=point, last_odometry=view.odometry.at(event.stamp))
            sensor = replace(sensor, finest_unit=min(self.finest_unit, point.unit))
        testimony = TrackPoint(Pose(event.x, event.y, event.yaw), event.mount, max(stated))
        position = sensor._position(event, view)
        if min(stated) > _UNSTATED and sensor.errors.peak > AS_STATED:
            sensor = sensor._in_own_units(position.sigmas, view.trust)
        else:
            sensor = replace(sensor, units=None)
        if sensor.units:
            position = replace(position, sigmas=sensor.units.until_rescaled())
        measurements: list[Measurement] = [position]
        if not math.isnan(event.yaw):
            measurements.append(sensor._heading(event, position.view, view))
        return sensor, Observation(measurements, testimony=testimony)

    def learn(self, lesson: Lesson, trust: Trust) -> tuple[Sensor, StateRequest | None]:
        """Bring the states of the lasting errors in line with what is now known of their sizes."""
        spent = spent_steps(lesson.after.layout.blocks, self.id.frame, self.errors.steps.number)
        units = self.units
        if units is None:
            return self, StateRequest(remove=spent) if spent else None
        sensor = replace(self, units=units._replace(in_filter=units.wanted), was_underrated=False)
        _, *error_blocks = lesson.matches[0].measurement.blocks()
        if self.was_underrated:
            _, *lasting = max(units.wanted)
            sigma = math.hypot(*lasting) * self._share_in_pose(lesson.after)
            doubt = _doubt_from_errors(sigma, lesson.mileage.forward)
            return sensor, StateRequest(remove=spent + error_blocks, doubt=doubt)
        factors = [(block, units.shrinkage(part)) for part, block in enumerate(error_blocks, start=1)]
        over = [block for block, factor in factors if factor > OVER]
        return sensor, StateRequest(remove=spent + over, rescale=factors)

    def _share_in_pose(self, belief: Belief) -> float:
        """Return how much of the present errors the pose can hold. It may rest on better, earlier fixes."""
        assert self.last
        spread = math.sqrt(belief.covariance[0, 0] + belief.covariance[1, 1])
        return min(max(self.finest_unit, spread) / self.last.unit, 1.0)

    def _in_own_units(self, learned: tuple[Sigmas, Sigmas], trust: Trust) -> "FixSensor":
        if self.units and trust is not Trust.NONE:
            return replace(self, units=self.units.wanting(learned))
        return replace(self, units=ErrorUnits(learned, learned), was_underrated=trust is not Trust.NONE)

    def _point(self, fix: Fix, stated: float, view: LocalizerView) -> FixPoint:
        base = ORIGIN
        if self.last:
            arc = arc_between(self.last_odometry, view.odometry.at(fix.stamp))
            step = MotionStep.of(arc, abs(fix.stamp - self.last.stamp) / SECOND)
            base = advance(self.last.base, true_step(step, view.belief.values(ODOMETRY)))
        return FixPoint(
            stamp=fix.stamp,
            place=complex(fix.x, fix.y),
            yaw=fix.yaw,
            unit=_unit(stated, 1.0),
            yaw_unit=_unit(fix.yaw_sigma, _HEADING_UNIT),
            base=base,
            antenna=complex(*compose(base, fix.mount)[:2]),
            mileage=view.odometry.mileage,
        )

    def _position(self, fix: Fix, view: LocalizerView) -> FixPosition:
        steps = self.errors.steps
        levels = _OF_CONSTANT if self._is_constant(view) else self.errors.position_levels()
        tilt, stated = fix.principal_axes()
        first, second = (levels.sigmas(_unit(each, 1.0), each)._replace(step=steps.sigma) for each in stated)
        viewpoint = view.odometry.viewpoint(fix.stamp, fix.mount, fix.stamp)
        step = steps.number if steps.sigma else None
        return FixPosition(fix.stamp, fix.sensor, fix.x, fix.y, viewpoint, tilt, (first, second), step)

    def _heading(self, fix: Fix, viewpoint: Viewpoint, view: LocalizerView) -> FixHeading:
        levels = _OF_CONSTANT if self._is_constant(view) else self.errors.heading.levels()
        sigmas = levels.sigmas(_unit(fix.yaw_sigma, _HEADING_UNIT), fix.yaw_sigma)
        return FixHeading(fix.stamp, fix.sensor, fix.yaw, viewpoint, sigmas)

    def _is_constant(self, view: LocalizerView) -> bool:
        return bool(view.repeated) and not self.errors.position.evidence.any()


def _doubt_from_errors(sigma: float, travel: float) -> Covariance:
    """Return how far off a pose may be that rests on fixes with such errors, at both ends of the way.

    Errors that went unnoticed are probably among the largest, so three sigmas are allowed for.
    """
    variance = THREE_SIGMAS * sigma**2
    return Covariance(xx=variance, yy=variance, yawyaw=variance / max(travel**2, variance))


def _unit(stated: float, usual: float) -> float:
    return max(stated, _FINEST) if stated > _UNSTATED else usual
