"""What a source's own code may ask of the reader of a bag, or of a log folder.

This file loads rosbags. Code that runs without a bag imports it only for type checking.
"""

from collections.abc import Callable
from typing import Any, Protocol

from odometry_ros.formats.bags.reader import Bag
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.reader import Layout
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.recording import ReadOptions, Recording

Stream = list[tuple[int, Any]]
"""Events, each with the time at which the recorder received it."""


class BagReader(Protocol):
    """A bag that is being read into a recording."""

    bag: Bag
    options: ReadOptions
    recording: Recording
    context: Context
    topics: dict[str, str]
    """The type of each topic, without the topics of other robots once the odometry is chosen."""

    def of_type(self, kind: str) -> list[str]:
        """Return the topics that have this type."""

    def read(self, topic: str, decode: Callable[[Any, int], Any]) -> Stream:
        """Repair and decode a topic's messages, and leave out the bad ones."""

    def read_needed(self, topic: str, decode: Callable[[Any, int], Any]) -> Stream:
        """Do as `read` does, but raise InputError if no message is left."""

    def choose_lap(self, motion: Stream) -> list[Any]:
        """Choose the odometry's longest lap, and return its samples."""

    def in_lap(self, stream: Stream) -> list[Any]:
        """Return the events of the chosen lap."""

    def check_clock(self, topic: str, stream: Stream, longest_delay: int = 0) -> None:
        """Note in the recording if the stream is stamped by another clock than the odometry."""


class LogReader(Protocol):
    """A log folder that is being read into a recording."""

    options: ReadOptions
    recording: Recording
    context: Context

    def table(self, source_name: str, file: str, *layouts: Layout) -> Table | None:
        """Read a file for a source. Return None if the folder does not have it."""

    def choose_lap(self, motion: Table) -> None:
        """Choose the odometry's longest lap."""

    def rows(self, table: Table, *names: str, by_time: bool = True) -> list[tuple[Any, ...]]:
        """Return the stamp and the named columns of each row in the chosen lap."""
