"""Settings are frozen dataclasses. ROS parameters, file loading and the reference all derive from them.

All names share one flat namespace. A field whose type is another settings class is a group: it
reads its own names from that same namespace.
"""

import dataclasses
import difflib
import math
import os
import typing
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from odometry_ros.core.errors import InputError

_LONGEST = 1e6  # seconds; longer durations would overflow ROS's stamps


@dataclass(frozen=True)
class Rule:
    """What a setting means and which values it takes. Limits apply to each item of a list."""

    description: str
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    length: int | None = None
    """A list must have this length.

    A list whose default is empty may also be left empty, which means unset.
    """


def setting(default: Any, description: str, **limits: Any) -> Any:
    """A dataclass field; `limits` are those of `Rule`."""
    return dataclasses.field(default=default, metadata={"rule": Rule(description, **limits)})


@dataclass(frozen=True)
class Settings:
    """Converts and checks its fields, so that a settings object that exists is valid."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if "rule" in field.metadata:
                object.__setattr__(self, field.name, _checked(field, getattr(self, field.name)))

    @classmethod
    def implied(cls, values: Mapping[str, object]) -> Mapping[str, object]:
        """Return the defaults that follow from other values. `load` uses each one that is not given."""
        return {}


S = TypeVar("S", bound=Settings)


def load(kind: type[S], values: Mapping[str, object]) -> S:
    """Build settings from the names that they know; other names are passed over."""
    given = {name: value for name, value in values.items() if value is not None}
    values = {**kind.implied(given), **given}
    arguments: dict[str, object] = {}
    for field in dataclasses.fields(kind):
        if "rule" not in field.metadata:
            arguments[field.name] = load(typing.cast(type[Settings], field.type), values)
        elif field.name in values:
            arguments[field.name] = values[field.name]
    return kind(**arguments)


def entries(settings: Settings) -> Iterator[tuple[str, Any, Rule]]:
    """Name, value and rule of every setting, groups included. Groups may repeat a name."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if "rule" in field.metadata:
            yield field.name, value, field.metadata["rule"]
        else:
            yield from entries(value)


def path_of(text: str) -> Path:
    """The path that a setting names. As in a shell, a `~` that stands for no user's home stays as it is."""
    return Path(os.path.expanduser(text))


def unknown_name_warning(name: str, known: Collection[str]) -> str:
    nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.5)
    advice = f"did you mean '{nearest[0]}'?" if nearest else "see docs/parameters.md for the names"
    return f"parameter '{name}' is unknown and has no effect; {advice}"


def _checked(field: "dataclasses.Field[Any]", value: object) -> object:
    rule: Rule = field.metadata["rule"]
    try:
        if typing.get_origin(field.type) is not tuple:
            return _item(value, field.type, rule)
        if isinstance(value, (str, Mapping)) or not isinstance(value, Collection):
            raise ValueError("a list in square brackets")
        if rule.length not in (None, len(value)) and (len(value) or field.default):
            raise ValueError(f"a list of {rule.length} values")
        return tuple(_item(item, typing.get_args(field.type)[0], rule) for item in value)
    except ValueError as wanted:
        raise InputError(f"parameter '{field.name}' is {value!r}; give {wanted}") from None


def _item(value: object, kind: object, rule: Rule) -> object:
    """The value as `kind`, or a ValueError that says what is wanted."""
    if kind is bool:
        if not isinstance(value, bool):
            raise ValueError("true or false")
        return value
    if kind is str:
        if not isinstance(value, str) or (rule.choices and value not in rule.choices):
            raise ValueError("one of " + ", ".join(rule.choices) if rule.choices else "text, in quotes")
        return value
    number = _number(value)
    unit = f" {rule.unit}".rstrip()
    if rule.above is not None and number <= rule.above:
        raise ValueError(f"more than {rule.above:g}{unit}")
    if rule.at_least is not None and number < rule.at_least:
        raise ValueError(f"at least {rule.at_least:g}{unit}")
    if rule.at_most is not None and number > rule.at_most:
        raise ValueError(f"at most {rule.at_most:g}{unit}")
    if rule.unit == "s" and number > _LONGEST:
        raise ValueError(f"at most {_LONGEST:g} s")
    if kind is int and not number.is_integer():
        raise ValueError("a whole number")
    return int(number) if kind is int else number


def _number(value: Any) -> float:
    try:
        number = float(value)  # text too, because PyYAML reads 1e-3 as text
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        raise ValueError("a finite number")
    return number


@dataclass(frozen=True)
class FrameSettings(Settings):
    map_frame: str = setting("map", "The frame of landmarks and goals.")
    odom_frame: str = setting("odom", "The frame in which the pose is continuous, and drifts.")
    base_frame: str = setting("base_link", "The frame fixed to the robot.")


@dataclass(frozen=True)
class StampSettings(Settings):
    stamp_on_arrival: bool = setting(
        False,
        "Use the time of arrival where a topic's stamps are 1 s off, repeat, or are whole seconds.",
    )


@dataclass(frozen=True)
class BroadcastSettings(Settings):
    publish_tf: bool = setting(True, "Send this node's transform. Turn it off where another node sends it.")


@dataclass(frozen=True)
class MapSettings(Settings):
    landmarks_file: str = setting("", "The landmark map: CSV, YAML or GPX. Unset: there is none.")


@dataclass(frozen=True)
class DatumSettings(Settings):
    datum: tuple[float, ...] = setting(
        (),
        "[latitude, longitude] of the map's origin, in degrees. x points east. "
        "Unset: the map's own, or else the first fix.",
        length=2,
        at_least=-180.0,
        at_most=180.0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.datum and abs(self.datum[0]) > 90:
            raise InputError(f"parameter 'datum' has the latitude {self.datum[0]}; give the latitude first")


@dataclass(frozen=True)
class FixSettings(DatumSettings):
    use_gnss: bool = setting(False, "Fuse the satellite fixes on the topic fix.")
    fix_offset: tuple[float, ...] = setting(
        (),
        "[x, y] of the antenna or tag on the base. Unset: zero, or for GNSS from TF.",
        unit="m",
        length=2,
        at_least=-100.0,
        at_most=100.0,
    )
