"""What the robot is doing, or how its last drive ended, in one box of the page."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import point_of
from odometry_ros.navigation.mission import RESTARTED
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.view.wording import advice_on, sentence

PLANNER = "path_planner"
FOLLOWER = "waypoint_follower"
LINE_FOLLOWER = "line_follower"

# An ending is old news once the robot is so many metres from where it happened.
_MOVED_ON = 0.3
# An arrival that no page saw is old news if the robot is so many metres from that goal.
_FAR_FROM_GOAL = 1.0
_ENDINGS = (State.IDLE, State.ARRIVED, State.CANCELED, State.FAILED, State.DONE)
_REFUSALS = (HoldCause.UNREACHABLE, HoldCause.INVALID_PATH)
_TITLES = {
    State.PLANNING: "Planning a path",
    State.FOLLOWING: "Following the path",
    State.HOLDING: "Holding still",
    State.PAUSED: "Pausing",
    State.ARRIVED: "Arrived",
    State.CANCELED: "Stopped",
}
_SKIP = re.compile(r"(?:^|; )skipped (.+?): (.*)")
_TRY_AGAIN = "Remove the cause, and then give the goal again."
_EXPLORING = "The goal lies in unseen space, so the robot will explore a way there."


class Activity(NamedTuple):
    text: str
    mood: str = ""
    """It is good, unsure or bad, or else empty."""
    remedy: str = ""
    note: str = ""
    mark: str = ""
    """The label of a cross on the map, if there is to be one."""
    place: tuple[float, float] | None = None
    """Where the cross stands. With None, it stands on the route's waypoint that was not reached."""


_NO_FOLLOWER = Activity(
    "Stopped: the program that steers has ended", "bad", "Start it again, and then give the goal again."
)
_RESTARTED = Activity("Stopped: the program that steers has restarted", "unsure", "Give the goal again.")


class Drivers:
    """The newest report of each node that drives. It outlives a page, so that no old news comes back."""

    def __init__(self) -> None:
        self._reports: dict[str, Report] = {}
        self._ended_at: dict[str, Pose] = {}
        self._outdated: set[str] = set()

    def hear(self, name: str, report: Report) -> None:
        earlier = self._reports.get(name)
        if report == earlier:
            return
        if name == PLANNER and earlier and earlier.state is State.FAILED:
            self.forget_failures()  # the follower only repeats the planner's
        self._reports[name] = report
        self._ended_at.pop(name, None)
        self._outdated.discard(name)

    def forget_failures(self) -> None:
        self._outdated |= {name for name, report in self._reports.items() if report.state is State.FAILED}

    def locate(self, robot: Pose | None, by_hand: bool) -> None:
        """Notice that the robot has been driven or carried away from where a drive ended."""
        for name, report in self._reports.items():
            if report.state in _ENDINGS and (by_hand or (robot and self._has_left(name, robot))):
                self._outdated.add(name)

    def activity(self, running: Collection[str], grid: Grid | None) -> Activity | None:
        """`running` names the drivers that are still there. `grid` is the map that the page shows."""
        reports = {name: self._reports[name] for name in running if name not in self._outdated}
        planner = reports.pop(PLANNER, Report())
        if planner.state is State.FAILED:
            return _failure(planner)
        if planner.under_way and FOLLOWER in self._reports and FOLLOWER not in running:
            return _NO_FOLLOWER
        name, report = _leading(planner, reports)
        if report.state is State.IDLE and planner.reason == RESTARTED.reason:
            return _RESTARTED
        if report.state is State.FAILED:
            return _failure(report)
        activity = _plain(name, report)
        if skip := _SKIP.search(planner.reason):
            return _with_skip(activity, *skip.groups())
        if activity and grid and _explores(planner, grid):
            return activity._replace(note=_EXPLORING)
        return activity

    def _has_left(self, name: str, robot: Pose) -> bool:
        report = self._reports[name]
        goal = report.goal if report.state is State.ARRIVED else None
        if goal is not None and abs(goal - point_of(robot)) > _FAR_FROM_GOAL:
            return True
        return distance(self._ended_at.setdefault(name, robot), robot) > _MOVED_ON


def progress_of(planner: Report) -> str:
    """Return where in its route the robot is, such as "to dock in lap 2"."""
    tells_progress = planner.state in (State.PLANNING, State.PLANNED, State.PAUSED)
    return _SKIP.sub("", planner.reason) if tells_progress else ""


def _leading(planner: Report, others: dict[str, Report]) -> tuple[str, Report]:
    """Choose the driver whose word counts. One that is at work comes before one that has finished."""
    if planner.state in (State.PLANNING, State.PAUSED):
        return PLANNER, Report(planner.state, progress_of(planner))
    for name, report in others.items():
        if report.state not in _ENDINGS:
            return name, report
    if planner.under_way:
        return PLANNER, Report(State.PLANNING)
    ended = ((name, report) for name, report in others.items() if report.state is not State.IDLE)
    return next(ended, (PLANNER, Report()))


def _plain(name: str, report: Report) -> Activity | None:
    if report.state is State.IDLE:
        return None
    title = _TITLES.get(report.state, report.state.value.capitalize())
    if name == LINE_FOLLOWER and report.state is State.FOLLOWING:
        title = "Following the line"
    if report.state in (State.HOLDING, State.WAITING):
        fault, remedy = advice_on(report.reason)[0]
        return Activity(f"{title}: {fault}", "unsure", remedy)
    text = f"{title}: {report.reason}" if report.reason else title
    return Activity(text, "good" if report.state is State.ARRIVED else "")


def _failure(report: Report) -> Activity:
    title = "Goal refused" if report.cause in _REFUSALS else "Gave up"
    skip = _SKIP.match(report.reason)
    fault, remedy = advice_on(skip[2] if skip else report.reason)[0]
    subject = f" at {skip[1]}" if skip else ""
    place = None if report.goal is None else (report.goal.real, report.goal.imag)
    return Activity(f"{title}{subject}: {fault}", "bad", remedy or _TRY_AGAIN, mark=title, place=place)


def _with_skip(activity: Activity | None, waypoint: str, reason: str) -> Activity:
    """The route goes on, or has come to its end, without one of its waypoints."""
    fault, remedy = advice_on(reason)[0]
    shown = activity or Activity("")
    note = sentence(f"skipped {waypoint}: {fault}")
    return shown._replace(mood="unsure", note=note, remedy=shown.remedy or remedy)


def _explores(planner: Report, grid: Grid) -> bool:
    """Tell whether the goal lies in unseen space. Until it is planned, it may yet be refused."""
    if planner.goal is None or planner.state is State.PLANNING:
        return False
    place = np.array([planner.goal])
    return bool(not grid.covers(place)[0] or grid.values_at(place)[0] < 0)
