"""Subscribe to every live source of the table, and turn its messages into events."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from odometry_ros.core.settings import FixSettings, FrameSettings
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.inputs.context import DATUM, Context, NoTransformError
from odometry_ros.inputs.sources import SOURCES, Source
from odometry_ros.nodes.receiving.backlog import DEEP, Backlog, drain
from odometry_ros.nodes.receiving.inputs import HeldBackError
from odometry_ros.nodes.support.base import RELIABLE, BaseNode
from odometry_ros.nodes.support.optional_input import OptionalInput
from odometry_ros.nodes.support.outgoing import message_class
from odometry_ros.nodes.support.transforms import TransformReader

_PATIENCE = 2.0  # s
_MOST_WAITING = 100


class SourceSubscriber:
    def __init__(
        self,
        node: BaseNode[Any],
        frames: FrameSettings,
        mount: MountSettings,
        fixes: FixSettings,
        callback: Callable[[Any, Any], None],
        walls: Callable[[], Any] | None = None,
        draws_map: bool = False,
        has_stored_map: bool = False,
    ) -> None:
        """The callback gets each event, and the message that it came from."""
        self._node = node
        self._callback = callback
        self._transforms = TransformReader(node)
        lookup = partial(self._transforms.mount, frames.base_frame)
        self._context = Context(
            frames,
            mount,
            lookup,
            lambda text: node.warn(text, text),
            fixes,
            walls=walls,
            draws_map=draws_map,
            has_stored_map=has_stored_map,
            live=True,
        )
        if (
            walls or draws_map
        ) and mount.sensor_pose:  # listen to TF at once, or that would stand in for the laser's mount
            lookup(frames.base_frame, 0)
        self._waiting: dict[str, list[tuple[float, Any]]] = {}
        self._unused = [one for one in SOURCES if one.unused and not one.wanted(self._context)]
        self._optional: list[OptionalInput] = []
        sensors = {}
        for source in (one for one in SOURCES if one.live and one.wanted(self._context)):
            kind = message_class(source.message)
            receive = partial(self._receive, source)
            if source.from_user:
                node.subscribe(kind, source.topic, receive, RELIABLE)
            elif source.kept_in == "measurements":
                self._optional.append(OptionalInput(node, kind, source.topic, receive))
            else:
                sensors[source.topic] = node.subscribe_sensor(kind, source.topic, receive, DEEP)
        leader = sensors.pop("odom")
        others = [each.catch_up for each in self._optional]
        self.backlog = Backlog(leader, [*(partial(drain, each) for each in sensors.values()), *others])

    @property
    def datum(self) -> tuple[float, ...]:
        return tuple(self._context.memory.get(DATUM, self._context.fixes.datum))

    def look(self) -> None:
        """To be called once a second."""
        for each in self._optional:
            each.look()
        for source in [*self._unused]:
            if self._node.count_publishers(self._node.resolve_topic_name(source.topic)):
                self._unused.remove(source)
                self._node.get_logger().info(f"{source.topic} is published but not used; {source.unused}")

    def start_afresh(self) -> None:
        self._waiting.clear()
        for key in set(self._context.memory) - {DATUM}:
            del self._context.memory[key]
        self._transforms.clear()

    def _receive(self, source: Source, message: Any) -> None:
        """A message whose transform has not come yet is tried again with each later one."""
        for arrived, earlier in self._waiting.pop(source.name, ()):
            self._node.guarded(source.topic, self._deliver)(source, arrived, earlier)
        self._deliver(source, time.monotonic(), message)

    def _deliver(self, source: Source, arrived: float, message: Any) -> None:
        try:
            self._callback(source.from_message(message, self._context), message)
        except NoTransformError:
            waiting = self._waiting.setdefault(source.name, [])
            if time.monotonic() - arrived > _PATIENCE or len(waiting) >= _MOST_WAITING:
                raise
            waiting.append((arrived, message))
            raise HeldBackError from None
