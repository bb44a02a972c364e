"""Drive `route_file` when the planner starts, unless the robot is on it already or has driven it.

The route waits in the request queue until three things are known: that no follower is driving, that this
start is no restart, and where the route lies on the map. With no `route_file`, nothing is held up.
"""

import math
import time
from typing import Any

from nav_msgs.msg import Odometry

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.navigation.errand import Errand
from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.status import Report, State
from odometry_ros.nodes.navigation.file_route import FileRoute
from odometry_ros.nodes.navigation.follower_link import FollowerLink
from odometry_ros.nodes.navigation.request_queue import RequestQueue
from odometry_ros.nodes.navigation.restarts import RouteRecord
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.datum import MapOriginReader

# Other nodes may be discovered up to so many seconds after the first pose.
_DISCOVERY = 3.0
NOT_REPEATED = (
    "route_file is not sent, because it was begun before this restart; "
    "to drive it again, end the planner with Ctrl-C and start it anew"
)


class Autostart:
    def __init__(
        self,
        node: BaseNode[Any],
        mission: Mission,
        requests: RequestQueue,
        follower: FollowerLink,
        origins: MapOriginReader,
    ) -> None:
        self._node = node
        self._mission = mission
        self._requests = requests
        self._follower = follower
        file = node.settings.route_file
        self._file = FileRoute(file, node.settings.origin.datum, origins) if file else None
        self._route = self._file.shape if self._file else []
        self._record = RouteRecord(node, [each.pose for each in self._route]) if self._route else None
        self._errand: Errand | None = None
        self._is_placed = False
        self._first_pose_at = math.inf
        self._awaits_follower = bool(self._route)
        """Until the follower has spoken, it may be on the file's route, from before a restart."""
        self._may_be_restart = bool(self._route)
        self._is_under_way = False
        self.is_held_back = False
        """It is true if the route is not sent because an earlier planner began it."""

    @property
    def awaits_fix(self) -> bool:
        return bool(self._requests.errand and self._file and self._file.awaits_fix)

    def start_afresh(self) -> None:
        self._is_placed = False
        if self._route:
            self._queue(Errand(self._route, self._node.settings.route_laps))

    def on_pose(self, message: Odometry) -> None:
        self._first_pose_at = min(self._first_pose_at, time.monotonic())
        if self._awaits_follower:
            self._awaits_follower = self._expects_follower(message) and self._is_discovering
        # A localiser may be discovered only after its first pose, and so after the route has begun.
        errand = self._mission.errand
        if errand is self._errand and not errand.outcome and self._file and self._file.would_shift:
            self._place()

    def on_follower(self, report: Report) -> None:
        if self._awaits_follower and report.active:
            self._requests.drop()
            self._node.get_logger().warning("the follower is driving already, so route_file is not sent")
        self._awaits_follower = False

    def on_cancel(self) -> None:
        self._awaits_follower = False

    def on_request(self) -> None:
        """The user has asked for a drive, so the robot no longer sets off unasked."""
        self._awaits_follower = False
        self._may_be_restart = False
        self.is_held_back = False

    def may_begin(self, robot: Pose) -> bool:
        """Settle what can be settled now, and tell whether the queue may go to the mission."""
        if self._awaits_follower or not self._settle_restart(robot):
            return False
        if self._errand and self._requests.errand is self._errand and not self._is_placed:
            self._place()
            return self._is_placed
        return True

    def note_outcome(self) -> None:
        """Call it regularly. A route that has arrived or failed is driven anew at the next start."""
        outcome = self._mission.errand.outcome
        if outcome and outcome.state in (State.ARRIVED, State.FAILED):
            self._is_under_way = False

    def renew_record(self) -> None:
        if self._record:
            self._record.renew()

    def close(self) -> None:
        if self._record:
            self.note_outcome()
            self._record.close(self._is_under_way)

    @property
    def _is_discovering(self) -> bool:
        return time.monotonic() < self._first_pose_at + _DISCOVERY

    def _expects_follower(self, message: Odometry) -> bool:
        """A robot that moves probably has a follower, even if that has not been discovered yet."""
        twist = message.twist.twist
        return bool(twist.linear.x or twist.angular.z) or self._follower.is_discovered

    def _queue(self, errand: Errand) -> None:
        self._errand = errand
        self._requests.put_first(errand)

    def _settle_restart(self, robot: Pose) -> bool:
        """Hold back a route that was begun before a restart. Return False while that cannot be told."""
        if not (self._record and self._may_be_restart):
            return True
        is_restart = self._record.was_driven(robot)
        if not is_restart and self._record.needs_graph and self._is_discovering:
            return False
        if is_restart and self._requests.errand:
            self._requests.drop()
            self.is_held_back = True
            self._node.get_logger().warning(NOT_REPEATED)
        self._may_be_restart = False
        self._is_under_way = self._requests.errand is not None
        self._record.begin(robot, sent=not is_restart)
        return True

    def _place(self) -> None:
        assert self._file
        try:
            route = self._file.placed(may_wait=self._is_discovering)
        except InputError as error:
            self._node.get_logger().error(str(error))
            self._requests.fail(str(error))
            return
        if route:
            self._queue(Errand(route, self._node.settings.route_laps))
            self._is_placed = True
