"""The kinds of scenario. Each says which nodes run, when the run ends, and what came of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.geometry import Pose, compose, distance
from odometry_ros.core.settings import load, path_of
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.formats.worlds import read_line
from odometry_ros.reports.page import Headline, length_text, share_text
from odometry_ros.simulation.floor import FloorSettings

if TYPE_CHECKING:  # ROS reads its environment as it loads
    from odometry_ros.nodes.demo import DemoRun

_LONGEST_RUN = 600.0
_LONGEST_WAIT = 20.0
_ENDINGS = ("arrived", "failed", "canceled")


class Result(NamedTuple):
    summary: Mapping[str, object]
    """These figures go into summary.json. It has at least goal_error and duration."""
    headlines: Sequence[Headline]
    plans: Mapping[str, Sequence[Pose]]
    sentence: str
    failure: str = ""


class Task:
    nodes: tuple[str, ...]
    """Those that run besides the robot, its odometry and the localiser."""
    files: Mapping[str, str]
    """Parameters that name a file in the scenario's folder, unless they are set."""

    def __init__(self, simulator: Mapping[str, object]) -> None:
        """It is given the simulator's parameters."""

    def is_over(self, scene: "DemoRun") -> bool:
        raise NotImplementedError

    def result(self, scene: "DemoRun") -> Result:
        raise NotImplementedError


class _Route(Task):
    nodes = ("path_planner", "path_smoother", "waypoint_follower")
    files: Mapping[str, str] = {"route_file": "route.csv"}
    _COAST = 1.0
    _drove = 0.0
    _ended: float | None = None

    def is_over(self, scene: "DemoRun") -> bool:
        status = scene.status("waypoint_follower")
        # A robot that waits for an obstacle gives up by itself, after blocked_timeout.
        if not status.startswith(("idle", "holding")) or scene.is_blocked("waypoint_follower"):
            self._drove = scene.seconds
        limit = min(self._drove + _LONGEST_WAIT, _LONGEST_RUN)
        # The follower also arrives at each stop of a route, and gives up on one that a patrol then skips.
        is_done = status.startswith(_ENDINGS) and scene.status("path_planner").startswith(("idle", "failed"))
        if self._ended is None and (is_done or scene.seconds > limit):
            self._ended = scene.seconds
        return self._ended is not None and scene.seconds >= self._ended + self._COAST

    def result(self, scene: "DemoRun") -> Result:
        route = scene.path("path")
        status = scene.status("waypoint_follower")
        why = f"the follower's status is '{status}'"
        if (planner := scene.status("path_planner")).startswith("failed"):
            route = _route_of_file(scene)
            why = f"the planner's status is '{planner}'"
        if not route and scene.settings("path_planner").route_file:
            route = _route_of_file(scene)
        if not route:
            raise JobError(
                "the robot was never given a route; check route_file, and that it can find its pose"
            )
        error = distance(scene.simulator.pose, route[-1])
        return Result(
            {"goal_error": error, "duration": self._ended},
            [Headline("Goal error", f"{100 * error:.1f} cm", "by the simulator's truth")],
            {"route": route, "smoothed route": scene.path("path_smoothed")},
            f"The robot stopped {100 * error:.1f} cm from its goal, after {self._ended:.0f} s.",
            "" if status == "arrived" else f"the robot did not arrive; {why}",
        )


def _route_of_file(scene: "DemoRun") -> list[Pose]:
    planner = scene.settings("path_planner")
    datum = scene.settings("robot_simulator").fixes.true_datum or planner.origin.datum
    return read_route(path_of(planner.route_file), datum)


class _Line(Task):
    nodes = ("line_follower",)
    files: Mapping[str, str] = {"line_file": "route.csv"}
    _REACH = 0.1
    _PATIENCE = 4.0

    def __init__(self, simulator: Mapping[str, object]) -> None:
        floor = load(FloorSettings, simulator)
        line = read_line(floor)
        if line is None or not line.length:
            raise InputError("there is no line to follow; give line_file a CSV file with two points or more")
        if not simulator.get("light_ports"):
            raise InputError("the robot has no light sensor; set light_ports, as in -p 'light_ports:=[1, 2]'")
        self._line = line
        self._sensors = Pose(floor.true_light_ahead)
        self._along = self._progressed = self._worst = 0.0

    def is_over(self, scene: "DemoRun") -> bool:
        # Progress counts only a little ahead of itself, so that a short cut or a crossing is no lap.
        away, along = self._line.nearest(scene.simulator.pose, self._along, self._along + self._REACH)
        if away < self._REACH and along > self._along + 1e-6:
            self._along = along
            self._progressed = scene.seconds
        self._worst = max(self._worst, self._line.nearest(compose(scene.simulator.pose, self._sensors))[0])
        patience = self._PATIENCE if self._along else _LONGEST_WAIT
        return self._completed() or scene.seconds > min(self._progressed + patience, _LONGEST_RUN)

    def result(self, scene: "DemoRun") -> Result:
        driven = f"{self._along:.2f} of {self._line.length:.2f} m"
        worst = length_text(self._worst)
        status = scene.status("line_follower")
        share = 1.0 if self._completed() else self._along / self._line.length
        return Result(
            {
                "goal_error": distance(scene.simulator.pose, self._line.poses[-1]),
                "duration": scene.seconds,
                "lap_completed": self._completed(),
                "line_error": self._worst,
            },
            [Headline("Lap", share_text(share), f"at most {worst} off the line")],
            {"true line": self._line.poses},
            f"The robot followed {driven} of the line in {scene.seconds:.0f} s, at most {worst} off it.",
            "" if self._completed() else f"the lap was not completed; the follower's status is '{status}'",
        )

    def _completed(self) -> bool:
        return self._along > self._line.length - 1e-5


class _Umbmark(Task):
    """It drives twice and has a report of its own, so the module `umbmark` does the rest."""

    nodes = ("umbmark_driver",)
    files: Mapping[str, str] = {}


class Watched(Task):
    """Another task, after which the run goes on until Ctrl-C. The user may steer, so nothing is a failure."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._result: Result | None = None

    def is_over(self, scene: "DemoRun") -> bool:
        if self._result is None and self._task.is_over(scene):
            self._result = Result({}, [], {}, "", "no result")
            with suppress(JobError):
                self._result = self._task.result(scene)
        return False

    def result(self, scene: "DemoRun") -> Result:
        if self._result and not self._result.failure:
            return self._result
        summary = {"goal_error": None, "duration": scene.seconds}
        return Result(summary, [], {}, f"The run was ended after {scene.seconds:.0f} s.")


TASKS: dict[str, type[Task]] = {"route": _Route, "line": _Line, "umbmark": _Umbmark}
