"""Read a user's text or YAML file, whichever editor saved it."""

import codecs
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import yaml

from odometry_ros.core.errors import InputError

_MAX_TABLE_BYTES = 1 << 30
MAX_YAML_BYTES = 16 << 20
_BLOCK = 1 << 20
_MAX_NESTING = 20
MAX_ENTRIES = 100_000

# These are tried in order, after a byte-order mark. The last accepts every byte, so Beautiful Soup never
# asks chardet or the like, and the text does not depend on which of those is installed.
_ENCODINGS = ["utf-8", "windows-1252", "cp850"]
_EMPTY_FILES = (b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE)
_PLAIN_CHARACTERS = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}
_END_PADDING = "\0\x1a"  # unwritten room, and the mark with which DOS ends a file
_ZIP_MAGIC = "PK\3\4"  # a spreadsheet's own format
_TYPED: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_UNTYPED: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_text(path: Path, limit: int = _MAX_TABLE_BYTES) -> str:
    """Return a file's text with plain line feeds, spaces and minus signs, and no byte-order mark."""
    text = _decoded(_read_bytes(path, limit)).rstrip(_END_PADDING)
    if text.startswith(_ZIP_MAGIC):
        raise InputError(f"{path}: this is not a text file; save it as CSV or YAML")
    if "\0" in text:
        cause = (
            "this is not a text file, or it is UTF-32, or UTF-16 that is cut off or has no byte-order mark"
        )
        raise InputError(f"{path}: {cause}; save it as CSV or YAML in UTF-8")
    if not text.isascii():
        for typeset, plain in _PLAIN_CHARACTERS.items():
            text = text.replace(typeset, plain)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_yaml(path: Path, typed: bool = True) -> Any:
    """Unless `typed`, every scalar stays text, so that 010 is not taken for an octal 8."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES), str(path), typed)


def parse_yaml(text: str, source: str, typed: bool = True) -> Any:
    try:
        _check_structure(text, source)
        return yaml.load(text, _TYPED if typed else _UNTYPED)
    except yaml.MarkedYAMLError as error:
        where = _line(error.problem_mark)
        advice = "check the brackets and quotes, and indent with spaces"
        raise InputError(f"{source}{where}: not valid YAML ({error.problem}); {advice}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: not valid YAML ({str(error).splitlines()[0]}); mend that") from None


def _read_bytes(path: Path, limit: int) -> bytes:
    too_large = f"{path}: the file is larger than the limit of {limit >> 20} MiB; split it"
    try:
        with path.open("rb") as file:
            if path.stat().st_size > limit:
                raise InputError(too_large)
            # A pipe has no size. Asking for the whole limit at once would reserve that much memory.
            blocks = iter(partial(file.read, _BLOCK), b"")
            data = b"".join(islice(blocks, limit // _BLOCK + 1))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a readable file") from None
    if len(data) > limit:
        raise InputError(too_large)
    return data


def _decoded(data: bytes) -> str:
    from bs4 import UnicodeDammit  # a command that reads no text does not load it

    if data in _EMPTY_FILES:  # Beautiful Soup would log a warning of lost characters
        return ""
    return UnicodeDammit(data, user_encodings=_ENCODINGS).unicode_markup or ""


@dataclass
class _OpenCollection:
    """A YAML list or mapping whose end has not been read yet."""

    is_mapping: bool
    keys: set[str] = field(default_factory=set)
    nodes: int = 0
    """In a mapping, a key and its value are two nodes."""

    def add(self, event: yaml.NodeEvent) -> str:
        """Count one more node. Return what is wrong with it, or an empty string."""
        is_key = self.is_mapping and self.nodes % 2 == 0
        self.nodes += 1
        if self.nodes > MAX_ENTRIES * (2 if self.is_mapping else 1):
            return f"there are more entries than the limit of {MAX_ENTRIES:,}; give fewer"
        if is_key and isinstance(event, yaml.ScalarEvent):
            if event.value in self.keys:
                return f"'{event.value}' is given twice; keep one"
            self.keys.add(event.value)
        return ""


def _check_structure(text: str, source: str) -> None:
    """Refuse repeated keys, which PyYAML would drop in silence, and what could take unbounded time."""
    levels: list[_OpenCollection] = []
    for event in yaml.parse(text, _TYPED):
        problem = ""
        if isinstance(event, yaml.AliasEvent):
            problem = "aliases are not read, here or by ROS; write the value out"
        elif isinstance(event, yaml.NodeEvent) and levels:
            problem = levels[-1].add(event)
        if isinstance(event, yaml.CollectionStartEvent):
            levels.append(_OpenCollection(is_mapping=isinstance(event, yaml.MappingStartEvent)))
            if len(levels) > _MAX_NESTING:
                problem = f"nested deeper than the limit of {_MAX_NESTING}; flatten it"
        elif isinstance(event, yaml.CollectionEndEvent):
            levels.pop()
        if problem:
            raise InputError(f"{source}{_line(event.start_mark)}: {problem}")


def _line(mark: Any) -> str:
    return f", line {mark.line + 1}" if mark else ""
