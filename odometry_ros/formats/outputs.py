"""Write files whole or not at all, and never over an input."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from odometry_ros.core.errors import InputError

_OUR_REPORT = b"Written by odometry-ros"


def prepare_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Make the folder for the named outputs. Call it before the work, so that a refusal comes early."""
    sources = [path for path in inputs if path.exists()]
    for target in (folder / name for name in names):
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"{target} is an input and would be overwritten; give another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}); give another --out"
        ) from None


@contextmanager
def without_stale_report(folder: Path) -> Iterator[None]:
    """If the block writes new results but no report, remove the report of the old ones."""
    report, before = folder / "report.html", _versions(folder)
    try:
        yield
    finally:
        after = _versions(folder)
        stale = after != before and report.name in before and after.get(report.name) == before[report.name]
        if stale and report.is_file() and _OUR_REPORT in report.read_bytes():
            report.unlink()


def _versions(folder: Path) -> dict[str, int]:
    """A file that is replaced gets another inode."""
    try:
        with os.scandir(folder) as entries:
            return {entry.name: entry.inode() for entry in entries}
    except OSError:
        return {}


def numbered(path: Path, *companions: Path) -> Path:
    """Return the path with the first number that is free for it, and for the files that belong to it."""
    number = 1
    while any(each.with_stem(f"{each.stem}_{number}").exists() for each in (path, *companions)):
        number += 1
    return path.with_stem(f"{path.stem}_{number}")


def keep_earlier(path: Path) -> Path | None:
    """A file that is to be replaced may be the user's work. Copy it to a numbered name, and return that."""
    return Path(shutil.copy2(path, numbered(path))) if path.exists() else None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` if the block ends well."""
    with _named(path), TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
        scratch = Path(folder, path.name)
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    """A failed write names no file, or the scratch one. Make it name the file that the user asked for."""
    try:
        yield
    except OSError as error:
        if error.strerror and (not error.filename or f".{path.name}." in str(error.filename)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def write_text(path: Path, pieces: str | Iterable[str]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines([pieces] if isinstance(pieces, str) else pieces)
