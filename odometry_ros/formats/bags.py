"""The messages of a rosbag2, in MCAP or sqlite3, read with no ROS."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from odometry_ros.errors import InputError
from odometry_ros.formats.recordings import Progress

T = TypeVar("T")

_STORAGE = (".mcap", ".db3")
_REPAIR = "if it was cut short, try 'ros2 bag reindex' or 'mcap recover'"


class Bag:
    def __init__(self, path: Path, files: list[Path], readers: list[Reader], progress: Progress) -> None:
        self.path, self.files = path, files
        self._readers, self._progress = readers, progress
        self._types = get_typestore(Stores.LATEST)
        self._skipped: Counter[str] = Counter()
        self._first_fault: dict[str, str] = {}
        self._damage: list[str] = []
        connections = [one for reader in readers for one in reader.connections if one.msgcount]
        self.topics = {one.topic: one.msgtype for one in sorted(connections, key=lambda one: one.topic)}
        """The type of each topic that has messages."""
        self._counts: Counter[str] = Counter()
        for connection in connections:
            self._counts[connection.topic] += connection.msgcount

    def first(self, topic: str) -> Any:
        """None where the topic's first message cannot be read."""
        with suppress(InputError, StopIteration):
            return self._message(topic, next(self._raw(topic))[1])
        return None

    def read(self, topic: str, decode: Callable[[Any], T]) -> list[tuple[int, T]]:
        """Each message's receive stamp, and what `decode` makes of it. Bad ones are counted and skipped."""
        raw = self._progress(self._raw(topic), self._counts[topic], topic)
        return self.decode(topic, raw, lambda data: decode(self._message(topic, data)))

    def decode(
        self, topic: str, items: Iterable[tuple[int, Any]], decode: Callable[[Any], T]
    ) -> list[tuple[int, T]]:
        """A further step over what `read` gave, for work that must itself read the bag."""
        found = []
        for received, item in items:
            try:
                found.append((received, decode(item)))
            except InputError as error:
                self._skipped[topic] += 1
                self._first_fault.setdefault(topic, str(error))
        return found

    def warnings(self) -> list[str]:
        skipped = [
            f"{topic}: {count} bad message{'s were' if count > 1 else ' was'} skipped; "
            f"in the first, {self._first_fault[topic]}"
            for topic, count in self._skipped.items()
        ]
        return [*dict.fromkeys(self._damage), *skipped]

    def _message(self, topic: str, data: bytes) -> Any:
        try:
            return self._types.deserialize_cdr(data, self.topics[topic])
        except Exception:  # rosbags raises many kinds on bad bytes
            raise InputError(f"the bytes are not a {self.topics[topic]}") from None

    def _raw(self, topic: str) -> Iterator[tuple[int, bytes]]:
        for reader in self._readers:
            wanted = [one for one in reader.connections if one.topic == topic]
            try:
                for _, received, data in reader.messages(wanted) if wanted else ():
                    yield received, data
            except Exception as error:
                self._damage.append(f"{reader.path} is damaged, and was read only up to there ({error})")


@contextmanager
def open_bag(path: Path, progress: Progress) -> Iterator[Bag]:
    """A folder with or without metadata.yaml, or one storage file."""
    path = path.parent if path.name == "metadata.yaml" else path
    files = sorted(path.iterdir(), key=_in_number_order) if path.is_dir() else [path]
    parts = [path] if path / "metadata.yaml" in files else [file for file in files if file.suffix in _STORAGE]
    if not parts:
        forms = "a rosbag2 (its folder, .mcap or .db3), or a folder with odometry.csv or wheels.csv"
        raise InputError(f"{path}: this is not a recording; give {forms}")
    if len({re.sub(r"_\d+$", "", part.stem) for part in parts}) > 1:
        raise InputError(f"{path}: it holds {', '.join(part.name for part in parts[:5])}; give one of them")
    with ExitStack() as stack:
        readers = []
        for part in parts:
            try:
                readers.append(stack.enter_context(Reader(part)))
            except Exception as error:
                raise InputError(
                    f"{part}: cannot read this bag ({str(error).rstrip('.')}); {_REPAIR}"
                ) from None
        own = [file for file in files if file.suffix in (*_STORAGE, ".zstd") or file.name == "metadata.yaml"]
        yield Bag(path, own, readers, progress)


def _in_number_order(path: Path) -> tuple[int, str]:
    return len(path.name), path.name
