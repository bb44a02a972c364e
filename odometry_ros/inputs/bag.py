"""Turn a bag's topics into a recording, decoded just as the nodes decode them."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import SECOND
from odometry_ros.core.streams import MOST_AHEAD, is_untimely
from odometry_ros.formats.bags.frames import FrameTree
from odometry_ros.formats.bags.reader import Bag, open_bag
from odometry_ros.formats.ros.mounts import TRANSFORMS
from odometry_ros.formats.ros.repairs import Repairs
from odometry_ros.inputs.clock_jump import ClockJump, find_jump
from odometry_ros.inputs.context import DATUM, Context
from odometry_ros.inputs.readers import Stream
from odometry_ros.inputs.recording import ReadOptions, Recording
from odometry_ros.inputs.robots import own_topics
from odometry_ros.inputs.sensors.landmark_sensors import mention_images
from odometry_ros.inputs.sources import Source, sources_to_read
from odometry_ros.inputs.topics import choose_topic

_SAME_CLOCK = SECOND


def read_bag(path: Path, options: ReadOptions) -> Recording:
    with open_bag(path, options.topics.definitions, options.progress) as bag:
        reader = BagInput(bag, options)
        recording = reader.recording
        for source in sources_to_read(options.calibrating):
            if topic := choose_topic(reader, source):
                reader.use(source, topic)
        for source in sources_to_read(options.calibrating):
            if topic := recording.sources.get(source.name):
                recording.keep(source, reader.events(source, topic))
            elif source.unused and not (source.needs and recording.has_sightings):
                left = [
                    one for one in reader.of_type(source.message) if one not in recording.sources.values()
                ]
                for one in left[:1]:
                    remedy = source.needs or f"--{source.name}-topic {one}"
                    recording.warnings.append(f"{one} is not used; give {remedy}")
        recording.datum = reader.context.memory.get(DATUM, options.fixes.datum)
        if not options.calibrating:
            mention_images(reader)
        recording.warnings[:0] = bag.warnings()
    return recording


class BagInput:
    """A bag that is being read into a recording."""

    def __init__(self, bag: Bag, options: ReadOptions) -> None:
        self.bag = bag
        self.options = options
        self.recording = Recording(bag.path, bag.files)
        self.topics = bag.topics
        """Once the odometry is chosen, these are without the topics of other robots."""
        tree = FrameTree(bag, options.frames.base_frame, lambda: self.of_type(TRANSFORMS))
        self.context = Context(
            options.frames,
            options.mount,
            tree.mount,
            self.recording.warnings.append,
            options.fixes,
            walls=options.walls,
            draws_map=options.draws_map,
            has_stored_map=options.has_stored_map,
        )
        self._jump = ClockJump()
        self._lap: Stream = []
        self._looped = False

    def of_type(self, kind: str) -> list[str]:
        return [topic for topic in self.topics if self.topics[topic] == kind]

    def use(self, source: Source, topic: str) -> None:
        self.recording.sources[source.name] = topic
        self.topics = own_topics(self.bag.topics, self.recording.sources["odometry"])

    def events(self, source: Source, topic: str) -> list[Any]:
        if source.read_topic:
            return source.read_topic(self, topic)
        stream = self.read(
            topic, lambda message, _: source.from_message(message, self.context), source.from_user
        )
        if stream and source.kept_in == "measurements":
            self.check_clock(topic, stream)
        return self.in_lap([self._on_arrival(*item) for item in stream] if source.from_user else stream)

    def read_needed(self, topic: str, decode: Callable[[Any, int], Any]) -> Stream:
        """Read a topic that the job cannot do without. It is an error if all its messages are bad."""
        stream = self.read(topic, decode)
        if not stream:
            raise InputError(f"{self.bag.path}: {(self.bag.warnings() or [topic + ' is empty'])[-1]}")
        return stream

    def choose_lap(self, motion: Stream) -> list[Any]:
        """The odometry of the longest lap. From now on `in_lap` keeps to that lap."""
        stamps = [sample.stamp for _, sample in motion]
        lap = self.recording.choose_lap(stamps)
        own = motion[lap.start : lap.stop]
        self._looped = len(lap) < len(motion)
        self._jump = find_jump(
            self.recording, stamps[lap.start : lap.stop], [received for received, _ in own]
        )
        self._lap = self._mended(own)
        return [sample for _, sample in self._lap]

    def in_lap(self, stream: Stream) -> list[Any]:
        """Stamps repeat from lap to lap, so the time of arrival says which lap an event is of."""
        first, last = self._lap[0][0], self._lap[-1][0]
        return [
            event
            for received, event in self._mended(stream)
            if not self._looped
            or (first <= received <= last and abs(event.stamp - self._clock(received)) < _SAME_CLOCK)
        ]

    def _mended(self, stream: Stream) -> Stream:
        if not self._jump.shift:
            return stream
        return [(received, _restamped(event, self._jump.mended(event.stamp))) for received, event in stream]

    def read(self, topic: str, decode: Callable[[Any, int], Any], from_user: bool = False) -> Stream:
        """A sensor's messages are first repaired, as a node repairs them."""
        warn = self.recording.warnings.append
        repairs = Repairs(self.options.wheels.stamp_on_arrival, lambda text: warn(f"{topic}: {text}"))

        def repaired(message: Any, received: int) -> Any:
            if hasattr(message, "header"):
                repairs.apply(message, received)
            return decode(message, received)

        return self.bag.read(topic, decode if from_user else repaired)

    def check_clock(self, topic: str, stream: Stream, longest_delay: int = 0) -> None:
        """Note the events that are stamped by another clock, as by a GNSS receiver on the satellites' time.

        A few late events are only a burst, which a recording can still use. So most must be out of time.
        """
        first, last = self._lap[0][0], self._lap[-1][0]
        heard = [(received, event) for received, event in self._mended(stream) if first <= received <= last]
        if not heard:
            return
        arrivals = [(self._arrival(event.stamp, received), event) for received, event in heard]
        lead = median(event.stamp - arrival for arrival, event in arrivals)
        if _is_from_another_clock(lead, longest_delay):
            for arrival, event in arrivals:
                if _is_from_another_clock(event.stamp - arrival, longest_delay):
                    self.recording.arrivals[event.sensor_id.name, event.stamp] = arrival
        elif abs(lead) > _SAME_CLOCK and not longest_delay:
            # `lead` is the least that the offset can be. The user is told the likeliest.
            offset = median(event.stamp - self._clock(received) for received, event in heard)
            self.recording.warnings.append(
                f"{topic} is stamped {offset / SECOND:+.1f} s from the odometry; "
                "stamp both by one clock, or set stamp_on_arrival to true"
            )

    def _arrival(self, stamp: int, received: int) -> int:
        """Return the time nearest to this stamp that the odometry's clock can have read at an arrival."""
        index = bisect_left(self._lap, received, key=lambda item: item[0])
        earliest = self._lap[max(index - 1, 0)][1].stamp
        # A converted bag may give many messages one time of arrival, which then says nothing of their order.
        last_tied = bisect_right(self._lap, received, key=lambda item: item[0]) - 1
        latest = max(self._clock(received), self._lap[max(last_tied, 0)][1].stamp)
        return int(min(max(stamp, earliest), latest))

    def _on_arrival(self, received: int, event: Any) -> tuple[int, Any]:
        """RViz may stamp a pose with zero, or with wall time in a simulation. It holds from its arrival."""
        now = self._clock(received)
        return received, _restamped(event, now) if abs(event.stamp - now) > _SAME_CLOCK else event

    def _clock(self, received: int) -> int:
        """What the odometry's clock read at a time of arrival."""
        index = bisect_left(self._lap, received, key=lambda item: item[0])
        return int(self._lap[min(index, len(self._lap) - 1)][1].stamp)


def _is_from_another_clock(lead: float, longest_delay: int) -> bool:
    """`lead` is how far a stamp is ahead of its own arrival, which a bag has recorded."""
    return lead > MOST_AHEAD or is_untimely(lead, longest_delay)


def _restamped(event: Any, stamp: int) -> Any:
    """Events are named tuples or dataclasses."""
    return event._replace(stamp=stamp) if hasattr(event, "_replace") else replace(event, stamp=stamp)
