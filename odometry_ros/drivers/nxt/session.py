"""One connection to the brick, from the first stop to the last."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from odometry_ros.core.geometry import STILL, Twist
from odometry_ros.core.settings import Settings, setting
from odometry_ros.drivers.nxt.brick import Brick
from odometry_ros.drivers.nxt.links import LinkSettings
from odometry_ros.drivers.nxt.motors import Motors
from odometry_ros.drivers.nxt.screen.display import Screen
from odometry_ros.drivers.nxt.screen.picture import ScreenPicture
from odometry_ros.drivers.nxt.sensors import Battery, KeepAlive, Lights, Ultrasonic
from odometry_ros.drivers.nxt.tasks import PeriodicTask, run_tasks
from odometry_ros.drivers.nxt.telegrams import LinkError
from odometry_ros.drivers.nxt.throttle import Throttle, highest_power
from odometry_ros.drivers.nxt.wiring import WiringSettings
from odometry_ros.wheels.drives import DriveSettings

_SHORTEST_LIMIT = 0.5
_BRAKING = 0.3


@dataclass(frozen=True)
class DriverSettings(Settings):
    link: LinkSettings = field(default_factory=LinkSettings)
    wiring: WiringSettings = field(default_factory=WiringSettings)
    geometry: DriveSettings = field(default_factory=DriveSettings)
    poll_rate: float = setting(
        20.0,
        "How often the motors are commanded and read, if the link is fast enough.",
        unit="Hz",
        at_least=5.0,
        at_most=100.0,
    )
    travel_limit: bool = setting(
        True,
        "Renew a travel limit with each command, and drive no brick that does not confirm it. "
        "Without it, the wheels run on when the link dies.",
    )
    low_battery: float = setting(
        6.5, "Warn below this voltage. Give 7.2 for LEGO's rechargeable pack.", unit="V", at_least=0.0
    )
    screen: bool = setting(True, "Show the pose and the track on the brick.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.geometry.require_two_wheels("an NXT")


def _ignore(*_: object) -> None:
    pass


class Reports(NamedTuple):
    """Where readings go. All but `light` are first given the reading's moment, on the driver's clock."""

    wheels: Callable[[float, list[float], list[float]], None] = _ignore
    """Radians, and radians per second, left first."""
    light: Callable[[list[float]], None] = _ignore
    range: Callable[[float, float], None] = _ignore
    battery: Callable[[float, float], None] = _ignore


class Session:
    def __init__(
        self,
        brick: Brick,
        settings: DriverSettings,
        command: Callable[[], Twist],
        reports: Reports,
        picture: ScreenPicture,
    ) -> None:
        self._settings = settings
        self._command = command
        wiring = settings.wiring
        self.brick = brick
        self.motors = Motors(brick, wiring.motors)
        self.throttle = Throttle(settings.geometry, wiring)
        self.battery = Battery(brick, settings.low_battery, reports.battery)
        self.firmware = ""
        self._moving = False
        self._tasks: list[PeriodicTask] = []
        if wiring.light_ports:
            self._tasks.append(Lights(brick, [port - 1 for port in wiring.light_ports], reports.light))
        if wiring.ultrasonic_port:
            self._tasks.append(Ultrasonic(brick, wiring.ultrasonic_port - 1, reports.range))
        self._tasks += [KeepAlive(brick), self.battery]
        if settings.screen:
            self._tasks.append(Screen(brick, picture))
        brick.while_waiting = self.stop_if_due

    def begin(self) -> None:
        self.motors.brake()
        self.firmware = self.brick.greet()
        if self._settings.travel_limit:
            self.motors.confirm_limit()
        self.battery.step()
        for task in self._tasks:
            task.due = self.brick.clock()

    def problems(self) -> list[str]:
        problems = [task.problem for task in self._tasks if task.problem]
        if refusal := self.refusal():
            problems.append(refusal)
        return problems

    def refusal(self) -> str:
        """Why the motors must not run. The text is empty if they may."""
        if self.motors.limited or not self._settings.travel_limit:
            return ""
        return (
            "the brick did not confirm the travel limit, so it is not driven; install LEGO's firmware 1.29, "
            "or set travel_limit to false and accept that the wheels run on if the link dies"
        )

    def drive(self) -> None:
        command = STILL if self.refusal() else self._command()
        powers = self.throttle.powers(self.brick.clock(), command, highest_power(self.battery.volts))
        gap = max(1 / self._settings.poll_rate, self.brick.round_trip)
        self._moving = any(powers)
        self.motors.drive(powers, max(_SHORTEST_LIMIT, 3 * gap))

    def stop_if_due(self) -> None:
        if self._moving and self._command() == STILL:
            self._moving = False
            self.motors.brake()

    def run_tasks(self, until: float) -> None:
        brick = self.brick
        run_tasks(self._tasks, brick.clock, lambda: brick.clock() + brick.round_trip <= until, self.drive)

    def close(self, sleep: Callable[[float], object] | None = None) -> None:
        """Even a link that brings no replies may carry a stop. With `sleep`, the motors then coast."""
        with contextlib.suppress(LinkError):
            self.motors.brake()
            if sleep:
                sleep(_BRAKING)
                self.motors.coast()
        self.brick.close()
