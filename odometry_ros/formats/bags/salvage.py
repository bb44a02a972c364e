"""Read the messages that are left in an MCAP file whose index is lost, as after a power cut."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

_BLOCK = 1 << 20


class Channel(NamedTuple):
    topic: str
    kind: str
    definition: str
    """The text that defines the type. It is empty where the file has none."""


class Message(NamedTuple):
    channel: Channel
    received: int
    data: bytes


class DamagedMcap:
    """The whole messages of a file. Each method reads through the file again."""

    promised = 0
    """How many messages the file once held. It is 0 if that is not known."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def stamps(self) -> Iterator[tuple[Channel, int]]:
        """Yield the channel and receive stamp of each message, in the order of writing."""
        for message in self._scan():
            yield message.channel, message.received

    def messages(self, topic: str) -> Iterator[tuple[int, bytes]]:
        """Yield the receive stamp and data of each of a topic's messages, in the order of writing."""
        for message in self._scan():
            if message.channel.topic == topic:
                yield message.received, message.data

    def _scan(self) -> Iterator[Message]:
        from mcap import records  # only a damaged file needs this library

        schemas = {}
        channels = {}
        with self._path.open("rb") as file:
            stream = _WrittenPart(file, written_length(self._path))
            for record in whole_records(stream, in_chunk=False):
                if isinstance(record, records.Schema):
                    schemas[record.id] = record.name, record.data.decode(errors="replace")
                elif isinstance(record, records.Channel) and record.schema_id in schemas:
                    channels[record.id] = Channel(record.topic, *schemas[record.schema_id])
                elif isinstance(record, records.Message) and record.channel_id in channels:
                    yield Message(channels[record.channel_id], record.log_time, record.data)


def written_length(path: Path) -> int:
    """Return a file's length without the zeros at its end, which may be room that was never written."""
    with path.open("rb") as file:
        for start in reversed(range(0, path.stat().st_size, _BLOCK)):
            file.seek(start)
            if written := file.read(_BLOCK).rstrip(b"\0"):
                return start + len(written)
    return 0


class _WrittenPart:
    """The written part of a file, as a stream that lets the mcap library hand over a last, partial chunk."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file = file
        self._remaining = length

    @property
    def overrun(self) -> bool:
        return self._remaining < 0

    def read(self, size: int) -> bytes:
        available = min(size, max(self._remaining, 0))
        self._remaining -= size
        return self._file.read(available) or b"\0"


def whole_records(stream: Any, in_chunk: bool) -> Iterator[Any]:
    """Yield the records of a stream and of the chunks in it, until the bytes stop making sense."""
    from mcap.records import Chunk
    from mcap.stream_reader import StreamReader

    try:
        for record in StreamReader(stream, skip_magic=in_chunk, emit_chunks=True).records:
            if isinstance(record, Chunk):
                content = BytesIO(unpacked(record.compression, record.data))
                yield from whole_records(content, in_chunk=True)
            elif in_chunk or not stream.overrun:
                yield record
    except MemoryError:
        raise
    except Exception:  # mcap raises many kinds on bad bytes
        return


def unpacked(compression: str, data: bytes) -> bytes:
    """Unpack as much of a chunk as there is. The mcap library unpacks only a whole one."""
    unpacker: Any = {"zstd": zstd.ZstdDecompressor, "lz4": LZ4FrameDecompressor}.get(compression)
    with suppress(zstd.ZstdError, RuntimeError):
        return bytes(unpacker().decompress(data)) if unpacker else data
    return b""
