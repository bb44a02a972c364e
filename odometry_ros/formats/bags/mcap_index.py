"""Read the messages that are left in an MCAP file whose index is whole, as after a bad sector."""

import struct
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from odometry_ros.formats.bags.salvage import Channel, DamagedMcap, Message, unpacked, whole_records

_RECORD = struct.Struct("<BQ")  # opcode and length
_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence, receive stamp and publish stamp
_MESSAGE_OPCODE = 5
_OPCODES_IN_A_CHUNK = 3, 4, _MESSAGE_OPCODE


class IndexedMcap(DamagedMcap):
    """The index says where each chunk and each message begins, so reading can go on after the damage."""

    def __init__(self, path: Path, summary: Any) -> None:
        super().__init__(path)
        self._chunks = summary.chunk_indexes
        self._channels = {}
        for number, channel in summary.channels.items():
            if schema := summary.schemas.get(channel.schema_id):
                definition = schema.data.decode(errors="replace")
                self._channels[number] = Channel(channel.topic, schema.name, definition)
        self.promised = summary.statistics.message_count if summary.statistics else 0

    def _scan(self) -> Iterator[Message]:
        with self._path.open("rb") as file:
            for chunk in self._chunks:
                # The data ends the chunk's record, and the places of its messages come right after it.
                file.seek(chunk.chunk_start_offset + chunk.chunk_length - chunk.compressed_size)
                content = unpacked(chunk.compression, file.read(chunk.compressed_size))
                starts = _message_starts(file, chunk.message_index_length)
                for body in _whole_messages(content, starts):
                    number, _, received, _ = _MESSAGE.unpack_from(body)
                    if number in self._channels:
                        yield Message(self._channels[number], received, body[_MESSAGE.size :])


def open_damaged_mcap(path: Path) -> DamagedMcap:
    """Return the reader that can recover the most of this file."""
    from mcap.reader import SeekingReader  # only a damaged file needs this library

    try:
        with path.open("rb") as file:
            summary = SeekingReader(file).get_summary()
    except Exception:  # mcap raises many kinds on bad bytes
        summary = None
    return IndexedMcap(path, summary) if summary and summary.chunk_indexes else DamagedMcap(path)


def _message_starts(file: BinaryIO, length: int) -> list[int]:
    from mcap.records import MessageIndex

    records = whole_records(BytesIO(file.read(length)), in_chunk=True)
    indexes = [record for record in records if isinstance(record, MessageIndex)]
    return sorted(start for index in indexes for _, start in index.records)


def _whole_messages(content: bytes, starts: list[int]) -> Iterator[bytes]:
    """Yield the body of each message in a chunk. One counts as whole if a sound record begins at its end."""
    later_starts = iter(starts)
    start = 0
    while start < len(content):
        end = _end_of_record(content, start)
        if end and (end == len(content) or _end_of_record(content, end)):
            body = content[start + _RECORD.size : end]
            if content[start] == _MESSAGE_OPCODE and len(body) >= _MESSAGE.size:
                yield body
            start = end
        else:
            start = next((each for each in later_starts if each > start), len(content))


def _end_of_record(content: bytes, start: int) -> int | None:
    """Return where the record that begins here ends, or None if no sound one does."""
    if start + _RECORD.size > len(content):
        return None
    opcode, length = _RECORD.unpack_from(content, start)
    end = int(start + _RECORD.size + length)
    return end if opcode in _OPCODES_IN_A_CHUNK and end <= len(content) else None
