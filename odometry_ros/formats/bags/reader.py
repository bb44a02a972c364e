"""The messages of a bag, in MCAP, sqlite3 or the format of ROS 1, read with no ROS."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from odometry_ros.core.errors import InputError
from odometry_ros.core.progress import Progress
from odometry_ros.formats.bags.definitions import Definitions
from odometry_ros.formats.bags.salvage import Channel, zstd
from odometry_ros.formats.bags.storage import Part, open_parts

T = TypeVar("T")

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # CDR begins with a zero


class Bag:
    def __init__(
        self, path: Path, parts: list[Part], damage: list[str], folders: Sequence[Path], progress: Progress
    ) -> None:
        self.path = path
        self.files = [*(part.path for part in parts), *(path.glob("metadata.yaml") if path.is_dir() else ())]
        self.damage = damage
        """What could not be read."""
        self._parts = parts
        self._progress = progress
        self._skipped: Counter[str] = Counter()
        self._first_fault: dict[str, str] = {}
        channels = sum((part.counts for part in parts), Counter[Channel]())
        self.topics = {one.topic: one.kind for one in sorted(channels)}
        """The type of each topic that has messages."""
        recorded = {one.kind: one.definition for one in channels if one.definition}
        self._types = Definitions(recorded, folders, parts[0].ros1)
        self.standard_types = self._types.standard
        self.counts: Counter[str] = Counter()
        for channel, count in channels.items():
            self.counts[channel.topic] += count

    def unreadable(self, topic: str) -> str | None:
        """Say why the topic's type is unknown, with the remedy. Ask before reading a custom type."""
        kind = self._types.missing(self.topics[topic])
        return kind and (
            f"the bag does not define {kind}; give --msg the source folder of {kind.partition('/')[0]}"
        )

    def peek(self, topic: str) -> Iterator[Any]:
        """Yield the topic's readable messages. Bad ones are not counted."""
        for _, data in self._raw(topic):
            with suppress(InputError):
                yield self._message(topic, data)

    def read(self, topic: str, decode: Callable[[Any, int], T]) -> list[tuple[int, T]]:
        """Return each receive stamp, and what `decode` makes of the message and that stamp.

        Bad messages are counted and skipped. `decode` may itself read other topics.
        """
        found = []
        for received, data in self._progress(self._raw(topic), self.counts[topic], topic):
            try:
                found.append((received, decode(self._message(topic, data), received)))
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
        return [*dict.fromkeys(self.damage), *skipped]

    def _message(self, topic: str, data: bytes) -> Any:
        try:
            data = zstd.decompress(data) if data[:4] == _ZSTD_MAGIC else data
            return self._types.message(self.topics[topic], data)
        except MemoryError:
            raise
        except Exception:  # rosbags raises many kinds on bad bytes
            raise InputError(f"the bytes are not a {self.topics[topic]}") from None

    def _raw(self, topic: str) -> Iterator[tuple[int, bytes]]:
        for part in self._parts:
            try:
                yield from part.messages(topic)
            except MemoryError:
                raise
            except Exception as error:
                self.damage.append(f"{part.path.name} is damaged, and was read only up to there ({error})")


@contextmanager
def open_bag(path: Path, folders: Sequence[Path], progress: Progress) -> Iterator[Bag]:
    """Open a folder, with or without metadata.yaml, or one storage file. `folders` define message types."""
    path = path.parent if path.name == "metadata.yaml" else path
    with ExitStack() as stack:
        yield Bag(path, *open_parts(path, stack), folders, progress)
