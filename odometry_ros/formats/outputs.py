"""Write files whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from odometry_ros.core.errors import InputError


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
