"""The tree of frames and its recent history."""

import math
from bisect import bisect_left, insort
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
from rclpy.time import Time

from .exceptions import (
    ConnectivityException,
    ExtrapolationException,
    InvalidArgumentException,
    LookupException,
)
from .rigid import IDENTITY, Rigid

_HISTORY = 10 * 10**9  # nanoseconds
_BY_STAMP = attrgetter("stamp")


class _Sample(NamedTuple):
    stamp: int
    parent: str
    pose: Rigid


class Buffer:
    def __init__(self) -> None:
        self._frames: set[str] = set()
        self._static: dict[str, _Sample] = {}
        self._dynamic: dict[str, list[_Sample]] = {}

    def clear(self) -> None:
        """Forget everything but the static transforms."""
        self._dynamic.clear()

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        if checked := self._check(transform):
            child, sample = checked
            self._static.pop(child, None)
            history = self._dynamic.setdefault(child, [])
            oldest = history[-1].stamp - _HISTORY if history else sample.stamp
            del history[: bisect_left(history, oldest, key=_BY_STAMP)]
            if sample.stamp >= oldest:
                insort(history, sample, key=_BY_STAMP)

    def set_transform_static(self, transform: TransformStamped, authority: str) -> None:
        if checked := self._check(transform):
            child, sample = checked
            self._dynamic.pop(child, None)
            self._static[child] = sample

    def lookup_transform(self, target_frame: str, source_frame: str, time: Time) -> TransformStamped:
        """The pose of the source in the target. Time zero means the newest that the whole chain has."""
        for frame in (target_frame, source_frame):
            if not frame or frame.startswith("/"):
                raise InvalidArgumentException(f'"{frame}" is not a valid frame name')
            if frame not in self._frames and target_frame != source_frame:
                raise LookupException(f'frame "{frame}" does not exist')
        target_chain = self._ancestry(target_frame)
        source_chain = self._ancestry(source_frame)
        if target_chain[-1] != source_chain[-1]:
            raise ConnectivityException(f'"{target_frame}" and "{source_frame}" are not in the same tree')
        shared = set(target_chain) & set(source_chain)
        links = (set(target_chain) | set(source_chain)) - shared
        stamp = time.nanoseconds or min(
            (self._dynamic[link][-1].stamp for link in links if link in self._dynamic), default=0
        )
        target = self._along([link for link in target_chain if link in links], stamp)
        source = self._along([link for link in source_chain if link in links], stamp)
        pose = target.inverse().compose(source)

        result = TransformStamped(child_frame_id=source_frame)
        result.header.frame_id = target_frame
        result.header.stamp = Time(nanoseconds=stamp).to_msg()
        x, y, z = pose.translation.tolist()
        result.transform.translation = Vector3(x=x, y=y, z=z)
        w, x, y, z = pose.rotation.tolist()
        result.transform.rotation = Quaternion(x=x, y=y, z=z, w=w)
        return result

    def _check(self, message: TransformStamped) -> tuple[str, _Sample] | None:
        """The child frame and its sample, or None for what tf2 refuses."""
        parent = message.header.frame_id.removeprefix("/")
        child = message.child_frame_id.removeprefix("/")
        t = message.transform.translation
        q = message.transform.rotation
        stamp = message.header.stamp
        norm = math.hypot(q.w, q.x, q.y, q.z)
        valid = abs(norm * norm - 1.0) < 0.01 and not math.isnan(t.x + t.y + t.z)
        if not (valid and parent and child and parent != child):
            return None
        self._frames.update((parent, child))
        pose = Rigid(np.array([t.x, t.y, t.z]), np.array([q.w, q.x, q.y, q.z]) / norm)
        return child, _Sample(stamp.sec * 10**9 + stamp.nanosec, parent, pose)

    def _ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root."""
        chain = [frame]
        while frame in self._static or frame in self._dynamic:
            frame = (self._static.get(frame) or self._dynamic[frame][-1]).parent
            if frame in chain:
                raise LookupException(f'the tree has a loop through "{frame}"')
            chain.append(frame)
        return chain

    def _along(self, chain: list[str], stamp: int) -> Rigid:
        pose = IDENTITY
        for frame in chain:
            pose = self._in_parent(frame, stamp).compose(pose)
        return pose

    def _in_parent(self, frame: str, stamp: int) -> Rigid:
        if frame in self._static:
            return self._static[frame].pose
        history = self._dynamic[frame]
        if not history[0].stamp <= stamp <= history[-1].stamp:
            raise ExtrapolationException(
                f'time {stamp / 1e9:.6f} needs extrapolation: "{frame}" is known from '
                f"{history[0].stamp / 1e9:.6f} to {history[-1].stamp / 1e9:.6f}"
            )
        index = bisect_left(history, stamp, key=_BY_STAMP)
        after = history[index]
        if after.stamp == stamp:
            return after.pose
        before = history[index - 1]
        return before.pose.towards(after.pose, (stamp - before.stamp) / (after.stamp - before.stamp))
