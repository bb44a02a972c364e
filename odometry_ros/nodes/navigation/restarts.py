"""Tell a restart of the planner from a new start, so that route_file is not driven twice.

Nothing in ROS outlives the nodes, so the planner keeps a small file while the route is its own.
"""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Sequence
from typing import Any

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.settings import path_of
from odometry_ros.formats.outputs import write_text
from odometry_ros.nodes.support.base import BaseNode

FORGOTTEN = 60.0
"""From so many seconds after the planner's end, any start is a new one."""
_PUT_BACK = 0.3  # m


class RouteRecord:
    def __init__(self, node: BaseNode[Any], route: Sequence[Pose]) -> None:
        self._node = node
        key = repr(
            (node.context.get_domain_id(), node.resolve_topic_name("path"), node.settings.route_file, route)
        )
        folder = path_of(os.environ.get("ROS_HOME") or "~/.ros") / "odometry_ros"
        self._file = folder / f"route_{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"
        self._start: Pose | None = None
        self._written = ""
        self._earlier: tuple[Pose, set[str]] | None = None
        """This says where an earlier planner began the route and, if it was killed, who heard cmd_vel."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            for file in folder.glob("route_*.json"):
                if time.time() - file.stat().st_mtime > FORGOTTEN:
                    file.unlink()
            start, drivers = json.loads(self._file.read_text(encoding="utf-8"))
            self._earlier = Pose(*map(float, start)), set(drivers)

    @property
    def needs_graph(self) -> bool:
        """Tell whether `was_driven` has to know who else is running."""
        return bool(self._earlier and self._earlier[1])

    def was_driven(self, robot: Pose) -> bool:
        """Tell whether an earlier planner began the route, and the robot has not been put back since.

        After a kill the pose may be wrong, so a wheel driver that is still the same one also counts.
        """
        if self._earlier is None:
            return False
        start, drivers = self._earlier
        return distance(start, robot) > _PUT_BACK or not drivers.isdisjoint(self._drivers())

    def begin(self, robot: Pose, sent: bool) -> None:
        """A planner that held the route back keeps the record, in case that it is killed too."""
        self._start = robot if sent or not self._earlier else self._earlier[0]
        self.renew()

    def renew(self, drivers: Sequence[str] | None = None) -> None:
        """Call it regularly."""
        if self._start is None:
            return
        text = json.dumps([self._start, self._drivers() if drivers is None else drivers])
        with contextlib.suppress(OSError):  # where nothing can be written, every start is a new one
            if text == self._written:
                self._file.touch()
            else:
                self._file.parent.mkdir(parents=True, exist_ok=True)
                write_text(self._file, text)
                self._written = text

    def close(self, under_way: bool) -> None:
        """The planner is ended in good order."""
        if under_way:
            self.renew(drivers=())
        elif self._start is not None:
            with contextlib.suppress(OSError):
                self._file.unlink()
        self._start = None

    def _drivers(self) -> list[str]:
        readers = self._node.get_subscriptions_info_by_topic(self._node.resolve_topic_name("cmd_vel"))
        return sorted(bytes(reader.endpoint_gid).hex() for reader in readers)
