"""Which of a bag's topics is read for a source."""

from fnmatch import fnmatch
from typing import TYPE_CHECKING

from odometry_ros.core.errors import InputError
from odometry_ros.inputs.robots import nearness
from odometry_ros.inputs.sources import TRUTH, Source

if TYPE_CHECKING:
    from odometry_ros.inputs.readers import BagReader


def choose_topic(reader: "BagReader", source: Source) -> str | None:
    """The one that the user named, or else the only one that fits."""
    if name := reader.options.topics.named.get(source.name):
        return _named(reader, source, name)
    if name == "" or not source.wanted(reader.context):
        return None
    odometry = reader.recording.sources.get("odometry", "")
    fitting = _of_its_types(reader.topics, source)
    if source.find_topics:
        candidates = source.find_topics(reader)
    elif source.by_type:
        candidates = called(fitting, source.topic) or fitting
    else:
        candidates = [
            one
            for one in called(fitting, source.topic)
            if odometry.startswith(one.removesuffix(source.topic))
        ]
    nearest = max((nearness(one, odometry) for one in candidates), default=0)
    best = sorted(one for one in candidates if nearness(one, odometry) == nearest)
    if len(best) > 1:
        raise InputError(
            f"{reader.bag.path}: several topics fit ({', '.join(best)}); name one with --{source.name}-topic"
        )
    return best[0] if best else None


def truth_topics(reader: "BagReader") -> list[str]:
    taken = reader.recording.sources.values()
    found = [
        one
        for one in _of_its_types(reader.topics, TRUTH)
        if "/ground_truth/" in f"/{one}/" and one not in taken
    ]
    return called(found, TRUTH.topic) or found


def called(topics: list[str], name: str) -> list[str]:
    """Those that have this name, in any namespace."""
    return [topic for topic in topics if f"/{topic}".endswith(f"/{name}")]


def _of_its_types(topics: dict[str, str], source: Source) -> list[str]:
    types = (source.message, *source.other_types)
    return [topic for topic, kind in topics.items() if any(fnmatch(kind, one) for one in types)]


def _named(reader: "BagReader", source: Source, name: str) -> str:
    bag = reader.bag
    fitting = _of_its_types(reader.bag.topics, source)
    topic = next((one for one in bag.topics if one.strip("/") == name.strip("/")), "")
    if topic in fitting:
        return topic
    cause = f"{topic} is a {bag.topics[topic]}" if topic else f"there are no messages on {name}"
    raise InputError(
        f"{bag.path}: {cause}; give --{source.name}-topic a topic of {source.type_names} "
        f"({', '.join(fitting[:20]) or 'none here'})"
    )
