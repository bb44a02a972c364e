"""Read the messages that are left in a damaged SQLite bag.

A table is a tree of pages, with its rows in the leaves (sqlite.org/fileformat2.html). A cut can take the
branches away, and a query then finds no row at all. SQLite's `.recover` reads such leaves, but Python's
module does not offer it. So each leaf in turn is declared to be a whole table, and SQLite reads that.
"""

import math
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from odometry_ros.formats.bags.salvage import Channel, written_length

_TABLE_LEAF = b"\x0d"  # the first byte of such a page
_PAGE_SIZE = slice(16, 18)  # where the header has it
_PAGE_COUNT = slice(28, 32)
_LEAF_TABLE = "CREATE TABLE leaf(id INTEGER PRIMARY KEY, first, second, third, fourth)"


class _Place(NamedTuple):
    page: int
    topic_id: int
    received: int


class DamagedDatabase:
    """The rows of a bag that SQLite can still read. It changes the file, so give it a temporary copy."""

    def __init__(self, copy: Path) -> None:
        self._topics: dict[int, tuple[str, str]] = {}
        self._definitions: dict[str, str] = {}
        self._places: dict[int, _Place] = {}
        """Where each message is, by its id."""
        size = page_size(copy)
        _drop_unfinished_pages(copy, size)
        _replace_schema(copy, size)
        leaves = _leaf_pages(copy, size)
        # Each statement commits by itself, because a transaction that has met damage may write no more.
        self._database = sqlite3.connect(copy, isolation_level=None)
        for speed_up in ("synchronous = OFF", "locking_mode = EXCLUSIVE", "journal_mode = OFF"):
            self._database.execute(f"PRAGMA {speed_up}")
        for page in leaves:
            self._index(page)

    def close(self) -> None:
        self._database.close()

    def stamps(self) -> Iterator[tuple[Channel, int]]:
        """Yield the channel and receive stamp of each message, in the order of writing."""
        channels = self._channels()
        for _, place in sorted(self._places.items()):
            if place.topic_id in channels:
                yield channels[place.topic_id], place.received

    def messages(self, topic: str) -> Iterator[tuple[int, bytes]]:
        """Yield the receive stamp and data of each of a topic's messages, in the order of writing."""
        topic_ids = {topic_id for topic_id, (name, _) in self._topics.items() if name == topic}
        wanted = sorted(row_id for row_id, place in self._places.items() if place.topic_id in topic_ids)
        for page, row_ids in groupby(wanted, lambda row_id: self._places[row_id].page):
            self._turn_to(page)
            # The page is read at once, because the caller may read another topic between two messages.
            rows = [self._row(row_id) for row_id in row_ids]
            for _, received, data, _ in rows:
                yield received, data

    def _channels(self) -> dict[int, Channel]:
        return {
            topic_id: Channel(name, kind, self._definitions.get(kind, ""))
            for topic_id, (name, kind) in self._topics.items()
        }

    def _index(self, page: int) -> None:
        """Note the whole rows of a page. Only their shape tells which table they belong to."""
        self._turn_to(page)
        row_ids = []
        with suppress(sqlite3.DatabaseError):
            row_ids = self._database.execute("SELECT id FROM leaf").fetchall()
        for (row_id,) in row_ids:
            with suppress(sqlite3.DatabaseError):  # a long row goes on in other pages, which may be lost
                match self._row(row_id):
                    case int(topic_id), int(received), bytes(), None:
                        self._places[row_id] = _Place(page, topic_id, received)
                    case str(name), str(kind), "cdr", _:
                        self._topics[row_id] = name, kind
                    case str(kind), "ros2msg" | "ros2idl", str(definition), _:
                        self._definitions[kind] = definition

    def _turn_to(self, page: int) -> None:
        """Make this page the table `leaf`. RESET makes SQLite read the changed schema."""
        self._database.execute("PRAGMA writable_schema = ON")
        self._database.execute("UPDATE sqlite_master SET rootpage = ?", (page,))
        self._database.execute("PRAGMA writable_schema = RESET")

    def _row(self, row_id: int) -> Any:
        query = "SELECT first, second, third, fourth FROM leaf WHERE id = ?"
        return self._database.execute(query, (row_id,)).fetchone()


def page_size(database: Path) -> int:
    """Return the size in bytes that the file's header gives to a page. SQLite writes 65,536 as 1."""
    with database.open("rb") as file:
        size = int.from_bytes(file.read(_PAGE_SIZE.stop)[_PAGE_SIZE], "big")
    return 65536 if size == 1 else max(size, 512)


def _drop_unfinished_pages(database: Path, size: int) -> None:
    """Cut off a partial page and pages of zeros, which SQLite would hand over as a message's bytes."""
    whole_pages = database.stat().st_size // size
    written_pages = math.ceil(written_length(database) / size)
    os.truncate(database, min(whole_pages, written_pages) * size)


def _leaf_pages(database: Path, size: int) -> list[int]:
    """Return the numbers of the pages that hold rows. The first page has the number 1."""
    with database.open("rb") as file:
        pages = iter(partial(file.read, size), b"")
        return [number for number, page in enumerate(pages, 1) if page.startswith(_TABLE_LEAF)]


def _replace_schema(database: Path, size: int) -> None:
    """Overwrite the first page, which lists the tables, with that of a new database that has only `leaf`."""
    template = database.with_suffix(".template")
    with closing(sqlite3.connect(template)) as new:
        new.execute(f"PRAGMA page_size = {size}")
        new.execute(_LEAF_TABLE)
    first_page = bytearray(template.read_bytes()[:size])
    first_page[_PAGE_COUNT] = bytes(4)  # so that SQLite goes by the length of the file
    with database.open("r+b") as file:
        file.write(first_page)
