"""Drive to a goal through five unknown rooms, with each planner. It needs no ROS.

./run python benchmarks/rooms.py [--seeds N] [--rooms N...] [--planners NAME...] [--picture FILE]
"""

import argparse
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
from driver import Driver

from odometry_ros.core.geometry import STILL, Pose, distance
from odometry_ros.core.records import SECOND, Reading, WheelSample
from odometry_ros.core.settings import load
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.formats.worlds import read_walls, read_world
from odometry_ros.navigation.planning.planner import PLANNERS
from odometry_ros.perception.features import FeatureSettings, find_landmarks
from odometry_ros.simulation.walls import WallSettings
from odometry_ros.simulation.world import WorldSettings
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings

ROOMS = (1, 2, 3, 4, 5)
STEP = SECOND // 20
LONGEST_RUN = 120 * SECOND
COAST = SECOND


class Run(NamedTuple):
    ending: str
    contacts: int
    seconds: float
    error: float
    """Of the true position from the goal. The next two are its parts."""
    estimate_error: float
    control_error: float
    track: list[Pose]


def scenario(room: int) -> dict[str, object]:
    folder = Path(str(resources.files("odometry_ros.simulation") / "scenarios" / f"room{room}"))
    files = {"walls_file": str(folder / "walls.csv"), "route_file": str(folder / "route.csv")}
    return {**read_parameters([folder / "scenario.yaml"]).of("robot_simulator"), **files}


def drive(planner: str, room: int, seed: int) -> Run:
    """The seed's two lowest bits choose which wheels are 2% too large, and which 2% too small."""
    wheels = [1.02 if seed >> bit & 1 else 0.98 for bit in (0, 1)]
    values = scenario(room) | {"planner": planner, "seed": seed, "true_radius_multipliers": wheels}
    world = read_world(load(WorldSettings, values), 0)
    features = load(FeatureSettings, values)
    odometry = DeadReckoning(load(OdometrySettings, values))
    timeline = make_timeline(load(LocalizerSettings, values), [], live=True)
    body = world.body
    mount = world.sensor.mount
    driver = Driver(values)
    track = []
    route = read_route(Path(str(values["route_file"])))
    driver.go(route, body.pose)
    for stamp in range(SECOND, SECOND + LONGEST_RUN, STEP):
        timeline.add(wheels := odometry.update(WheelSample(stamp, body.joint_positions())))
        if scan := world.scanner.update(stamp, body.pose):
            timeline.add(Reading(stamp, find_landmarks(scan, features), mount, scanner=True))
        timeline.take_settled()
        if (estimate := timeline.estimate) is None:
            continue
        if scan:
            driver.see(scan, mount)
        track.append(body.pose)
        located = wheels._replace(pose=estimate.pose, covariance=estimate.covariance)
        body.drive(driver.command(located, estimate.status), STEP / SECOND)
        if not driver.follower.report.active:
            break
    body.drive(STILL, COAST / SECOND)
    goal = route[-1]
    believed = estimate.pose
    errors = distance(body.pose, goal), distance(body.pose, believed), distance(believed, goal)
    return Run(str(driver.follower.report), body.contacts, stamp / SECOND - 1, *errors, track)


def row(planner: str, room: int, runs: Sequence[Run]) -> str:
    arrived = [run for run in runs if run.ending == "arrived"]
    cells = [planner, room, f"{len(arrived)}/{len(runs)}", sum(run.contacts for run in runs)]
    for name, scale in (("error", 100), ("estimate_error", 100), ("control_error", 100), ("seconds", 1)):
        values = [scale * getattr(run, name) for run in arrived]
        cells.append(f"{np.median(values):.1f} / {max(values):.1f}" if values else "")
    return "| " + " | ".join(map(str, cells)) + " |"


def draw(results: dict[tuple[str, int], list[Run]], file: Path) -> None:
    from matplotlib.figure import Figure

    from odometry_ros.reports.canvas import BLUE, INK, RED

    planners, rooms = (list(dict.fromkeys(names)) for names in zip(*results, strict=True))
    figure = Figure(figsize=(2 * len(rooms), 2 * len(planners) + 0.2), constrained_layout=True)
    panels = figure.subplots(len(planners), len(rooms), squeeze=False)
    for ((planner, room), runs), axes in zip(results.items(), panels.flat, strict=True):
        values = scenario(room)
        for wall in read_walls(load(WallSettings, values)):
            axes.plot(wall[::2], wall[1::2], color=INK, linewidth=1.5)
        for run in runs:
            x, y, _ = np.transpose(run.track)
            axes.plot(x, y, color=BLUE, linewidth=0.7, alpha=max(0.3, 1 / math.sqrt(len(runs))))
            if run.ending != "arrived":
                axes.plot(x[-1], y[-1], "x", color=RED)
        axes.plot(*read_route(Path(str(values["route_file"])))[-1][:2], "o", color=INK, fillstyle="none")
        axes.set_title(f"{planner}, room {room}", fontsize=9, pad=0)
        axes.set_aspect("equal")
        axes.axis("off")
    figure.savefig(file, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, metavar="N")
    parser.add_argument("--rooms", type=int, nargs="+", choices=ROOMS, default=ROOMS)
    parser.add_argument("--planners", nargs="+", choices=PLANNERS, default=PLANNERS)
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the true tracks")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("give at least one seed")
    print(
        "| Planner | Room | Arrived | Contacts | Goal error, cm | Estimate's, cm | Control's, cm | Time, s |"
    )
    print("|---" * 8 + "|")
    seeds = range(1, arguments.seeds + 1)
    results = {}
    with ProcessPoolExecutor(2) as pool:
        cases = [(planner, room) for planner in arguments.planners for room in arguments.rooms]
        jobs = {case: [pool.submit(drive, *case, seed) for seed in seeds] for case in cases}
        for case, futures in jobs.items():
            results[case] = [future.result() for future in futures]
            print(row(*case, results[case]), flush=True)
    print("\nErrors and times are the median / the worst of the runs that arrived.")
    for (planner, room), runs in results.items():
        if missed := [(seed, run) for seed, run in zip(seeds, runs, strict=True) if run.ending != "arrived"]:
            print(f"{planner}, room {room}, seed {missed[0][0]}: {missed[0][1].ending}")
    if arguments.picture:
        draw(results, arguments.picture)


if __name__ == "__main__":
    main()
