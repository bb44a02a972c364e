"""Messages from a storage file whose index is lost, as after a power cut. rosbags opens only whole files."""

import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from mmap import mmap
from typing import Any, NamedTuple

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

_TABLE_LEAF = 13
_BLOCK = 1 << 20


class Channel(NamedTuple):
    topic: str
    kind: str
    definition: str
    """Empty where the file has none."""


Salvaged = Iterator[tuple[Channel, int, bytes]]
"""Channel, receive stamp and data, in the order of writing."""


class _Remains:
    """The written part of a file, as a stream that lets the mcap library hand over a last, partial chunk."""

    def __init__(self, file: mmap) -> None:
        self._file, self._at, self._end = file, 0, _written_length(file)

    @property
    def overrun(self) -> bool:
        return self._at > self._end

    def read(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        return self._file[start : min(self._at, self._end)] or b"\0"


def mcap_messages(file: mmap) -> Salvaged:
    from mcap import records  # only a damaged file needs this library
    from mcap.stream_reader import StreamReader

    def whole_records(stream: Any, in_chunk: bool) -> Iterator[Any]:
        try:
            for record in StreamReader(stream, skip_magic=in_chunk, emit_chunks=True).records:
                if isinstance(record, records.Chunk):
                    yield from whole_records(BytesIO(_unpacked(record.compression, record.data)), True)
                elif in_chunk or not stream.overrun:
                    yield record
        except MemoryError:
            raise
        except Exception:  # mcap raises many kinds where the bytes stop making sense
            return

    schemas, channels = {}, {}
    for record in whole_records(_Remains(file), False):
        if isinstance(record, records.Schema):
            schemas[record.id] = record.name, record.data.decode(errors="replace")
        elif isinstance(record, records.Channel) and record.schema_id in schemas:
            channels[record.id] = Channel(record.topic, *schemas[record.schema_id])
        elif isinstance(record, records.Message) and record.channel_id in channels:
            yield channels[record.channel_id], record.log_time, record.data


def _written_length(file: mmap) -> int:
    """A file system may have reserved room that was never written, and that reads as zeros."""
    for start in reversed(range(0, len(file), _BLOCK)):
        if written := file[start : start + _BLOCK].rstrip(b"\0"):
            return start + len(written)
    return 0


def _unpacked(compression: str, data: bytes) -> bytes:
    """As much as there is. The mcap library unpacks only a whole chunk."""
    unpacker: Any = {"zstd": zstd.ZstdDecompressor, "lz4": LZ4FrameDecompressor}.get(compression)
    with suppress(zstd.ZstdError, RuntimeError):
        return bytes(unpacker().decompress(data)) if unpacker else data
    return b""


def sqlite_messages(file: mmap) -> Salvaged:
    """SQLite finds no row once the tree above it is lost, so rows are known by their shape instead."""
    size = int.from_bytes(file[16:18], "big")
    size = 65536 if size == 1 else size
    end = min(len(file), _written_length(file) + size - 1)
    topics, definitions, places = {}, {}, {}
    for page in range(size, end - size + 1, size) if size >= 512 else ():
        if file[page] != _TABLE_LEAF:
            continue
        count = min(int.from_bytes(file[page + 3 : page + 5], "big"), size // 4)
        for offset in struct.unpack_from(f">{count}H", file, page + 8):
            with suppress(IndexError, ValueError):
                match _row(file, page + offset, size, end):
                    case number, [None, int(), int(), bytes()]:
                        places[number] = page + offset
                    case number, [None, str(topic), str(kind), "cdr", *_]:
                        topics[number] = topic, kind
                    case _, [None, str(kind), "ros2msg" | "ros2idl", str(definition), _]:
                        definitions[kind] = definition
    for number in sorted(places):
        _, topic_number, received, data = _row(file, places[number], size, end)[1]
        if topic_number in topics:
            topic, kind = topics[topic_number]
            yield Channel(topic, kind, definitions.get(kind, "")), received, data


def _row(file: mmap, at: int, page_size: int, end: int) -> tuple[int, list[Any]]:
    """The row id and values of a leaf's cell, by sqlite.org/fileformat2.html."""
    length, at = _varint(file, at)
    number, at = _varint(file, at)
    local, most, least = length, page_size - 35, (page_size - 12) * 32 // 255 - 23
    if length > most:
        local = least + (length - least) % (page_size - 4)
        local = local if local <= most else least
    payload, link = bytearray(file[at : at + local]), at + local
    while len(payload) < length:
        link = (int.from_bytes(file[link : link + 4], "big") - 1) * page_size
        if length > end or not 0 < link <= end - page_size:
            raise ValueError("the rest of the row is lost")
        payload += file[link + 4 : link + page_size]
    start, at = _varint(payload, 0)
    header_end = start
    values: list[Any] = []
    while at < header_end:
        code, at = _varint(payload, at)
        width = (code - 12) // 2 if code >= 12 else (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)[code]
        field, start = bytes(payload[start : start + width]), start + width
        if code >= 12:
            values.append(field.decode() if code % 2 else field)
        else:
            values.append({0: None, 9: 1}.get(code, int.from_bytes(field, "big", signed=True)))
    return number, values


def _varint(data: mmap | bytearray, at: int) -> tuple[int, int]:
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 127
        if data[place] < 128:
            return value, place + 1
    return value << 8 | data[at + 8], at + 9
