"""The choice of filter."""

from dataclasses import dataclass

from odometry_ros.estimation.belief import Belief
from odometry_ros.estimation.extended import Extended, Filter
from odometry_ros.settings import Settings, setting


@dataclass(frozen=True)
class FilterSettings(Settings):
    filter: str = setting("ekf", "The kind of filter.", choices=("ekf",))


def new_filter(settings: FilterSettings, belief: Belief) -> Filter:
    return Extended(belief)
