"""A log folder: one CSV file for each source."""

from operator import itemgetter
from pathlib import Path
from typing import Any

from odometry_ros.core.clock import split_laps
from odometry_ros.core.errors import InputError
from odometry_ros.formats.tables.cells import Table
from odometry_ros.formats.tables.columns import TIME
from odometry_ros.formats.tables.gpx import TRACK, gpx_table, is_gpx
from odometry_ros.formats.tables.reader import Layout, read_table
from odometry_ros.inputs.clock_jump import ClockJump, find_jump
from odometry_ros.inputs.context import DATUM, Context
from odometry_ros.inputs.recording import ReadOptions, Recording
from odometry_ros.inputs.sources import Source, sources_to_read


def log_file(folder: Path, *names: str) -> Path | None:
    """The first of these files that the folder has, in any letter case."""
    present = {path.name.lower(): path for path in sorted(folder.iterdir())} if folder.is_dir() else {}
    return next((present[name] for name in names if name in present), None)


def read_log(folder: Path, options: ReadOptions) -> Recording:
    if options.topics.named or options.topics.definitions:
        raise InputError(f"{folder}: a log folder has no topics; leave out --msg and the --*-topic options")
    log = LogInput(Recording(folder), options)
    for source in sources_to_read(options.calibrating):
        log.recording.keep(source, log.events(source))
    log.recording.datum = log.context.memory.get(DATUM, options.fixes.datum)
    return log.recording


class LogInput:
    """A log folder that is being read into a recording."""

    def __init__(self, recording: Recording, options: ReadOptions) -> None:
        self.recording = recording
        self.options = options
        self.context = Context(
            options.frames,
            options.mount,
            warn=recording.warnings.append,
            fixes=options.fixes,
            has_stored_map=options.has_stored_map,
        )
        self._laps = 1
        self._lap = 0
        self._jump = ClockJump()

    def events(self, source: Source) -> list[Any]:
        if source.read_file:
            return source.read_file(self, source)
        table = self.table(source.name, source.file, (TIME, *source.columns))
        return [] if table is None else self.decode(source, table)

    def decode(self, source: Source, table: Table) -> list[Any]:
        assert source.from_row, f"the source '{source.name}' has a file, and so it needs from_row"
        rows = self.rows(table, *(column.name for column in source.columns))
        try:
            return [source.from_row(row, self.context) for row in rows]
        except InputError as error:
            raise InputError(f"{table.path}: {error}") from None

    def table(self, source_name: str, file: str, *layouts: Layout) -> Table | None:
        """Read a file for a source. Return None if the folder does not have it."""
        path = log_file(self.recording.path, file)
        if path is None:
            return None
        self.recording.files.append(path)
        self.recording.sources[source_name] = path.name
        return gpx_table(path, layouts[-1], [TRACK]) if is_gpx(path) else read_table(path, *layouts)

    def choose_lap(self, motion: Table) -> None:
        """From now on `rows` keeps to the odometry's longest lap."""
        stamps = motion.columns["t"].tolist()
        laps = split_laps(stamps)
        lap = self.recording.choose_lap(stamps)
        self._laps = len(laps)
        self._lap = laps.index(lap)
        self._jump = find_jump(self.recording, stamps[lap.start : lap.stop])

    def rows(self, table: Table, *names: str, by_time: bool = True) -> list[tuple[Any, ...]]:
        """The stamp and the named columns, in the order of time or else of the file."""
        found = list(table.rows("t", *names))
        if self._laps > 1 and len(own := split_laps([row[0] for row in found])) > 1:
            if len(own) != self._laps:
                raise table.error(own[1].start, "time jumps back; give each run a folder of its own")
            found = [found[index] for index in own[self._lap]]
        if self._jump.shift:
            found = [(self._jump.mended(row[0]), *row[1:]) for row in found]
        return sorted(found, key=itemgetter(0)) if by_time else found
