"""A bag's transforms, for finding where a sensor sat on the base."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.errors import InputError
from odometry_ros.formats.bags.reader import Bag
from odometry_ros.formats.ros.messages import frame_of, stamp_of
from odometry_ros.formats.ros.mounts import Mount, mount_from_matrix, transform_matrix

_Link = tuple[int, str, Any]  # stamp, parent, geometry_msgs/Transform


class FrameTree:
    """Reads /tf_static at the first question, and the far larger /tf only if that has no answer."""

    def __init__(self, bag: Bag, base_frame: str, topics: Callable[[], list[str]]) -> None:
        """`topics` gives the TF topics to read. Of two that have the same frame, the later counts."""
        self._bag = bag
        self._base = base_frame.lstrip("/")
        self._topics = topics
        self._unread = ["tf_static", "tf"]
        self._links: dict[str, list[_Link]] = {}
        self._fixed: dict[str, Mount] = {}

    def mount(self, frame: str, stamp: int) -> Mount | None:
        """A moving joint has the place that it was last given at or before the stamp."""
        if frame in self._fixed:
            return self._fixed[frame]
        while (matrix := self._base_from(frame, stamp)) is None:
            if not self._unread:
                return None
            self._read(self._unread.pop(0))
        mount = mount_from_matrix(matrix, frame)
        if self._unread:
            self._fixed[frame] = mount
        return mount

    def _read(self, name: str) -> None:
        for topic in (one for one in self._topics() if one.rpartition("/")[2] == name):
            found: dict[str, list[_Link]] = {}
            for transform in (one for _, transforms in self._bag.read(topic, _checked) for one in transforms):
                stamp = 0 if name == "tf_static" else stamp_of(transform)
                link = stamp, frame_of(transform), transform.transform
                found.setdefault(transform.child_frame_id.lstrip("/"), []).append(link)
            self._links |= {frame: sorted(links, key=lambda link: link[0]) for frame, links in found.items()}

    def _base_from(self, frame: str, stamp: int) -> NDArray[np.float64] | None:
        above_base = self._ancestors(self._base, stamp)
        for ancestor, from_sensor in self._ancestors(frame, stamp).items():
            if ancestor in above_base:
                return np.asarray(np.linalg.solve(above_base[ancestor], from_sensor), dtype=float)
            if ancestor.endswith("odom"):  # not the base's own, so the sensor is on another robot
                break
        return None

    def _ancestors(self, frame: str, stamp: int) -> dict[str, NDArray[np.float64]]:
        """The frame's pose in itself and in each frame above it, nearest first."""
        poses: dict[str, NDArray[np.float64]] = {frame: np.eye(4)}
        while links := self._links.get(frame):
            _, parent, transform = links[max(bisect_right(links, stamp, key=lambda link: link[0]) - 1, 0)]
            if parent in poses:
                break
            poses[parent] = transform_matrix(transform) @ poses[frame]
            frame = parent
        return poses


def _checked(message: Any, _: int) -> list[Any]:
    for stamped in message.transforms:
        turn = stamped.transform.rotation
        shift = stamped.transform.translation
        if not math.isfinite(turn.w + turn.x + turn.y + turn.z + shift.x + shift.y + shift.z):
            raise InputError(f"the transform of '{stamped.child_frame_id}' holds NaN; mend its publisher")
    return list(message.transforms)
