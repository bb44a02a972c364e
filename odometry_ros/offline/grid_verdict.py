"""What is wrong with a new occupancy map, where, and how to drive next time."""

from collections.abc import Sequence

import numpy as np

from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SECOND
from odometry_ros.mapping.grid import OCCUPIED, Grid
from odometry_ros.mapping.slam.conflicts import conflicts_of, hangs_together, in_conflict
from odometry_ros.mapping.slam.mapper import ScanPlace
from odometry_ros.mapping.slam.matching import FITS
from odometry_ros.mapping.slam.network import KeyframeNetwork
from odometry_ros.mapping.walls import walls_of

_SECOND_TRY = (
    "Look at that place in the report. Drive again, more slowly, and do not lift the robot. Close small "
    "loops before large ones, and after each loop follow the old track for some metres."
)


def map_problems(
    network: KeyframeNetwork, placed: Sequence[ScanPlace], grid: Grid, zero: int
) -> list[Problem]:
    def where(keyframe: int) -> str:
        x, y, _ = network.poses[keyframe]
        seconds = (network.keyframes[keyframe].scan.stamp - zero) / SECOND
        return f"{seconds:.0f} s, near x = {x:.1f}, y = {y:.1f}"

    if 2 * sum(place.hits >= FITS for place in placed) < len(placed) or grid.cells.max() < OCCUPIED:
        message = "Most scans do not fit the ones before them, so the map rests on odometry alone."
        remedy = "Check that the laser is level and its mount is right. Stay where it sees walls."
        return [Problem("map_astray", message, remedy, Effect.CONTRADICTED)]
    problems = []
    shares = conflicts_of(walls_of(grid), network.keyframes, network.poses)
    conflicts = np.flatnonzero(in_conflict(shares))
    if len(conflicts):
        worst = int(conflicts[shares[conflicts].sum(axis=1).argmax()])
        message = (
            f"The map is folded or doubled, or much has moved. Of its {len(shares):,} scans, "
            f"{len(conflicts):,} contradict it, most of all at {where(worst)}."
        )
        problems.append(Problem("map_astray", message, _SECOND_TRY))
    elif unfamiliar := [
        each.keyframe for each in placed if each.is_unfamiliar and not hangs_together(network, each.keyframe)
    ]:
        message = (
            f"At {where(unfamiliar[0])}, the laser suddenly saw another place. The robot may have been "
            "lifted, and the map may not hang together there."
        )
        problems.append(Problem("map_astray", message, _SECOND_TRY))
    return problems
