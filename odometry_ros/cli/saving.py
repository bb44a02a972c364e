"""Save a command's results."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from odometry_ros.formats.saving import SaveBatch, saving_into

_OUR_REPORT = b"Written by odometry-ros"


@contextmanager
def saving_results(out: Path) -> Iterator[SaveBatch]:
    """Save all results or none, and say which earlier files were kept.

    New results with no report remove the report of the old ones.
    """
    with saving_into(out) as batch:
        yield batch
        report = out / "report.html"
        written = {file.name for file in batch.scratch.iterdir()}
        is_stale = bool(written) and report.name not in written
        if is_stale and report.is_file() and _OUR_REPORT in report.read_bytes():
            batch.outdated.append(report)
    for name, numbered in batch.kept.items():
        print(f"The earlier {name} is now {numbered}")
