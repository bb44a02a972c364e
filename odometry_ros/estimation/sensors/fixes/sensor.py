"""How a fix becomes measurements, with errors whose sizes are learned from the stream itself."""

import math
from dataclasses import dataclass, replace

from odometry_ros.core.geometry import ORIGIN, Pose, advance, arc_between, compose
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SECOND, Outcome
from odometry_ros.estimation.models.measurement import Measurement
from odometry_ros.estimation.models.odometry import ODOMETRY, MotionStep, true_step
from odometry_ros.estimation.noise.odometry import OdometryNoiseSettings
from odometry_ros.estimation.sensor import Lesson, LocalizerView, Observation, Sensor, StateRequest, Trust
from odometry_ros.estimation.sensors.fixes.errors import FixErrors, FixPoint
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.sensors.fixes.model import Heading, Position, calibration_of, spent_steps
from odometry_ros.estimation.sensors.fixes.variogram import sigmas
from odometry_ros.estimation.sensors.fixes.witness import FixWitness
from odometry_ros.estimation.sensors.track_witness import TrackPoint
from odometry_ros.estimation.state import Belief

# Where the sensor states no sigma, its errors are counted in metres, and in this many radians.
_HEADING_UNIT = 0.1
# No unit is finer than this. A sensor that states a hundredth of it has only filled in some small number.
_FINEST = 0.01
# A robot that has moved less than this many metres plus radians may be told the same again.
_UNMOVED = 0.05
# Between quicker fixes, the odometry's own jitter would pass for their errors and their delay.
_PERIOD = SECOND // 15
# A fix that has never changed shows no errors. Its white and lasting errors are these shares of its sigma.
_AS_STATED = 0.5, 0.2


@dataclass(frozen=True)
class FixSensor(Sensor):
    odometry_noise: OdometryNoiseSettings
    errors: FixErrors = FixErrors()  # noqa: RUF009
    last: FixPoint | None = None
    """The last fix that was new."""
    last_odometry: Pose = ORIGIN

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
        testimony = TrackPoint(Pose(event.x, event.y, event.yaw), event.mount, max(stated))
        return sensor, Observation(sensor._measurements(event, view), testimony=testimony)

    def learn(self, lesson: Lesson, trust: Trust) -> tuple[Sensor, StateRequest | None]:
        spent = spent_steps(lesson.after.layout.blocks, self.id.frame, self.errors.steps.number)
        return self, StateRequest(remove=spent) if spent else None

    def _point(self, fix: Fix, stated: float, view: LocalizerView) -> FixPoint:
        base = ORIGIN
        if self.last:
            arc = arc_between(self.last_odometry, view.odometry.at(fix.stamp))
            step = MotionStep.of(arc, abs(fix.stamp - self.last.stamp) / SECOND)
            base = advance(self.last.base, true_step(step, view.belief.values(ODOMETRY)))
        units = _unit(stated, 1.0), _unit(fix.yaw_sigma, _HEADING_UNIT)
        antenna = complex(*compose(base, fix.mount)[:2])
        return FixPoint(
            fix.stamp, complex(fix.x, fix.y), fix.yaw, units, base, antenna, view.odometry.mileage
        )

    def _measurements(self, fix: Fix, view: LocalizerView) -> list[Measurement]:
        errors = self.errors
        viewpoint = view.odometry.viewpoint(fix.stamp, fix.mount, fix.stamp)
        is_constant = view.repeated and not errors.position.evidence.any()
        levels = _AS_STATED if is_constant else errors.position.levels()
        tilt, stated = fix.principal_axes()
        first, second = (
            sigmas(levels, _unit(each, 1.0), each)._replace(step=errors.steps.sigma) for each in stated
        )
        step = errors.steps.number if errors.steps.sigma else None
        position = Position(fix.stamp, fix.sensor, fix.x, fix.y, viewpoint, tilt, (first, second), step)
        if math.isnan(fix.yaw):
            return [position]
        levels = _AS_STATED if is_constant else errors.heading.levels()
        of_yaw = sigmas(levels, _unit(fix.yaw_sigma, _HEADING_UNIT), fix.yaw_sigma)
        return [position, Heading(fix.stamp, fix.sensor, fix.yaw, viewpoint, of_yaw)]


def _unit(stated: float, usual: float) -> float:
    return max(stated, _FINEST) if stated > _FINEST / 100 else usual
