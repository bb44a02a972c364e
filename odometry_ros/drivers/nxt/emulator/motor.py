"""One output port: its registers, the firmware's regulation, and an invented motor behind them."""

import math
import struct

TICK = 0.001
UPDATE_MODE = 0x01
UPDATE_POWER = 0x02
UPDATE_LIMIT = 0x04
RESET_TACHO = 0x08
RESET_BLOCK = 0x20
RESET_ROTATION = 0x40

_REGISTERS = struct.Struct("<iiiIHBBbb3sBBBb3x")
_ON = 1
_BRAKE = 2
_REGULATED = 4
_BY_SPEED = 1
_SYNCHRONISED = 2
_CYCLE = 101
_MOST_BEHIND = 333
_CATCH_UP = 0.5
_TACHO_WRAP = 10_000_000
# Time constants in seconds.
_DRIVEN = 0.05
_BRAKED = 0.03
_COASTING = 0.12


def top_speed(volts: float) -> float:
    """Degrees per second under a robot's load: regulation holds to power 70 at 9 V, and to 50 at 7.2 V."""
    return max(0.0, 110.0 * volts - 290.0)


class Motor:
    def __init__(self) -> None:
        self.angle = self.speed = 0.0
        """The shaft's true degrees, and degrees per second. No reset touches them."""
        self._sensed = 0.0
        self.reset()

    def reset(self) -> None:
        """Let the motor coast, and set every counter to zero, as at power-up."""
        self.tacho = self.block = self.rotation = 0
        self.limit = self.mode = self.power = self.pwm = self.run_state = self.regulation = self.turn = 0
        self.overloaded = False
        self._gains = bytes([96, 32, 32])
        self._target: int | None = None
        self._mode = self._power = self._regulation = self._behind = self._moved = self._phase = 0

    @property
    def synchronised(self) -> bool:
        return bool(self._power and self._mode & _REGULATED and self._regulation == _SYNCHRONISED)

    def registers(self) -> bytes:
        counters = [(count + 2**31) % 2**32 - 2**31 for count in (self.tacho, self.block, self.rotation)]
        drive = self.mode, self.power, self.pwm, self._gains, self.run_state, self.regulation
        return _REGISTERS.pack(*counters, self.limit, 0, 0, *drive, self.overloaded, self.turn)

    def write_registers(self, data: bytes) -> None:
        """The counters there are only copies, so writing them does nothing."""
        fields = _REGISTERS.unpack(data)
        self.limit, _, flags, self.mode, self.power, _, self._gains, run_state = fields[3:11]
        self.regulation, _, self.turn = fields[11:]
        if flags & UPDATE_POWER:
            self.run_state = run_state
        self.update(flags)

    def update(self, flags: int) -> None:
        """Act on those registers that the flags name."""
        if flags & RESET_TACHO:
            self.tacho, self._target = 0, None if self._target is None else 0
        if flags & RESET_BLOCK:
            self.block = 0
        if flags & RESET_ROTATION:
            self.rotation = 0
        if flags & UPDATE_POWER:
            power = max(-100, min(self.power, 100)) if self.run_state and self.mode & _ON else 0
            if (power == 0) != (self._power == 0):
                self._behind = self._moved = self._phase = self.pwm = 0
            self._power = power
        if flags & UPDATE_LIMIT:
            start = self.tacho if self._target is None else self._target  # so limits accumulate
            self._target = start + (self.limit if self._power > 0 else -self.limit) if self.limit else None
        if flags & UPDATE_MODE:
            self._mode, self._regulation = self.mode, self.regulation
            if not self.mode & _ON:
                self._power = 0
                self.count(-self.speed * TICK)  # each coast command discards a millisecond of counts

    def count(self, degrees: float) -> None:
        """The encoder sees this much motion."""
        before = math.floor(self._sensed)
        self._sensed = self._sensed + degrees
        if step := math.floor(self._sensed) - before:
            self.tacho += step
            self.block += step
            self.rotation += step
            self._moved += step

    def tick(self, fastest: float, blocked: bool, synchronised_pwm: int | None) -> None:
        """One millisecond. `fastest` is the speed that full power gives."""
        if self._target is None:
            if self._power and self.tacho > _TACHO_WRAP:
                self.tacho = 0
        elif self._power and (self.tacho - self._target) * self._power >= 0:
            self._power = self.run_state = 0
        running = self.run_state and self._mode & _ON
        if running and self._mode & _REGULATED and self._regulation == _BY_SPEED:
            self._regulate()
        else:
            self.pwm = self._power if synchronised_pwm is None else synchronised_pwm
            self.overloaded = False
        if blocked or not (self.pwm or abs(self.speed) > 0.5):
            self.speed = 0.0
            return
        lag = _DRIVEN if self.pwm else _BRAKED if running and self._mode & _BRAKE else _COASTING
        self.speed += (self.pwm / 100 * fastest - self.speed) * TICK / lag
        self.angle += self.speed * TICK
        self.count(self.speed * TICK)

    def _regulate(self) -> None:
        """Each cycle owes one degree per unit of power. What a stall withholds is made up later."""
        self._phase += 1
        if self._phase < _CYCLE:
            return
        self._behind = max(-_MOST_BEHIND, min(self._behind + self._power - self._moved, _MOST_BEHIND))
        self._phase = self._moved = 0
        wanted = (self._power + _CATCH_UP * self._behind) / (_CYCLE * TICK) / top_speed(9.0) * 100
        self.pwm = round(max(-100, min(wanted, 100)))
        self.overloaded = abs(wanted) > 100


def synchronise(first: Motor, second: Motor) -> tuple[int, int]:
    """The PWM of a pair. It evens out their block counts, and so undoes an earlier turn with a swerve."""
    shares = min(1.0, 1 + first.turn / 50), min(1.0, 1 - first.turn / 50)
    lead = first.block * shares[1] - second.block * shares[0]
    one = first.power * shares[0] - lead * shares[1]
    other = first.power * shares[1] + lead * shares[0]
    return round(max(-100, min(one, 100))), round(max(-100, min(other, 100)))
