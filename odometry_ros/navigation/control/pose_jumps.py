"""Notice when the pose no longer belongs to the path, as after a restart of the odometry or the localiser.

A restarted wheel_odometry misses the motion while it was down. A restarted localiser with no map takes
initial_pose to be wherever the robot now is.

This compares each step of the pose with the commands, so it works across a gap in the odometry, and it may
end a drive. `displacement` stays apart from it, because the planner needs that one too and has no commands.
A correction that the localiser makes on purpose, when it closes a loop, is eased in so that neither objects.
"""

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import ORIGIN, STILL, Pose, Twist, advance, between, distance, wrap
from odometry_ros.core.records import SECOND, OdometrySample, Status
from odometry_ros.core.resets import is_reset, with_velocity

# How far a robot may end from where its commands lead: metres, radians, and a share of the motion.
_METRES = 0.03
_RADIANS = 0.1
_SHARE = 0.3
# A restarted localiser that maps tracks its new map just as well, so beyond this it is not believed.
_ANOTHER_MAP = 3.0
# The status travels apart from the pose, and sightings need a moment to correct one.
_SETTLING = SECOND
_PATIENCE = 3 * SECOND
# A localiser that follows a carried robot jumps again and again. It has not restarted, and gets this long.
_PATIENCE_WHEN_CARRIED = 60 * SECOND


class PoseJumpMonitor:
    def __init__(self, timeout: float, odom_frame: str) -> None:
        """`timeout` is the silence, in seconds, after which a pose counts as interrupted."""
        self._timeout = round(timeout * SECOND)
        self._odom_frame = odom_frame
        self._last: OdometrySample | None = None
        self._frame = self.status = ""
        self._command = STILL
        self._commanded_at = 0
        self._motion = ORIGIN
        self._lost_at: int | None = None
        self.forget()

    def forget(self) -> None:
        """A drive begins. It takes the pose as it is."""
        self._under_way = self._restarted = self._interrupted = self._has_tracked = False
        self._doubt_since: int | None = None
        self._surprise = 0.0

    def on_status(self, status: str) -> None:
        self.status = status
        self._restarted |= self._under_way and status == Status.WAITING.value

    def on_command(self, now: int, command: Twist) -> None:
        self._reckon(now)
        self._command = command
        self._under_way |= command != STILL

    def on_pose(self, frame: str, sample: OdometrySample) -> None:
        self._reckon(sample.stamp)
        self._has_tracked |= self.status == Status.TRACKING.value
        if self.status == Status.LOST.value:
            self._lost_at = sample.stamp
        if self._lost_at is not None and abs(sample.stamp - self._lost_at) < _SETTLING:
            self._doubt_since = None  # whatever ends `lost` is meant to move the pose
            self._surprise = 0.0
        elif self._under_way and self._last and frame == self._frame:
            surprise = self._judge(self._last, sample)
            if surprise > 1:
                self._doubt_since = sample.stamp
                self._surprise = max(surprise, self._surprise)
                self._interrupted |= sample.stamp - self._last.stamp > self._timeout
        self._last = with_velocity(self._last, sample) if self._last and frame == self._frame else sample
        self._frame = frame
        self._motion = ORIGIN

    def in_doubt(self) -> bool:
        """Tell whether to wait for landmarks to confirm the pose. Raise JobError once they have not."""
        if self._doubt_since is None or self._last is None:
            return False
        waited = self._last.stamp - self._doubt_since
        cannot_confirm = self._frame == self._odom_frame or (
            self._restarted and self._surprise > _ANOTHER_MAP
        )
        if not cannot_confirm and waited >= _SETTLING and self.status == Status.TRACKING.value:
            self.forget()
            return False
        carried = self._has_tracked and not (self._restarted or self._interrupted)
        if cannot_confirm or waited >= (_PATIENCE_WHEN_CARRIED if carried else _PATIENCE):
            raise JobError(
                "the pose jumped, as when odometry or the localiser restarts; check it, and send a new path"
            )
        return True

    def _reckon(self, now: int) -> None:
        """Wheels obey a command for only so long."""
        seconds = min(max(now - self._commanded_at, 0), self._timeout) / SECOND
        self._motion = advance(self._motion, self._command.scaled(seconds))
        self._commanded_at = now

    def _judge(self, last: OdometrySample, sample: OdometrySample) -> float:
        """Return the step from one pose to the next, as a multiple of what can be explained."""
        miss = _miss(between(last.pose, sample.pose), self._motion)
        # Unless the covariance has changed, the source has neither restarted nor missed anything.
        if sample.stamp - last.stamp > self._timeout and sample.covariance != last.covariance and miss > 1:
            return miss
        if self._frame != self._odom_frame:
            if self.status == Status.TRACKING.value:
                return 0.0
            sample = sample._replace(covariance=last.covariance)  # on a map, a falling variance is no reset
        return miss + 1 if is_reset(last, sample) else 0.0


def _miss(seen: Pose, commanded: Pose) -> float:
    return max(
        distance(seen, commanded) / (_METRES + _SHARE * distance(ORIGIN, commanded)),
        abs(wrap(seen.yaw - commanded.yaw)) / (_RADIANS + _SHARE * abs(commanded.yaw)),
    )
