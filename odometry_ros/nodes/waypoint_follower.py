"""Follow the path on `path_smoothed` by the pose on `odometry/map`, and command the wheels on `cmd_vel`."""

from typing import Any

from nav_msgs.msg import Odometry, Path
from std_msgs.msg import String

from odometry_ros.catalogue.waypoint_follower import WaypointFollowerParameters
from odometry_ros.core.clock import overtaken
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.geometry import STILL, Twist, compose
from odometry_ros.core.records import OdometrySample, Status
from odometry_ros.formats.ros.messages import frame_of, odometry_sample
from odometry_ros.navigation.control.follower import Follower
from odometry_ros.navigation.control.pose_jumps import PoseJumpMonitor
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.nodes.actions.follow_path import FollowPathServer
from odometry_ros.nodes.navigation.routes import read_path, subscribe_routes
from odometry_ros.nodes.navigation.surroundings import FollowerObstacles
from odometry_ros.nodes.support.base import LATCHED, NEWEST, Health
from odometry_ros.nodes.support.driving import DrivingNode
from odometry_ros.nodes.support.status import subscribe_status
from odometry_ros.nodes.support.transforms import TransformReader

_UNSAFE = {
    Status.WAITING.value: "the localiser is waiting for a pose",
    Status.LOST.value: "the robot is lost",
}


class WaypointFollower(DrivingNode[WaypointFollowerParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("waypoint_follower", WaypointFollowerParameters, **options)
        self._frames = TransformReader(self)
        self._follower = Follower(self.settings)
        self._obstacles = FollowerObstacles(self, self._frames, self._follower.collisions.reach)
        self._jumps = PoseJumpMonitor(self.settings.pose_timeout, self.settings.frames.odom_frame)
        self._pose: tuple[str, OdometrySample] | None = None
        self._velocity = STILL
        self._path_frame = ""
        self._server = FollowPathServer(self, self._on_path, self._end)
        self.publish(self._follower.report)
        self.subscribe_sensor(Odometry, "odometry/map", self._on_pose, NEWEST)
        self.subscribe(
            String, "localization_status", lambda status: self._jumps.on_status(status.data), LATCHED
        )
        subscribe_routes(self, "path_smoothed", self._on_path, self._on_withdrawal)
        self._more_to_come = False
        """The planner has a goal, so a path may still come when this one has ended, as after a stop."""
        self._planner = subscribe_status(self, "path_planner/status", self._on_planner)
        self.serve("~/cancel", self._on_cancel)
        self.every(1 / self.settings.control_frequency, self._control)

    def start_afresh(self) -> None:
        if self._follower.report.active:
            self._end(Report(State.CANCELED, "the clock jumped back"))
        else:
            self._end(Report())
        self._follower = Follower(self.settings)
        self._pose = None
        self._frames.clear()
        self._obstacles.start_afresh()

    def stop(self, report: Report) -> None:
        if self._follower.report.active or self._more_to_come:
            self._end(report)

    def health(self) -> Health:
        if self._follower.report.active and not self.now():
            self._send(self._follower.hold(0, "use_sim_time is set, but nothing publishes /clock"))
        if not self.count_publishers(self._planner.topic_name):  # a planner that has died lifts no order
            self._on_planner(Report())
        return super().health()

    def _on_planner(self, report: Report) -> None:
        self._more_to_come = report.under_way
        self._follower.obey(report)

    def _on_pose(self, message: Odometry) -> None:
        sample = odometry_sample(message)
        frame = frame_of(message)
        if self._pose and overtaken(sample.stamp, self._pose[1].stamp):
            return
        self._pose = frame, sample
        self._jumps.on_pose(frame, sample)
        self._obstacles.add_pose(frame, sample, driven=self._velocity != STILL)
        lookout = self._obstacles.lookout
        if self._jumps.status == Status.LOST.value:
            lookout.forget_places()
        self._follower.observe(sample, lookout.views)

    def _on_path(self, message: Path) -> None:
        if not message.poses and self._follower.report.state in (State.CANCELED, State.FAILED):
            return  # the sender withdraws a path that has ended already, and the status keeps the reason
        self._server.give_way()
        try:
            self._path_frame, poses = read_path(message)
        except InputError as error:
            self._end(Report(State.FAILED, f"invalid path: {error}", HoldCause.INVALID_PATH))
            raise
        if not self._follower.report.active:
            self._jumps.forget()
        self._follower.follow(poses)
        self.publish(self._follower.report)

    def _on_withdrawal(self, reason: str) -> None:
        self._server.give_way()
        self._end(Report(State.FAILED, reason, HoldCause.INVALID_PATH))

    def _on_cancel(self) -> str:
        under_way = self._follower.report.active or self._more_to_come
        answer = "canceled" if under_way else "there was no path to cancel"
        self.stop(Report(State.CANCELED))
        return answer

    def _control(self) -> None:
        if self._follower.report.active:
            self._send(self._command(self.now()))

    def _command(self, now: int) -> Twist:
        """Hold while an input is missing or cannot be trusted. With sound inputs, the `Follower` decides."""
        if self._jumps.status in _UNSAFE:
            return self._follower.hold(now, _UNSAFE[self._jumps.status])
        if self._pose is None:
            return self._follower.hold(
                now, self.refusal("odometry/map") or "no pose has arrived on odometry/map"
            )
        try:
            if self._jumps.in_doubt():
                return self._follower.hold(now, "the pose jumped, and no sensor has confirmed it yet")
        except JobError as error:
            return self._follower.end(now, Report(State.FAILED, str(error)))
        frame, sample = self._pose
        stamp = sample.stamp
        timeout = self.settings.scan_timeout
        if timeout and (
            blindness := self.refusal("scan") or self._obstacles.lookout.blindness(stamp, timeout)
        ):
            return self._follower.hold(now, blindness)
        origin = self._frames.origin(self._path_frame, frame, stamp)
        if origin is None:
            return self._follower.hold(now, f"TF has no transform from '{frame}' to '{self._path_frame}'")
        if (around := self._obstacles.surroundings(self._path_frame, origin)) is None:
            return self._follower.hold(now, f"TF has no transform from the map to '{self._path_frame}'")
        pose = compose(origin, sample.pose)
        self._server.on_pose(stamp, pose)
        return self._follower.step(now, stamp, pose, around, sample.covariance.turned(origin.yaw))

    def _end(self, report: Report) -> None:
        """The status changes even if there is no path."""
        driving = self._follower.report.active
        still = self._follower.end(self.now(), report)
        if driving:
            self._send(still)
        else:
            self.publish(report)

    def _send(self, velocity: Twist) -> None:
        self._velocity = velocity
        self.publish(self._follower.report, velocity)
        self._jumps.on_command(self.now(), velocity)
        self._server.on_command(velocity, self._follower.report)
