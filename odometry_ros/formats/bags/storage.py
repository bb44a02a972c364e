"""Open a bag's storage files. Each is read by itself, so that metadata.yaml and the others may be lost."""

import errno
import shutil
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import NamedTuple

from rosbags import rosbag1, rosbag2

from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.records import SECOND
from odometry_ros.formats.bags.mcap_index import open_damaged_mcap
from odometry_ros.formats.bags.parts import find_parts
from odometry_ros.formats.bags.salvage import Channel, DamagedMcap, zstd
from odometry_ros.formats.bags.sqlite_recovery import DamagedDatabase, page_size
from odometry_ros.formats.ros.mounts import TRANSFORMS

_ROS1_NAMES = {"tf/msg/tfMessage": TRANSFORMS}
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class Part(NamedTuple):
    path: Path
    counts: Counter[Channel]
    messages: Callable[[str], Iterator[tuple[int, bytes]]]
    """Yields a topic's receive stamps and data."""
    ros1: bool = False


def open_parts(path: Path, stack: ExitStack) -> tuple[list[Part], list[str]]:
    """Return the readable parts of a folder or file, in order, and warnings about the rest."""
    files, warnings, promised = find_parts(path)
    parts = []
    for file in files:
        try:
            parts.append(_open(file, stack, warnings))
        except (OSError, ValueError, sqlite3.Error) as error:
            warnings.append(f"{file.name} cannot be read ({error})")
    if not parts:
        raise InputError(f"{path}: {warnings[-1]}; give a whole copy, or record again")
    found = sum(part.counts.total() for part in parts)
    if warnings and found < promised:
        warnings.append(f"{promised - found} of the {promised} messages that metadata.yaml lists are lost")
    return parts, warnings


def _open(file: Path, stack: ExitStack, warnings: list[str]) -> Part:
    plain = _plain_copy(file, stack)
    if plain.suffix == ".bag":
        try:
            return _whole(file, lambda: stack.enter_context(rosbag1.Reader(plain)))._replace(ros1=True)
        except Exception as error:  # rosbags raises many kinds on bad bytes
            raise ValueError(f"{str(error).rstrip('.')}; ROS 1's `rosbag reindex` may mend it") from None
    with suppress(Exception):  # rosbags raises many kinds on bad bytes
        if _has_all_messages(plain) if plain.suffix == ".mcap" else _whole_pages(plain):
            return _whole(file, lambda: stack.enter_context(rosbag2.Reader(plain)))
    if not plain.stat().st_size:
        raise ValueError("it is empty")
    if plain.suffix == ".mcap":
        mcap = open_damaged_mcap(plain)
        return _recovered(file, mcap, warnings, mcap.promised)
    copy = _temporary_copy([file], stack) if plain == file else plain
    database = stack.enter_context(closing(DamagedDatabase(copy)))
    return _recovered(file, database, warnings)


def _recovered(
    file: Path, storage: DamagedMcap | DamagedDatabase, warnings: list[str], promised: int = 0
) -> Part:
    """Count the messages that are left in a damaged file, and warn that the rest is lost."""
    counts: Counter[Channel] = Counter()
    first = last = 0
    for channel, received in storage.stamps():
        if not counts:
            first = received
        last = received
        counts[channel] += 1
    if not counts:
        raise ValueError("it holds no whole message")
    rest = "whatever else it held is lost"
    if promised:
        rest = f"{promised - counts.total()} of the {promised} in its index are lost"
    warnings.append(
        f"{file.name} is cut short or damaged; {counts.total()} messages over "
        f"{(last - first) / SECOND:.1f} s were recovered, and {rest}"
    )
    return Part(file, counts, storage.messages)


def _has_all_messages(mcap: Path) -> bool:
    """Tell whether as many messages can be read as the index lists. rosbags skips some damage in silence."""
    with rosbag2.Reader(mcap) as reader:
        return sum(1 for _ in reader.messages()) >= sum(each.msgcount for each in reader.connections)


def _whole_pages(database: Path) -> bool:
    """Tell whether the last page is whole. SQLite would fill a partial one with zeros, and say nothing."""
    return database.stat().st_size % page_size(database) == 0


def _whole(file: Path, open_reader: Callable[[], rosbag1.Reader | rosbag2.Reader]) -> Part:
    idle = [open_reader()]

    def messages(topic: str) -> Iterator[tuple[int, bytes]]:
        """Each topic that is being read needs a reader of its own."""
        reader = idle.pop() if idle else open_reader()
        wanted = [one for one in reader.connections if one.topic == topic]
        try:
            yield from ((received, data) for _, received, data in (reader.messages(wanted) if wanted else ()))
        finally:
            idle.append(reader)

    counts: Counter[Channel] = Counter()
    for one in idle[0].connections:
        counts[Channel(one.topic, _ROS1_NAMES.get(one.msgtype, one.msgtype), one.msgdef.data)] += one.msgcount
    return Part(file, +counts, messages)


def _plain_copy(file: Path, stack: ExitStack) -> Path:
    """Return the file, or a copy that is decompressed or has a killed recorder's write-ahead log in it."""
    if file.suffix == ".zstd":
        with zstd.open(file) as packed, _scratch_for(file, stack) as folder:
            copy = folder / file.stem
            with copy.open("wb") as plain, suppress(EOFError, zstd.ZstdError):
                while block := packed.read1(1 << 16):
                    plain.write(block)
        return copy
    log = file.with_name(file.name + "-wal")
    if log.is_file() and log.stat().st_size:
        copy = _temporary_copy([file, log], stack)
        with closing(sqlite3.connect(copy)) as database, suppress(sqlite3.DatabaseError):
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return copy
    return file


def _temporary_copy(files: list[Path], stack: ExitStack) -> Path:
    """Copy files that SQLite will write to, so that the user's own stay as they are. Return the first."""
    with _scratch_for(files[0], stack) as folder:
        for file in files:
            shutil.copyfile(file, folder / file.name)
    return folder / files[0].name


@contextmanager
def _scratch_for(file: Path, stack: ExitStack) -> Iterator[Path]:
    """Yield a temporary folder. A lack of room there ends the job, since the bag is not at fault."""
    try:
        yield Path(stack.enter_context(TemporaryDirectory()))
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise JobError(
            f"{gettempdir()}: {error.strerror}, while a copy of {file.name} was made there; "
            "set TMPDIR to a folder with more room"
        ) from None
