"""Send the robot on errands from a script, by way of the running nodes."""

import math
import os
from collections.abc import Iterable, Sequence
from numbers import Real
from types import TracebackType
from typing import TYPE_CHECKING, Any

from odometry_ros.core.errors import DriveError, InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.routes import Waypoint, one_line
from odometry_ros.core.settings import path_of
from odometry_ros.formats.tables.routes import RouteFile
from odometry_ros.navigation.legs import check_route

if TYPE_CHECKING:
    from odometry_ros.nodes.script_link import ScriptLink


class Robot:
    """Use it as `with Robot() as robot`. Ctrl-C or an exception within that block stops the robot.

    It raises DriveError within seconds if the nodes are not running.
    """

    def __init__(self, namespace: str = "") -> None:
        self._namespace = namespace
        self._open_link: ScriptLink | None = None

    def __enter__(self) -> "Robot":
        try:
            from odometry_ros.nodes.script_link import ScriptLink
        except ImportError as error:
            raise DriveError(f"Robot needs ROS 2 ({error}); source its setup file, or use ./run") from None
        link = ScriptLink(self._namespace)
        try:
            link.await_nodes()
        except BaseException:
            link.close()
            raise
        self._open_link = link
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        link = self._link
        self._open_link = None
        try:
            if error is not None or link.driving:
                link.stop()
        finally:
            link.close()

    @property
    def pose(self) -> Pose:
        """This is where the localiser last placed the robot."""
        return self._link.pose()

    @property
    def status(self) -> str:
        """This says what the robot is doing, such as `following` or `arrived`, sometimes with a reason."""
        return str(self._link.status())

    def go_to(self, x: float, y: float, yaw: float | None = None) -> None:
        """Return on arrival, or raise DriveError with the reason. With no yaw, any heading will do."""
        self.follow([(x, y, yaw)])

    def follow(self, route: str | os.PathLike[str] | Iterable[Sequence[Any]], laps: int = 1) -> list[str]:
        """Drive a route file, or rows of `(x, y, yaw, pause, name)`, of which x and y are enough.

        Return at its end, with a sentence for each waypoint that was skipped. With 0 laps it never ends.
        Raise DriveError if the robot does not get to the end.
        """
        if not isinstance(laps, int) or laps < 0:
            raise InputError(f"laps is {laps!r}; give a whole number, or 0 for ever")
        if isinstance(route, str | os.PathLike):
            file = RouteFile(path_of(os.fspath(route)))
            waypoints = self._link.map_origin().place(file)
        else:
            waypoints = [_waypoint(number, row) for number, row in enumerate(route, 1)]
        if not waypoints:
            raise InputError("the route has 0 points; give at least one")
        check_route([waypoint.pose for waypoint in waypoints])
        return self._link.drive(waypoints, laps)

    def stop(self) -> None:
        """Stop the robot, whoever gave it its goal. A drive in another thread raises DriveError."""
        self._link.stop()

    @property
    def _link(self) -> "ScriptLink":
        if self._open_link is None:
            raise DriveError(
                "the robot is not connected; use it within `with odometry_ros.Robot() as robot:`"
            )
        return self._open_link


def _waypoint(number: int, row: Sequence[Any]) -> Waypoint:
    try:
        x, y, yaw, pause, name = Waypoint(*row)
        if pause is not None and not (isinstance(pause, Real) and 0 <= float(pause) < math.inf):
            raise ValueError
        heading = math.nan if yaw is None else float(yaw)
        seconds = None if pause is None else float(pause)
        return Waypoint(float(x), float(y), heading, seconds, one_line(str(name or "")))
    except (TypeError, ValueError):
        raise InputError(
            f"waypoint {number} is {row!r}; "
            "give (x, y), and optionally a yaw, a pause of 0 s or more, and a name"
        ) from None
