"""Plug a robot's wheels and sensors into an emulated brick."""

from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from odometry_ros.core.settings import Settings, setting
from odometry_ros.drivers.nxt.emulator.firmware import Firmware
from odometry_ros.drivers.nxt.wiring import WiringSettings


@dataclass(frozen=True)
class EmulatorSettings(Settings):
    brick_latency: float = setting(
        0.015, "The emulated link's round trip: 0.015 is USB, 0.1 Bluetooth.", unit="s", at_least=0.0
    )
    wiring: WiringSettings = field(default_factory=WiringSettings)


class EmulatedBody(Protocol):
    def roll(self, angles: list[float], seconds: float) -> None:
        """The left and the right wheel have rolled so many radians forwards."""

    def light(self) -> list[float]:
        """Reflectance under each light sensor, left first."""

    def echo(self) -> float:
        """Metres to what the ultrasonic sensor faces."""


def brick_on(robot: EmulatedBody, wiring: WiringSettings) -> Firmware:
    """The robot is called only while the firmware's lock is held."""
    rolled = [0.0, 0.0]

    def turn(shafts: list[float], seconds: float) -> None:
        before = rolled.copy()
        rolled[:] = (
            shafts[port] / scale for port, scale in zip(wiring.motors, wiring.degrees_per_radian, strict=True)
        )
        robot.roll([rolled[0] - before[0], rolled[1] - before[1]], seconds)

    def light(index: int) -> float:
        return robot.light()[index]

    lights = {port - 1: partial(light, index) for index, port in enumerate(wiring.light_ports)}
    sonars = {wiring.ultrasonic_port - 1: robot.echo} if wiring.ultrasonic_port else {}
    return Firmware(lights=lights, sonars=sonars, on_advance=turn)
