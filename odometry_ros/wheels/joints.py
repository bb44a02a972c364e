"""Tell from samples of the joints how far each wheel has turned, and what was wrong with the samples."""

import math
from collections import Counter
from enum import Enum
from typing import NamedTuple

from odometry_ros.core.clock import ClockResetDetector
from odometry_ros.core.records import SECOND, WheelSample
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.encoders import Encoder, EncoderSettings

# Zeros that go on for longer than this are the driver's own.
_ZEROS = 3 * SECOND // 10
# So many changes between whole numbers are no accident.
_WHOLE_STEPS = 20


class Fault(Enum):
    NOT_FINITE = "a wheel position was NaN or infinite, and the sample was dropped"
    STAMP = (
        "a stamp repeated or went back, and the sample was dropped; "
        "if a microcontroller stamps them, set stamp_on_arrival to true"
    )
    JUMP = (
        "a wheel position jumped, and became the new baseline; "
        "check ticks_per_revolution, encoder_wrap and max_wheel_speed"
    )
    ZEROS = (
        "a second publisher sent zeros for the wheels, which were left out; "
        "stop it (it is often joint_state_publisher)"
    )
    TICKS = "the wheel positions were whole numbers, as ticks are; if they are, set ticks_per_revolution"


class WheelStep(NamedTuple):
    elapsed: float
    """Seconds. Zero for the first sample."""
    angles: list[float]
    """How far each wheel has turned."""
    steering: list[float]
    """Where each steering joint stands."""


class WheelEncoders:
    def __init__(self, geometry: DriveSettings, settings: EncoderSettings) -> None:
        self._settings = settings
        self._joints = geometry.wheel_joints
        self._wheels = geometry.wheels
        self._encoders: list[Encoder] = []
        self._fresh: dict[str, float] = {}
        self._stamp = 0
        self._clock_reset = ClockResetDetector(needed=3)
        self._last: list[float] = []
        self._steps: list[float] = []
        self._zeros_doubted = False
        self._whole_steps = 0
        self.faults: Counter[Fault] = Counter()

    def update(self, sample: WheelSample) -> WheelStep | None:
        """None where the sample is dropped, or does not complete the set of wheels."""
        if (readings := self._readings(sample)) is None:
            return None
        readings, steering = readings[: self._wheels], readings[self._wheels :]
        if ticks := self._settings.ticks_per_revolution:
            readings = [reading * math.tau / ticks for reading in readings]
        still = [0.0] * self._wheels
        if not self._encoders:
            self._encoders = [Encoder(self._settings, reading) for reading in readings]
            self._stamp = sample.stamp
            self._last = readings
            self._steps = still
            return WheelStep(0.0, still, steering)
        if not any(readings) and self._are_foreign(sample.stamp):
            if Fault.ZEROS not in self.faults and not self._zeros_doubted:
                self.faults[Fault.JUMP] += 1
            self._zeros_doubted = True
            if Fault.ZEROS in self.faults or sample.stamp <= self._stamp:
                return None
            return WheelStep((sample.stamp - self._stamp) / SECOND, still, steering)
        if (elapsed := self._elapsed(sample.stamp)) is None:
            self.faults[Fault.STAMP] += 1
            return None
        angles = [wheel.rotation(now, elapsed) for wheel, now in zip(self._encoders, readings, strict=True)]
        self._count_faults(readings)
        self._last = readings
        self._steps = angles
        self._zeros_doubted = False
        return WheelStep(elapsed, angles, steering)

    def _are_foreign(self, stamp: int) -> bool:
        """Whether zeros may be another publisher's. If the old count goes on after them, they were."""
        if not any(self._last) or abs(stamp - self._stamp) > _ZEROS:
            return False
        heading_there = all(
            abs(at + step) <= abs(step) for at, step in zip(self._last, self._steps, strict=True)
        )
        return Fault.ZEROS in self.faults or not heading_there

    def _count_faults(self, readings: list[float]) -> None:
        if self._whole_steps >= 0 and readings != self._last:
            self._whole_steps = self._whole_steps + 1 if all(each % 1 == 0 for each in readings) else -1
        if self._zeros_doubted:
            if math.dist(readings, self._last) < math.hypot(*readings):
                if Fault.ZEROS not in self.faults:  # that was no reset after all
                    self.faults -= Counter([Fault.JUMP])
                self.faults[Fault.ZEROS] += 1
        elif self._whole_steps >= _WHOLE_STEPS:
            self.faults[Fault.TICKS] += 1
        elif any(wheel.jumped for wheel in self._encoders):
            self.faults[Fault.JUMP] += 1

    def _readings(self, sample: WheelSample) -> list[float] | None:
        """Some drivers send each joint in a message of its own, so joints are gathered."""
        joints = self._joints
        self._fresh.update((name, sample.positions[name]) for name in joints if name in sample.positions)
        if len(self._fresh) < len(joints):
            return None
        readings = [self._fresh.pop(name) for name in joints]
        if not math.isfinite(sum(readings)):
            self.faults[Fault.NOT_FINITE] += 1
            return None
        return readings

    def _elapsed(self, stamp: int) -> float | None:
        """Seconds since the last sample, also where the driver's clock was set. None for an old stamp."""
        since = self._stamp if stamp > self._stamp else None
        if stamp >= self._stamp - SECOND or (since := self._clock_reset.add_past(stamp)) is not None:
            self._clock_reset.clear()
        if since is None:
            return None
        self._stamp = stamp
        return (stamp - since) / SECOND
