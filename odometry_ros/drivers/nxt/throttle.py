"""Turn a body velocity into the motors' whole units of power, within what the battery and the floor allow.

A unit is 9.9 °/s. The power alternates between neighbouring units, so slower speeds come true on average.
"""

import math
from collections.abc import Sequence

from odometry_ros.core.geometry import Twist
from odometry_ros.drivers.nxt.motors import SPEED_STEP
from odometry_ros.drivers.nxt.wiring import WiringSettings
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive

# Degrees. The firmware looks at the power only every 101 ms, so rounding must not flip faster than that.
_FLIP = 1.0
_MOST_OWED = 3.0
# A wheel has stalled when it stays within the gears' backlash for so long and so much commanded travel.
_BACKLASH = 3
_STALL_SECONDS = 0.5
_STALL_DEGREES = 30.0
_REST = 1.0


def highest_power(volts: float) -> float:
    """Under load, regulation holds up to about power 70 at 9 V, and 50 at 7.2 V."""
    return min(max(50 + (volts - 7.2) * 20 / 1.8, 20.0), 100.0)


class _Motor:
    def __init__(self) -> None:
        self.power = 0
        self._wanted = self._owed = 0.0
        self._rounding_up = False
        self._angle: int | None = None
        self._rest_angle = 0
        self._idle_seconds = 0.0
        self._idle_degrees = 0.0

    def run(self, seconds: float) -> None:
        """Account for the time since the last choice of power."""
        self._owe((self._wanted - (0 if self._creeping() else self.power)) * SPEED_STEP * seconds)
        self._idle_seconds = self._idle_seconds + seconds if self.power else 0.0
        self._idle_degrees = self._idle_degrees + self.power * SPEED_STEP * seconds if self.power else 0.0

    def choose(self, wanted: float) -> None:
        if wanted * self._wanted <= 0:
            self._owed = 0.0
            self._rounding_up = wanted % 1 >= 0.5
        elif abs(self._owed) >= _FLIP:
            self._rounding_up = self._owed > 0
        self._wanted, self.power = wanted, math.ceil(wanted) if self._rounding_up else math.floor(wanted)

    def stalled_at(self, angle: int) -> bool:
        if self._creeping() and self._angle is not None:
            self._owe(self._angle - angle)
        self._angle = angle
        if abs(angle - self._rest_angle) > _BACKLASH:
            self._rest_angle = angle
            self._idle_seconds = 0.0
            self._idle_degrees = 0.0
        overdue = self._idle_seconds >= _STALL_SECONDS and abs(self._idle_degrees) >= _STALL_DEGREES
        return overdue and self.power != 0

    def _creeping(self) -> bool:
        """Each return to zero power clears the firmware's regulator, so only measured travel counts here."""
        return abs(self._wanted) < 1

    def _owe(self, degrees: float) -> None:
        self._owed = min(max(self._owed + degrees, -_MOST_OWED), _MOST_OWED)


class Throttle:
    def __init__(self, geometry: DriveSettings, wiring: WiringSettings) -> None:
        self._drive = Drive(geometry)
        self._scales = wiring.degrees_per_radian
        self._motors = (_Motor(), _Motor())
        self._chosen_at: float | None = None
        self._resting_until = -math.inf

    def powers(self, now: float, command: Twist, highest: float) -> list[int]:
        """What rounding leaves out now is made up for later. Both wheels slow together at the limit."""
        size = max(abs(command.forward), abs(command.turn))
        if not math.isfinite(command.forward + command.turn) or now < self._resting_until:
            command = Twist()
        elif size > 1e3:  # the same curve, with no overflow
            command = command.scaled(1e3 / size)
        speeds = zip(self._drive.wheel_motion(command), self._scales, strict=True)
        wanted = [speed * scale / SPEED_STEP for speed, scale in speeds]
        fastest = max(map(abs, wanted))
        highest = math.floor(highest)
        for motor, power in zip(self._motors, wanted, strict=True):
            motor.run(0.0 if self._chosen_at is None else now - self._chosen_at)
            motor.choose(power / fastest * highest if fastest > highest else power)
        self._chosen_at = now
        return [motor.power for motor in self._motors]

    def stalls(self, now: float, angles: Sequence[int]) -> list[bool]:
        """Take the motors' angles. A stall rests both: that clears the error which would make them surge."""
        stalled = [motor.stalled_at(angle) for motor, angle in zip(self._motors, angles, strict=True)]
        if any(stalled):
            self._resting_until = now + _REST
        return stalled
