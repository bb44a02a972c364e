"""The localiser tells our other nodes where the map lies on Earth, so that all use one datum."""

from collections.abc import Callable
from typing import Any, NamedTuple

from odometry_ros.core.geodesy import Datum
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.values import subscribe_values

ANCHOR = "landmark_ekf/_anchor"


class Anchor(NamedTuple):
    datum: Datum = ()
    """It is empty if the map has no place on Earth, or none yet."""
    is_first_fix: bool = False
    """Whether the origin is the first fix of this run, so that stored metres mean nothing."""


def subscribe_anchor(node: BaseNode[Any], callback: Callable[[Anchor], None]) -> None:
    def receive(datum: list[float], is_first_fix: bool) -> None:
        callback(Anchor(tuple(datum), is_first_fix))

    subscribe_values(node, ANCHOR, receive, LATCHED)
