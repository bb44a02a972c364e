"""One square of UMBmark, as a generator that yields a velocity for each control cycle."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

from odometry_ros.calibration.umbmark import TURNS
from odometry_ros.core.clock import overtaken
from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import STILL, Pose, Twist, between, compose, distance, wrap
from odometry_ros.core.records import SECOND, OdometrySample, Status
from odometry_ros.core.resets import is_reset
from odometry_ros.navigation.control.course import CourseSettings
from odometry_ros.navigation.control.follower import Follower, FollowerSettings
from odometry_ros.navigation.control.pose_jumps import PoseJumpMonitor
from odometry_ros.navigation.status import State

_REST = SECOND
"""In this time the chassis stops rocking, and late sightings reach the localiser."""
_LEAP = 0.05
_SWING = 0.2
_ODOMETRY_JUMPED = "the odometry was reset, or jumped"


class SquareDriver:
    """Its owner keeps `now` current, and passes on what it hears. Generators raise JobError to give up."""

    def __init__(self, settings: FollowerSettings) -> None:
        # Whatever suits the robot's other paths, corners are turned on the spot.
        self._settings = replace(
            settings, turn_threshold=CourseSettings.turn_threshold, allow_reversing=False
        )
        self._odometry = OdometrySample(0, Pose())
        self._heard = self.map_is_suspect = False
        self._jump = ""
        self._monitor = PoseJumpMonitor(settings.pose_timeout, "odom")
        self.now = 0
        self.localization = ""
        self._unsure_at = -_REST
        self.located: OdometrySample | None = None

    @property
    def pose(self) -> Pose:
        """Return the pose that the odometry gives."""
        return self._odometry.pose

    def observe(self, sample: OdometrySample) -> None:
        last = self._odometry
        limits = self._settings.limits
        if self._heard and overtaken(sample.stamp, last.stamp):
            return
        # Stamps jitter, so a step may cover more time than they say.
        seconds = 2 * abs(sample.stamp - last.stamp) / SECOND + 0.1
        # A source that restarts is silent for a while, and then far surer of its heading.
        was_silent = sample.stamp - last.stamp > self._settings.pose_timeout * SECOND
        if (
            (was_silent and sample.covariance.yawyaw < last.covariance.yawyaw / 10)
            or (self._heard and is_reset(last, sample))
            or distance(last.pose, sample.pose) > _LEAP + limits.max_linear_velocity * seconds
            or abs(wrap(sample.pose.yaw - last.pose.yaw)) > _SWING + limits.max_angular_velocity * seconds
        ):
            self._jump = _ODOMETRY_JUMPED
        self._odometry = sample
        self._heard = True
        self._monitor.on_pose("odom", sample)

    def observe_located(self, sample: OdometrySample) -> None:
        """A localiser may correct its pose by any amount when it sees landmarks again, but only then."""
        last = self.located
        if last and overtaken(sample.stamp, last.stamp):
            return
        settled = sample.stamp > self._unsure_at + _REST
        if self.localization == Status.DEAD_RECKONING.value:
            self._unsure_at = sample.stamp
        elif last and settled and is_reset(last, sample._replace(covariance=last.covariance)):
            self._jump = "the localiser's pose jumped"
            self.map_is_suspect = True
        self.located = sample

    def observe_status(self, status: str) -> None:
        self.localization = status
        if status in (Status.WAITING.value, Status.LOST.value):
            self._jump = self.obstacle(localised=True)

    def obstacle(self, localised: bool) -> str:
        """Why no run can begin or end now, if so. `localised`: the localiser is to measure it."""
        timeout = self._settings.pose_timeout * SECOND
        if not self._heard or abs(self.now - self._odometry.stamp) > timeout:
            return "no fresh pose arrives on odom; if one is sent, check use_sim_time and the clocks"
        if localised and self.localization not in ("", Status.TRACKING.value):
            return f"the localiser says '{self.localization}'; give it a map, and landmarks in view"
        if localised and (self.located is None or abs(self.now - self.located.stamp) > timeout):
            return "no fresh pose arrives on odometry/map"
        return ""

    def begin(self) -> None:
        """A run begins, and takes the poses as they are."""
        self._jump = ""
        self.map_is_suspect = False
        self._monitor.forget()

    def rest(self, localised: bool) -> Generator[Twist, None, tuple[Pose, Pose]]:
        """Stand still, then give the pose by odometry, and by the localiser if that measures."""
        began = self.now
        while (obstacle := self.obstacle(localised)) or self.now - began < _REST:
            if obstacle and self.now - began > self._settings.progress_timeout * SECOND:
                raise JobError(obstacle)
            yield STILL
        return self.pose, self.located.pose if localised and self.located else self.pose

    def go_to(self, goal: Pose, reach: float) -> Iterator[Twist]:
        """To a pose on the map, by odometry from where the localiser places the robot now."""
        odometry, located = yield from self.rest(localised=True)
        if distance(located, goal) > reach:  # the way there is not known to be clear
            raise JobError(f"the robot is {distance(located, goal):.2f} m from its start; bring it back")
        yield from self._follow([compose(odometry, between(located, goal))])

    def lap(self, direction: str, side: float) -> Iterator[Twist]:
        start = self.pose
        left = TURNS[direction] * side
        corners = [compose(start, Pose(x, y)) for x, y in ((side, 0.0), (side, left), (0.0, left))]
        yield from self._follow([start, *(each._replace(yaw=math.nan) for each in corners), start])

    def check_unbroken(self) -> None:
        """Raises JobError if a pose has jumped since `begin`: what was measured would then be wrong."""
        try:
            self._monitor.in_doubt()
        except JobError:
            self._jump = _ODOMETRY_JUMPED
        if self._jump:
            raise JobError(self._jump)

    def _follow(self, path: list[Pose]) -> Iterator[Twist]:
        follower = Follower(self._settings)
        moved = self.now
        follower.follow(path)
        while follower.report.active:
            self.check_unbroken()
            command = follower.step(self.now, self._odometry.stamp, self.pose)
            self._monitor.on_command(self.now, command)
            yield command
            if follower.report.state is not State.HOLDING:
                moved = self.now
            elif self.now - moved > self._settings.progress_timeout * SECOND:
                break  # by now someone may have a hand on the robot
        if follower.report.state is not State.ARRIVED:
            raise JobError(follower.report.reason)
