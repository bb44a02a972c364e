"""Drive a brick for as long as it takes: connect, poll, stop, and connect again."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from odometry_ros.core.geometry import STILL, Twist
from odometry_ros.drivers.nxt.brick import Brick
from odometry_ros.drivers.nxt.counters import Counters
from odometry_ros.drivers.nxt.links import BrickLink, open_link
from odometry_ros.drivers.nxt.screen.picture import ScreenPicture
from odometry_ros.drivers.nxt.session import DriverSettings, Reports, Session
from odometry_ros.drivers.nxt.telegrams import LinkError

_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0
_NAP = 0.05
_STALL_SHOWN = 5.0


class Condition(NamedTuple):
    connected: bool
    problems: list[str]
    figures: dict[str, object]


class Driver:
    """One thread calls `run`, and owns the link. Any other may call the rest, which never waits."""

    def __init__(
        self,
        settings: DriverSettings,
        reports: Reports,
        connect: Callable[[str], BrickLink] = open_link,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], object] = time.sleep,
    ) -> None:
        self._settings = settings
        self._reports = reports
        self._connect = connect
        self._clock = clock
        self._sleep = sleep
        self._counters = Counters()
        self._order = STILL, -math.inf
        self._ending = False
        self._session: Session | None = None
        self._failure = self._last_loss = ""
        self._samples: deque[tuple[float, list[float]]] = deque(maxlen=20)
        self._rate = 0.0
        self._stall = "", -math.inf
        self._stalls = self._losses = 0
        self.picture = ScreenPicture()

    def command(self, velocity: Twist, seconds: float) -> None:
        """Drive so, and stop after that time unless there is another command."""
        self._order = velocity, self._clock() + seconds

    def end(self) -> None:
        """Make `run` stop the motors and return."""
        self._ending = True

    def condition(self) -> Condition:
        session = self._session
        stall, stalled_at = self._stall
        figures: dict[str, object] = {
            "stalls": self._stalls,
            "links lost": self._losses,
            "last lost because": self._last_loss,
            "counter resets": self._counters.resets,
        }
        if session is None:
            return Condition(False, [self._failure] if self._failure else [], figures)
        figures |= {
            "rate (Hz)": round(self._rate, 1),
            "round trip (ms)": round(1000 * session.brick.round_trip, 1),
            "battery (V)": session.battery.volts,
            "firmware": session.firmware,
            "travel limit": session.motors.limited,
        }
        stalls = [stall] if self._clock() < stalled_at + _STALL_SHOWN else []
        return Condition(True, stalls + session.problems(), figures)

    def run(self) -> None:
        pause = _FIRST_PAUSE
        while not self._ending:
            self._samples.clear()
            try:
                self._serve()
            except LinkError as error:
                self._failure = str(error)
            except Exception as error:
                self._failure = f"internal error: {type(error).__name__}: {error}"
            if self._session and not self._ending:
                self._losses, self._last_loss = self._losses + 1, self._failure
            self._session = None
            pause = _FIRST_PAUSE if self._samples else min(2 * pause, _LONGEST_PAUSE)
            self._wait(self._clock() + pause)

    def _serve(self) -> None:
        brick = Brick(self._connect(self._settings.link.device), self._clock)
        session = Session(brick, self._settings, self._velocity, self._reports, self.picture)
        try:
            session.begin()
            self._order = STILL, -math.inf  # what was meant for a robot that could not hear it is void
            self._session = session
            self._failure = ""
            self._rate = 0.0
            due = self._clock()
            while not self._ending:
                due = max(due + 1 / self._settings.poll_rate, self._clock())
                session.drive()
                self._read_wheels(session)
                session.run_tasks(due)
                self._wait(due)
        except BaseException:
            session.close()
            raise
        session.close(self._sleep)

    def _velocity(self) -> Twist:
        velocity, expiry = self._order
        return velocity if self._clock() < expiry and not self._ending else STILL

    def _wait(self, until: float) -> None:
        while not self._ending and (left := until - self._clock()) > 1e-6:
            self._sleep(min(left, _NAP))
            if self._session:
                self._session.stop_if_due()

    def _read_wheels(self, session: Session) -> None:
        moment, counts = session.motors.read()
        degrees = None if session.brick.was_late else self._counters.update(moment, counts)
        if degrees is None:
            return
        session.motors.mark(counts)
        if any(stalled := session.throttle.stalls(moment, degrees)):
            self._stalls += 1
            self._stall = _stall_advice(stalled), moment
        scales = self._settings.wiring.degrees_per_radian
        angles = [angle / scale for angle, scale in zip(degrees, scales, strict=True)]
        speeds = [0.0, 0.0]
        if self._samples:
            then, earlier = self._samples[-1]
            speeds = [(new - old) / (moment - then) for new, old in zip(angles, earlier, strict=True)]
            self._rate = len(self._samples) / (moment - self._samples[0][0])
        self._samples.append((moment, angles))
        self._reports.wheels(moment, angles, speeds)


def _stall_advice(stalled: list[bool]) -> str:
    if all(stalled):
        return (
            "both wheels stalled; free the robot, and check left_port and right_port. "
            "If the motors stay dead, take the batteries out for a moment"
        )
    side = "left" if stalled[0] else "right"
    return f"the {side} wheel stalled; free it, and check its cable and {side}_port"
