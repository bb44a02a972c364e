"""Time the planner's obstacle layer for one scan of 360 beams, in the flat of the scenario `home`.

./run python benchmarks/obstacles.py
"""

import time
from importlib import resources
from pathlib import Path

import numpy as np

from odometry_ros.core.geometry import Twist
from odometry_ros.core.records import SECOND
from odometry_ros.core.scans import standardised
from odometry_ros.core.settings import load
from odometry_ros.formats.occupancy import read_map
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.formats.worlds import read_world
from odometry_ros.navigation.obstacles.layers import ObstacleLayers
from odometry_ros.navigation.scanning.placed_scan import PlacedScan, PoseHistory
from odometry_ros.simulation.world import WorldSettings

HOME = Path(str(resources.files("odometry_ros.simulation") / "scenarios" / "home"))
STEP = SECOND // 50
SECONDS = 60


def scans() -> list[PlacedScan]:
    """The robot drives in a small circle, while a person walks about."""
    values = read_parameters([HOME / "scenario.yaml"]).of("robot_simulator")
    files = {"walls_file": str(HOME / "walls.csv"), "people_file": str(HOME / "people.csv")}
    world = read_world(load(WorldSettings, {**values, **files, "scan_beams": 360}), 0)
    history = PoseHistory()
    placed = []
    for stamp in range(SECOND, SECONDS * SECOND, STEP):
        world.step(Twist(0.1, 0.0, 0.6), STEP / SECOND)
        history.add_pose(stamp, world.body.pose)
        if scan := world.scanner.update(stamp, world.body.pose):
            history.add_scan("laser", standardised(scan), world.sensor.mount)
        placed += history.take_placed()
    return placed


def milliseconds(work, every: list[PlacedScan]) -> np.ndarray:
    times = []
    for placed in every:
        began = time.process_time()
        work(placed)
        times.append(1000 * (time.process_time() - began))
    return np.array(times)


def main() -> None:
    every = scans()
    plain = np.median(milliseconds(PlacedScan.beams, every))
    print("| Case | Median, ms | 95th percentile, ms | Median over placing the beams alone |")
    print("|---" * 4 + "|")
    for case in "with the map", "with no map":
        layers = ObstacleLayers(robot_radius=0.11, border=0.6)
        if case == "with the map":
            layers.set_map(read_map(HOME / "map.yaml")[0])
        median, high = np.percentile(milliseconds(layers.add_scan, every), [50, 95])
        print(f"| {case} | {median:.2f} | {high:.2f} | {median / plain:.0f} |")


if __name__ == "__main__":
    main()
