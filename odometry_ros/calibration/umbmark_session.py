"""The course of a UMBmark test: which run is next, what the user is asked, and what is saved."""

import math
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from odometry_ros.calibration.square_driver import SquareDriver
from odometry_ros.calibration.umbmark import TURNS, SquareRun, measured_error, return_error
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.geometry import STILL, Pose, Twist, between, compose
from odometry_ros.core.settings import path_of, setting
from odometry_ros.navigation.control.follower import FollowerSettings
from odometry_ros.navigation.status import Report, State

_MEASURE = (
    "type where the robot stands from its start mark, as 'X Y' or 'X Y DEGREES', in metres along "
    "the first leg and to its left; 'stop' discards the run"
)


@dataclass(frozen=True)
class UmbmarkSettings(FollowerSettings):
    square_side: float = setting(1.0, "The side of the square.", unit="m", at_least=0.2, at_most=100.0)
    square_runs: int = setting(5, "How many squares are driven in each direction.", at_least=1)
    errors_file: str = setting(
        "umbmark.csv", "Each return error is added to this file. The runs in it are not driven again."
    )
    errors_from: str = setting("typed", "Who measures where a run ended.", choices=("typed", "localiser"))
    unattended: bool = setting(
        False, "Start each run without being told to. It needs errors from the localiser."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unattended and self.errors_from != "localiser":
            raise InputError("unattended, nobody types the errors; set errors_from to localiser")


class UmbmarkSession:
    def __init__(
        self,
        settings: UmbmarkSettings,
        read: Callable[[Path, float], list[SquareRun]],
        add: Callable[[Path, SquareRun, float], None],
    ) -> None:
        """`read` and `add` keep the file of return errors, given the square's side."""
        self._settings = settings
        self._side = settings.square_side
        self._read = read
        self._add = add
        self._file = path_of(settings.errors_file).absolute()
        self._localised = settings.errors_from == "localiser"
        self._unattended = settings.unattended
        self._steps: Iterator[Twist] | None = None
        self._unmeasured: Pose | None = None
        """Where odometry ended the run that waits for its measurement."""
        self.home: Pose | None = None
        self.driver = SquareDriver(settings)
        self._choose_next()

    @property
    def moving(self) -> bool:
        return self._steps is not None

    def answer(self, text: str) -> None:
        """The user's word. Raises InputError if it does not fit."""
        word = text.strip().casefold()
        if word == "stop":
            self.end(Report(State.CANCELED))
        elif self._unmeasured is not None:
            self._save(return_error(self._direction, self._typed_pose(text), self._unmeasured))
        elif word != "go" or self.moving:
            raise InputError(f"'{text[:40]}' is not expected; type '{'stop' if self.moving else 'go'}'")
        else:
            self._choose_next()  # the user may have deleted a bad row
            if self._direction and (obstacle := self.driver.obstacle(self._localised)):
                raise InputError(f"the robot cannot start: {obstacle}")
            self._unattended = self._settings.unattended
            self._start()

    def step(self, now: int) -> Twist | None:
        """The command, or None while cmd_vel is left to others."""
        self.driver.now = now
        if self._unattended and self._direction and not self.moving:
            if obstacle := self.driver.obstacle(self._localised):
                self.report = Report(State.WAITING, obstacle)
            else:
                self._start()
        if self._steps is None:
            return None
        try:
            return next(self._steps, STILL)
        except (JobError, InputError) as error:
            if self.driver.map_is_suspect:
                self.home = None
            self.end(Report(State.FAILED, str(error)))
            return STILL

    def end(self, report: Report) -> None:
        """Discard the present run. Even unattended, only the user starts the next."""
        self._steps = None
        self._unmeasured = None
        self._unattended = False
        if self._direction:
            reason = report.reason or "the robot stands still"
            self.report = report._replace(reason=f"{reason}. Next is {self._invitation()}")

    def _choose_next(self) -> None:
        """Directions alternate, so that half a test is of use, and a fading battery favours neither."""
        runs = self._read(self._file, self._side)
        wanted = self._settings.square_runs
        counts = {way: min(sum(run.direction == way for run in runs), wanted) for way in TURNS}
        fewest = min(counts, key=counts.__getitem__)
        self._direction = fewest if counts[fewest] < wanted else ""
        self._name = f"run {sum(counts.values()) + 1} of {2 * wanted}, {fewest}"
        command = f"odometry-ros calibrate umbmark {shlex.quote(str(self._file))} --side {self._side:g}"
        done = f"run '{command}' with the robot's --params; for a new test, give another errors_file"
        self.report = Report(State.READY, self._invitation()) if self._direction else Report(State.DONE, done)

    def _invitation(self) -> str:
        if self._unattended:
            return f"{self._name}; the robot starts by itself"
        if self.home is not None:
            return f"{self._name}; type 'go', and the robot returns to its start and drives it"
        hand = "right" if self._localised or self._direction == "cw" else "left"
        return (
            f"{self._name}; put the robot on its start mark, with {self._side:g} m clear ahead and to its "
            f"{hand}, and type 'go'"
        )

    def _start(self) -> None:
        if self._direction:
            self.report, self._steps = Report(State.STARTING, self._name), self._run()

    def _run(self) -> Iterator[Twist]:
        driver = self.driver
        localised = self._localised
        driver.begin()
        if localised:
            # Else the errors would add up, and the squares wander. Turned right, ccw fits the same floor.
            if self.home is None:
                _, self.home = yield from driver.rest(localised)
            turn = 0.0 if self._direction == "cw" else -math.pi / 2
            yield from driver.go_to(compose(self.home, Pose(yaw=turn)), reach=self._side)
        start, true_start = yield from driver.rest(localised)
        self.report = Report(State.DRIVING, self._name)
        yield from driver.lap(self._direction, self._side)
        end, true_end = yield from driver.rest(localised)
        driver.check_unbroken()
        self._steps = None
        if localised:
            self._save(measured_error(self._direction, (true_start, true_end), (start, end)))
        else:
            self.report = Report(State.MEASURE, _MEASURE)
            self._unmeasured = between(start, end)

    def _typed_pose(self, text: str) -> Pose:
        words = text.replace(";", " ").replace(", ", " ").split()
        words = words[0].split(",") if len(words) == 1 and "." in text else words
        try:
            x, y, *angle = (float(word.replace(",", ".").removesuffix("°")) for word in words)
            if len(angle) > 1 or not math.isfinite(x + y + sum(angle)):
                raise ValueError
        except ValueError:
            raise InputError(f"'{text[:40]}' is not a place; type X Y, as in -0.031 0.045") from None
        if math.hypot(x, y) > self._side:
            raise InputError(f"'{text[:40]}' is farther off than the square is long; type metres")
        return Pose(x, y, math.radians(angle[0]) if angle else math.nan)

    def _save(self, run: SquareRun) -> None:
        self._add(self._file, run, self._side)
        self._unmeasured = None
        self._choose_next()
