"""Message types beyond the standard ones: from a bag's own definitions, or from a package's source."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from odometry_ros.core.errors import InputError
from odometry_ros.formats.ros.mounts import TRANSFORMS
from odometry_ros.formats.text import MAX_YAML_BYTES, read_text

# rosbags generates code from a type's name, so nothing but a name may pass.
_TYPE_NAME = re.compile(r"[A-Za-z]\w*/msg/[A-Za-z]\w*", re.ASCII)
_MOST_SPARE = 64
_IDL_HEADING = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


class Definitions:
    def __init__(self, recorded: dict[str, str], folders: Iterable[Path], ros1: bool) -> None:
        """`recorded` is the bag's text by type. It wins, because a source folder may have moved on."""
        self._store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)
        self._ros1 = ros1
        if ros1 and TRANSFORMS not in self._store.types:
            self._store.register(
                get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TRANSFORMS)
            )
        self.standard = frozenset(self._store.types)
        self._recorded = recorded
        self._sources = {kind: file for folder in folders for kind, file in _source_files(folder)}

    def missing(self, kind: str) -> str | None:
        """Load a type and those within it, and name the first that is defined nowhere."""
        found: dict[str, Any] = {}
        wanted = [kind]
        for name in wanted:
            if name in self._store.types:
                continue
            if name not in found:
                found = self._parse(name) | found
            if name not in found or not _TYPE_NAME.fullmatch(name):
                return name
            wanted += [inner for inner in _inner_types(found[name][1]) if inner not in wanted]
        if new := {name: found[name] for name in wanted if name not in self._store.types}:
            try:
                self._store.register(new)
            except Exception:  # rosbags raises many kinds on a definition that makes no sense
                return kind
        return None

    def message(self, kind: str, data: bytes) -> Any:
        if self._ros1:
            return self._store.deserialize_ros1(data, kind)
        # rclpy's serialize_message leaves spare bytes for an empty list, which rosbags refuses.
        for spare in range(0, min(_MOST_SPARE, len(data)), 4):
            try:
                return self._store.deserialize_cdr(data[: len(data) - spare], kind)
            except MemoryError:
                raise
            except Exception:  # rosbags raises many kinds on bad bytes
                continue
        raise ValueError(f"not a {kind}")

    def _parse(self, kind: str) -> dict[str, Any]:
        if text := self._recorded.get(kind):
            with suppress(Exception):
                if not _IDL_HEADING.match(text):
                    return dict(get_types_from_msg(text, kind))
                files = filter(None, _IDL_HEADING.split(text))
                return {name: fields for file in files for name, fields in get_types_from_idl(file).items()}
        if kind not in self._sources:
            return {}
        file = self._sources[kind]
        text = read_text(file, MAX_YAML_BYTES)
        try:
            return dict(get_types_from_msg(text, kind))
        except Exception:
            raise InputError(f"{file}: not a message definition; write one 'type name' per line") from None


def _inner_types(fields: Any) -> Iterator[str]:
    for _, (node, detail) in fields:
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            node, detail = detail[0]
        if node is Nodetype.NAME:
            yield detail


def _source_files(folder: Path) -> Iterator[tuple[str, Path]]:
    """The package is named by its package.xml, or else by its folder."""
    package = folder.resolve()
    package = package.parent if package.name == "msg" else package
    files = sorted(package.glob("msg*/**/*.msg"))
    if not files:
        raise InputError(f"{folder}: it holds no msg/*.msg; give --msg a message package's source folder")
    manifest = package / "package.xml"
    named = manifest.is_file() and re.search(r"<name>\s*(\w+)\s*</name>", read_text(manifest))
    return ((f"{named[1] if named else package.name}/msg/{file.stem}", file) for file in files)
