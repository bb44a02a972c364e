"""Notice a robot that is blocked, or that moves without getting nearer."""

from odometry_ros.core.geometry import Pose, distance, wrap

_METRES_PER_RADIAN = 0.2
_STEP = 0.01
# A greater loss from one pose to the next is the localiser's correction, and not the robot's doing.
_JUMP = 0.1


class ProgressChecker:
    """Gains and losses are summed, so neither jitter nor circling passes for progress.

    Each step is judged against the aim of its own moment, so a new path neither hides a stall nor feigns one.
    """

    def __init__(self) -> None:
        self.stalled_for = 0.0
        self._gain = 0.0
        self._step: tuple[Pose, Pose] | None = None

    def observe(self, pose: Pose, duration: float) -> None:
        """Call it once in each cycle, before the step is judged."""
        self._step = self._step[1] if self._step else pose, pose
        self.stalled_for += duration

    def driving_to(self, aim: Pose) -> None:
        if self._step:
            self._add(distance(self._step[0], aim) - distance(self._step[1], aim))

    def turning_to(self, heading: float) -> None:
        if self._step:
            before, after = (abs(wrap(heading - pose.yaw)) for pose in self._step)
            self._add(_METRES_PER_RADIAN * (before - after))

    def _add(self, gain: float) -> None:
        if gain > -_JUMP:
            self._gain += gain
        if self._gain >= _STEP:
            self.stalled_for = self._gain = 0.0
