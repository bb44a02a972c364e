"""ROS parameter files and NAME:=VALUE overrides, without ROS."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from odometry_ros.core.errors import InputError
from odometry_ros.formats.outputs import write_text
from odometry_ros.formats.text import parse_yaml, read_yaml

_KEY = "ros__parameters"


class NodeSection(NamedTuple):
    source: str
    namespace: str
    node: str
    """A name, or a pattern with stars."""
    values: dict[str, object]

    def applies_to(self, node: str) -> bool:
        return fnmatchcase(node, self.node)


class Parameters(NamedTuple):
    layers: Sequence[Sequence[NodeSection]] = ()
    """One per file or override. Later ones win."""

    @classmethod
    def from_values(cls, values: Mapping[str, object]) -> "Parameters":
        """Make parameters that apply to every node."""
        return cls([[NodeSection("-p", "", "**", dict(values))]])

    def then(self, later: "Parameters") -> "Parameters":
        return Parameters([*self.layers, *later.layers])

    def of(self, node: str) -> dict[str, object]:
        """A node's values. With no ROS there is no namespace, so sections of any namespace count."""
        values: dict[str, object] = {}
        for layer in self.layers:
            sections = [section for section in layer if section.applies_to(node)]
            _check_one_robot(sections)
            for section in sorted(sections, key=lambda one: (one.node == node, bool(one.namespace))):
                values |= section.values
        return values

    def sections(self) -> list[NodeSection]:
        return [section for layer in self.layers for section in layer]

    def files(self) -> set[Path]:
        return {Path(section.source) for section in self.sections() if section.source != "-p"}

    def names(self, nodes: Collection[str]) -> set[str]:
        """All that is given to any of these nodes."""
        meant = (section for section in self.sections() if any(map(section.applies_to, nodes)))
        return {name for section in meant for name in section.values}


def read_parameters(files: Iterable[Path] = (), overrides: Iterable[str] = ()) -> Parameters:
    layers = []
    for path in files:
        layers.append(list(_sections(path, read_yaml(path) or {}, [])))
        if not layers[-1]:
            raise InputError(f"{path}: the file is empty; put values under '/**:', then '{_KEY}:'")
    return Parameters(layers + [[_override(text)] for text in overrides])


def write_parameters(path: Path, values: Mapping[str, object], comment: str = "") -> None:
    """Unset values (None, or an empty list, which ROS cannot type) are left out."""
    plain = {name: _plain(value) for name, value in values.items()}
    kept = {name: value for name, value in plain.items() if value not in (None, [])}
    remarks = "".join(f"# {line}\n" for line in comment.splitlines())
    body = "".join(f"    {name}: {_scalar_or_list(value)}\n" for name, value in kept.items())
    write_text(path, f"{remarks}/**:\n  {_KEY}:{'' if body else ' {}'}\n{body}")


def _sections(path: Path, data: Any, names: list[str]) -> Iterator[NodeSection]:
    if not isinstance(data, dict) or (_KEY in data and not names):
        what = f"'{names[-1]}' stands" if names else "the values stand"
        raise InputError(f"{path}: {what} outside a node's section; nest them under '/**:', then '{_KEY}:'")
    for key, inner in data.items():
        if key != _KEY:
            yield from _sections(path, inner, [*names, *str(key).strip("/").split("/")])
        elif inner is not None and not isinstance(inner, dict):
            raise InputError(f"{path}: {_KEY} of '{names[-1]}' holds no names; write 'name: value' lines")
        else:
            namespace = "/".join(name for name in names[:-1] if name.strip("*"))
            yield NodeSection(str(path), namespace, names[-1], dict(_flattened(inner or {}, "")))


def _flattened(values: dict[Any, Any], prefix: str) -> Iterator[tuple[str, object]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _override(text: str) -> NodeSection:
    target, found, value = text.partition(":=")
    node, _, name = target.strip().rpartition(":")
    if not (found and name and value.strip()):
        raise InputError(f"-p {text}: write NAME:=VALUE with no spaces, as in -p wheel_radius:=0.03")
    return NodeSection("-p", "", node.rpartition("/")[2] or "**", {name: parse_yaml(value, f"-p {text}")})


def _check_one_robot(sections: Sequence[NodeSection]) -> None:
    seen: dict[str, NodeSection] = {}
    for section in (one for one in sections if one.namespace):
        for name, value in section.values.items():
            other = seen.setdefault(name, section)
            if other.namespace != section.namespace and other.values[name] != value:
                both = f"/{other.namespace} and /{section.namespace} differ in '{name}'"
                raise InputError(f"{section.source}: {both}; give a file with one robot's sections")


def _plain(value: Any) -> Any:
    """Without numpy's types. ROS wants all items of a list to be of one type."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, (list, tuple)):
        return str(value) if isinstance(value, Path) else value
    items = [_plain(item) for item in value]
    return [float(item) for item in items] if any(isinstance(item, float) for item in items) else items


def _scalar_or_list(value: object) -> str:
    """Text is always quoted, since ROS takes more words for numbers and booleans than PyYAML does."""
    if isinstance(value, list):
        return f"[{', '.join(map(_scalar_or_list, value))}]"
    style = '"' if isinstance(value, str) else None
    return yaml.safe_dump(value, default_style=style, width=1 << 30).splitlines()[0]
