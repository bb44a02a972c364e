"""Save a set of files, all or none, and keep the user's work that stands in their way."""

import errno
import filecmp
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from odometry_ros.formats.occupancy import IMAGE_SUFFIX, with_other_image
from odometry_ros.formats.outputs import write_text

_SCRATCH = ".odometry-ros-"


class SaveBatch:
    """Files that are written into `scratch`, and then take their places in `folder` together."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder = folder
        self.scratch = scratch
        self.outdated: list[Path] = []
        """These files are removed when the new ones take their places."""
        self.kept: dict[str, str] = {}
        """The numbered name that each earlier file has got, by its plain name."""
        self._guarded: list[str] = []

    def guarded(self, name: str) -> Path:
        """Return where to write a map, route or parameter file. An earlier one that differs is kept."""
        self._guarded.append(name)
        return self.scratch / name

    def finish(self) -> None:
        """Do all that can fail first, so that only renaming is left."""
        for file in self.scratch.iterdir():
            target = self.folder / file.name
            if target.is_dir():
                raise IsADirectoryError(errno.EISDIR, "this is a folder; rename it", str(target))
        for name in self._guarded:
            self._keep_earlier(self.folder / name)
        try:
            self._move_into_place()
        except KeyboardInterrupt:
            self._move_into_place()
            raise

    def _keep_earlier(self, path: Path) -> None:
        """Copy the earlier file into the batch under a numbered name. A map's image goes with it."""
        image = path.with_suffix(IMAGE_SUFFIX)
        is_map = (self.scratch / image.name).exists()
        files = [path, image] if is_map else [path]
        earlier = [file for file in files if file.exists()]
        if all(filecmp.cmp(file, self.scratch / file.name, shallow=False) for file in earlier):
            return
        stem = _free_stem(files)
        for file in earlier:
            shutil.copy2(file, self.scratch / file.with_stem(stem).name)
        if image in earlier:
            self._follow_image(path, image, stem)
        self.kept[earlier[0].name] = earlier[0].with_stem(stem).name

    def _follow_image(self, path: Path, image: Path, stem: str) -> None:
        """Make each map that uses this image use its numbered copy. The user may have renamed one."""
        for file in {path, *self.folder.glob("*.yaml"), *self.folder.glob("*.yml")}:
            target = self.scratch / (path.with_stem(stem) if file == path else file).name
            text = with_other_image(file, image, image.with_stem(stem).name) if file.is_file() else None
            if text:
                write_text(target, text)

    def _move_into_place(self) -> None:
        # A copy's name is longer than its original's, so the copy is in place first.
        for file in sorted(self.scratch.iterdir(), key=lambda each: len(each.name), reverse=True):
            file.replace(self.folder / file.name)
        for file in self.outdated:
            file.unlink(missing_ok=True)


@contextmanager
def saving_into(folder: Path) -> Iterator[SaveBatch]:
    """If the block fails or is interrupted, the folder stays as it was."""
    _remove_abandoned_scratch(folder)
    with (
        _naming_real_files(folder),
        TemporaryDirectory(prefix=f"{_SCRATCH}{os.getpid()}-", dir=folder) as scratch,
    ):
        batch = SaveBatch(folder, Path(scratch))
        yield batch
        batch.finish()


def _free_stem(files: list[Path]) -> str:
    """Return the stem with the first number that is free for all these files."""
    stems = (f"{files[0].stem}_{number}" for number in count(1))
    return next(stem for stem in stems if not any(os.path.lexists(file.with_stem(stem)) for file in files))


def _remove_abandoned_scratch(folder: Path) -> None:
    """A process that is killed outright cannot clean up. On Linux, /proc tells that it has gone."""
    if not Path("/proc/self").exists():
        return
    for scratch in folder.glob(f"{_SCRATCH}[0-9]*-*"):
        process = scratch.name.removeprefix(_SCRATCH).partition("-")[0]
        if not Path("/proc", process).exists():
            shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _naming_real_files(folder: Path) -> Iterator[None]:
    """Make a failed write name the file that the user asked for, and not the scratch one."""
    try:
        yield
    except OSError as error:
        file = Path(error.filename2 or error.filename or "")
        if file.name.startswith(_SCRATCH):
            raise OSError(error.errno, error.strerror, str(folder)) from None
        if file.parent.name.startswith(_SCRATCH):
            raise OSError(error.errno, error.strerror, str(folder / file.name)) from None
        raise
