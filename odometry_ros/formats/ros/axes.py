"""Whether a sensor's points have a camera's axes or a body's, judged by the points and not by a name.

REP 103 gives a body x forward and z up, and a camera's optical frame z forward and y down.

For a camera that looks at the ceiling, TF must be right.
"""

import math
from collections.abc import Callable, Sequence

from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.formats.ros.mounts import Mount

_MOVED = 0.3  # m
_ASKEW = 0.2  # rad by which a sensor may be rolled without intent
_SURE = 5  # sightings
_MOST_IDS = 1000


class AxesJudge:
    """Each frame has a judge of its own. There are two kinds of evidence.

    A camera sees only what lies along its z axis. So does a level sensor that looks at the ceiling, and
    so this is weak. But as the robot drives, a landmark keeps its height: y for a camera, z for a body.
    """

    def __init__(self, frame: str, stated: bool, warn: Callable[[str], None]) -> None:
        """`stated`: the mount is from a parameter, which says nothing of the axes. Else it is from TF."""
        self._frame = frame
        self._stated = stated
        self._warn = warn
        self._first: dict[int, Sequence[float]] = {}
        self._by_direction = self._by_height = 0  # votes; positive ones are for a camera
        self._said: set[str] = set()

    def mount(
        self, given: Mount, points: Sequence[Sequence[float]], ids: Sequence[int], from_image: bool = False
    ) -> Mount:
        """The given mount, or the same with a camera's axes."""
        named = "optical" in self._frame
        if from_image and (self._stated or not named):
            # The points are optical for certain. The mount is a body's if its y axis is the level one.
            x_up, y_up, _ = abs(given.levelling[2])
            return given.as_optical() if y_up < max(x_up, _ASKEW) else given
        if given.levelling[2, 2] < 0.9:  # TF has turned the frame, so it knows the axes
            return given
        for point, number in zip(points, ids, strict=True):
            self._vote(point, number)
        if abs(self._by_height) >= _SURE:
            optical = self._by_height > 0
        elif self._stated:
            optical = self._by_direction > 0 or (self._by_direction == 0 and named)
        else:
            optical = False
            if self._by_direction >= _SURE:
                self._say(
                    "lie straight above the sensor; unless it looks at the ceiling, its transform "
                    "lacks a camera's turn: give it roll -1.5708 and yaw -1.5708"
                )
        if optical and not self._stated:
            self._say(
                "are read with a camera's axes (z forward, y down), although TF has z upwards; "
                "give its transform roll -1.5708 and yaw -1.5708"
            )
        elif optical and not named:
            self._say(
                "are read with a camera's axes (z forward, y down); if the sensor looks at the "
                "ceiling, give its mount by TF and not by sensor_pose"
            )
        return given.as_optical() if optical else given

    def _vote(self, point: Sequence[float], number: int) -> None:
        x, y, z = point
        if not math.isfinite(x + y + z):
            return
        self._by_direction += (z > math.hypot(x, y)) - (z < 0.4 * math.hypot(x, y))
        if number in self._first or (number != UNKNOWN_ID and len(self._first) < _MOST_IDS):
            _, first_y, first_z = self._first.setdefault(number, point)
            along_y = abs(y - first_y)
            along_z = abs(z - first_z)
            in_front = min(z, first_z) > 0 and self._by_direction > 0
            self._by_height += in_front and along_z > max(_MOVED, 0.15 * first_z, 3 * along_y)
            self._by_height -= along_y > max(_MOVED, 5 * along_z)

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._warn(f"the sightings in the frame '{self._frame}' {text}")
