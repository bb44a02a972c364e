"""A map, route or parameter file that stands in a result's way may be the user's work, so it is kept."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from odometry_ros.formats.outputs import keep_earlier


@contextmanager
def keeping_earlier(path: Path) -> Iterator[Path]:
    """If the block changes the file, its earlier content stays under a numbered name, and that is said."""
    kept = keep_earlier(path)
    try:
        yield path
    finally:
        if kept and kept.read_bytes() == path.read_bytes():
            kept.unlink()
        elif kept:
            print(f"The earlier {path.name} is now {kept.name}")
