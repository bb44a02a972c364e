"""odometry-ros nxt check"""

import contextlib
import math
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator

from odometry_ros.cli.options import given_parameters, warn
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.geometry import STILL
from odometry_ros.core.settings import load
from odometry_ros.drivers.nxt.brick import Brick
from odometry_ros.drivers.nxt.links import open_link
from odometry_ros.drivers.nxt.screen.picture import ScreenPicture
from odometry_ros.drivers.nxt.session import DriverSettings, Reports, Session
from odometry_ros.drivers.nxt.wiring import WiringSettings

_SIDES = ("left", "right")
_POWER = 15
_MOTIONLESS = 1.5


def run(arguments: Namespace) -> None:
    if not arguments.seconds >= 0:
        raise InputError(f"--seconds is {arguments.seconds:g}; give 0 or more")
    settings = load(DriverSettings, given_parameters(arguments, "nxt_driver").of("nxt_driver"))
    with _connected(settings) as session:
        print(f"Device        {settings.link.device}")
        print(f"Firmware      {session.firmware}")
        print(f"Battery       {session.battery.volts:.2f} V")
        print(f"Round trip    {1000 * session.brick.round_trip:.0f} ms")
        print(f"Travel limit  {_travel_limit(session)}", flush=True)
        if arguments.turn and session.refusal():
            raise JobError(session.refusal())
        for problem in session.problems():
            warn(problem)
        if arguments.turn:
            _turn(session, settings.wiring, _SIDES.index(arguments.turn))
        else:
            _watch(session, settings.wiring, arguments.seconds)


@contextlib.contextmanager
def _connected(settings: DriverSettings) -> Iterator[Session]:
    """The motors are released at the end, whether that is an error or a signal."""
    brick = Brick(open_link(settings.link.device), time.monotonic)
    session = Session(brick, settings, lambda: STILL, Reports(), ScreenPicture())
    handlers = {n: signal.signal(n, signal.default_int_handler) for n in (signal.SIGTERM, signal.SIGHUP)}
    try:
        session.begin()
        yield session
    finally:
        session.close(time.sleep)
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _travel_limit(session: Session) -> str:
    if session.refusal():
        return "not confirmed"
    return "confirmed" if session.motors.limited else "off"


def _wheel_angles(session: Session, wiring: WiringSettings) -> list[float]:
    """Degrees forwards."""
    _, counts = session.motors.read()
    return [
        math.degrees(c.rotation / scale) for c, scale in zip(counts, wiring.degrees_per_radian, strict=True)
    ]


def _watch(session: Session, wiring: WiringSettings, seconds: float) -> None:
    session.motors.coast()
    print("Roll each wheel forwards by hand: its angle must rise, by 360 for a turn.")
    end = time.monotonic() + seconds
    shown = ""
    live = sys.stdout.isatty()
    try:
        while not shown or time.monotonic() < end:
            left, right = (round(angle) for angle in _wheel_angles(session, wiring))
            line = f"left ({wiring.left_port}) {left:7} deg    right ({wiring.right_port}) {right:7} deg"
            if line != shown:
                print(line, end="\r" if live else "\n", flush=True)
            shown = line
            time.sleep(0.1)
    finally:
        if live:
            print()


def _turn(session: Session, wiring: WiringSettings, wheel: int) -> None:
    side = _SIDES[wheel]
    powers = [0, 0]
    powers[wheel] = _POWER if wiring.degrees_per_radian[wheel] > 0 else -_POWER
    start = _wheel_angles(session, wiring)[wheel]
    turned = 0.0
    moved_at = time.monotonic()
    while turned < 180:
        session.motors.drive(powers, 0.5)
        time.sleep(0.02)
        if (angle := _wheel_angles(session, wiring)[wheel] - start) > turned:
            turned = angle
            moved_at = time.monotonic()
        elif time.monotonic() > moved_at + _MOTIONLESS:
            raise JobError(f"the {side} wheel does not turn; free it, and check its cable and {side}_port")
    print(f"The {side} wheel should have rolled half a turn forwards.")
    print(f"If it was the other wheel, swap left_port and right_port. If backwards, change {side}_reversed.")
