"""Which files make up a bag, in which order, and which are missing."""

import re
from pathlib import Path
from typing import NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.formats.text import read_yaml

_STORAGE = re.compile(r"(.*)\.(mcap|db3|bag)(\.zstd)?")
_NUMBERINGS = (
    re.compile(r"(?P<number>\d+)_(?P<series>.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d"),  # since Lyrical
    re.compile(r"(?P<series>.*?)\d{4}(-\d\d){5}_(?P<number>\d+)"),  # ROS 1, which dates each part
    re.compile(r"(?P<series>.*)_(?P<number>\d+)"),
)


class Parts(NamedTuple):
    files: list[Path]
    warnings: list[str]
    promised: int
    """The number of messages that metadata.yaml lists, or 0."""


def find_parts(path: Path) -> Parts:
    """Find the storage files of a folder, with or without metadata.yaml, or take the one that is named."""
    listed, promised = _metadata(path)
    files = _storage_files(path, listed)
    if path.is_dir():
        return Parts(files, _missing(files, listed), promised)
    whole, _ = _metadata(path.parent)
    is_part = path.name in whole and len(whole) > 1
    return Parts(
        files, [f"{path.name} is one of {len(whole)} parts; give its folder to read all"] * is_part, 0
    )


def _metadata(folder: Path) -> tuple[list[str], int]:
    """The files' names, and the number of messages."""
    try:
        facts = read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        return [Path(name).name for name in facts["relative_file_paths"]], int(facts["message_count"])
    except (ValueError, KeyError, TypeError):
        return [], 0


def _place(name: str) -> tuple[str, int]:
    """The series that a file belongs to, and its number there."""
    stem = _STORAGE.sub(r"\1", name)
    match = next(filter(None, (numbering.fullmatch(stem) for numbering in _NUMBERINGS)), None)
    return (match["series"], int(match["number"])) if match else (stem, 0)


def _storage_files(path: Path, listed: list[str]) -> list[Path]:
    files = [file for file in (path.iterdir() if path.is_dir() else [path]) if _STORAGE.fullmatch(file.name)]
    # The recorder deletes a file only once its compressed copy is whole.
    files = [file for file in files if file.with_suffix("") not in files]
    # A ROS 1 bag may lie beside its converted copy.
    files = [file for file in files if ".bag" not in file.suffixes[-2:]] or files
    series = list(dict.fromkeys(_place(name)[0] for name in listed))
    files = [file for file in files if _place(file.name)[0] in series] or files
    # Where the names follow no known pattern, each is a series, and metadata.yaml gives their order.
    rank = {name: position for position, name in enumerate(series)}
    files.sort(key=lambda file: (rank.get(_place(file.name)[0], 0), _place(file.name)))
    if not files:
        forms = "a bag (its folder, .mcap, .db3 or .bag), or a folder with odometry.csv or wheels.csv"
        cause = f"{listed[0]} is missing" if listed else "this is not a recording"
        raise InputError(f"{path}: {cause}; give {forms}")
    places = {_place(file.name) for file in files}
    if len({name for name, _ in places} - set(series)) > 1 or (len(places) < len(files) and not listed):
        raise InputError(f"{path}: it holds {', '.join(file.name for file in files[:5])}; give one of them")
    return files


def _missing(files: list[Path], listed: list[str]) -> list[str]:
    places = {_place(file.name) for file in files}
    numbers = sorted(number for _, number in places)
    renamed = places.isdisjoint(map(_place, listed))
    names = [
        name for name in listed if (_place(name)[1] not in numbers if renamed else _place(name) not in places)
    ]
    if not listed and len(numbers) > 1:
        names = [f"the part before number {numbers[0]}"] if numbers[0] else []
        names += [f"the part after number {number}" for number in numbers[:-1] if number + 1 not in numbers]
    return [f"{name} is missing, and the rest of the bag was read without it" for name in names]
