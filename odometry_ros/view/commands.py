"""What a browser may ask for, and how often."""

import json
from typing import NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import FARTHEST


class CommandRule(NamedTuple):
    cost: int
    """A command takes this much of an `Allowance`."""
    needs: str = ""
    takes: str = ""


RULES = {
    "seen": CommandRule(1),
    "drive": CommandRule(1, "forward left turn time"),
    "stop": CommandRule(1),
    "goal": CommandRule(10, "x y", "yaw"),
    "waypoint": CommandRule(10, "x y"),
    "pose": CommandRule(10, "x y", "yaw"),
    "carry": CommandRule(10, "x y"),
    "move": CommandRule(10, "index x y"),
    "take_back": CommandRule(10),
    "record": CommandRule(10),
    "discard_drive": CommandRule(10),
    "save_drive": CommandRule(50),
    "save_route": CommandRule(50),
    "save_map": CommandRule(50),
    "save_calibration": CommandRule(50),
}


class Command(NamedTuple):
    sender: int
    name: str
    values: dict[str, float]


def parse(sender: int, text: str | bytes) -> Command:
    """Read JSON such as {"do": "goal", "x": 1, "y": 2}."""
    try:
        values = json.loads(text, parse_int=float)
        name = values.pop("do")
        needs, takes = ({*names.split()} for names in RULES[name][1:])
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError("unknown command") from None
    sound = all(
        isinstance(value, float) and abs(value) < (FARTHEST if key != "time" else 1e12)
        for key, value in values.items()
    )
    if not (sound and needs <= {*values} <= needs | takes):
        raise InputError(f"wrong values for {name}")
    return Command(sender, name, values)


class Allowance:
    """A token bucket. It fills by `rate` a second, and holds two seconds' worth."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._left = 2 * rate
        self._time = 0.0

    def spend(self, cost: float, time: float) -> bool:
        self._left = min(self._left + (time - self._time) * self._rate, 2 * self._rate)
        self._time, enough = time, self._left >= cost
        self._left -= cost * enough
        return enough
