"""odometry-ros demo"""

import os
import random
from argparse import Namespace
from importlib import resources
from pathlib import Path

from tqdm import tqdm

from odometry_ros import catalogue
from odometry_ros.cli.options import given_parameters
from odometry_ros.cli.replay import replay
from odometry_ros.errors import InputError, JobError
from odometry_ros.formats.maps import read_landmarks, write_landmarks
from odometry_ros.formats.mcap import write_mcap
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.parameters import Parameters, read_parameters, write_parameters
from odometry_ros.geometry import distance
from odometry_ros.offline.page import Headline

_NODES = (
    "robot_simulator",
    "wheel_odometry",
    "landmark_ekf",
    "path_planner",
    "path_smoother",
    "waypoint_follower",
)
_OUTPUTS = ("run.mcap", "params.yaml", "landmarks.csv")
_AS_FAST_AS_IT_GOES = 1000.0


def run(arguments: Namespace) -> None:
    out, parameters = arguments.out, _parameters(arguments)
    values = {node: catalogue.checked(node, parameters.of(node)) | {"use_sim_time": True} for node in _NODES}
    map_file = Path(str(values["landmark_ekf"].get("landmarks_file", "")))
    prepare_folder(out, _OUTPUTS, [*parameters.files(), map_file])
    _keep_to_ourselves()
    from odometry_ros.nodes.demo import drive  # ROS reads its environment as it loads

    with tqdm(
        desc="Driving", bar_format="{desc}: {n:.0f} simulated seconds", disable=None, leave=False
    ) as bar:
        result = drive(values, lambda seconds: bar.update(seconds - bar.n))
    write_mcap(out / "run.mcap", result.messages)
    kept = {**values["wheel_odometry"], **values["landmark_ekf"], "use_sim_time": None}
    if map_file.name:
        write_landmarks(out / "landmarks.csv", read_landmarks(map_file))
        kept["landmarks_file"] = str((out / "landmarks.csv").resolve())
    write_parameters(out / "params.yaml", kept, "With these, replay gives the track of the live run.")
    if not result.paths["path"]:
        raise JobError("the robot was never given a route; check route_file, and that it can find its pose")
    goal_error = distance(result.true_pose, result.paths["path"][-1])
    summary = replay(
        out / "run.mcap",
        out,
        read_parameters([out / "params.yaml"]),
        report=arguments.report,
        title=f"Demo: {Path(arguments.scenario).name}",
        summary={"goal_error": goal_error, "duration": result.duration, "contacts": 0},
        plans={"route": result.paths["path"], "smoothed route": result.paths["path_smoothed"]},
        headlines=[Headline("Goal error", f"{100 * goal_error:.1f} cm", "by the simulator's truth")],
    )
    print(f"The robot stopped {100 * goal_error:.1f} cm from its goal, after {result.duration:.0f} s.")
    print(f"Odometry alone would have been {100 * summary['dead_reckoning_final_error']:.0f} cm off.")
    print("Wrote", out / ("report.html" if arguments.report else "summary.json"))
    if result.ending != "arrived":
        raise JobError(f"the robot did not arrive; the follower's status is '{result.ending}'")


def _parameters(arguments: Namespace) -> Parameters:
    """The scenario's, then the user's."""
    built_in = Path(str(resources.files("odometry_ros.simulation") / "scenarios"))
    folders = (built_in / arguments.scenario, Path(arguments.scenario))
    folder = next((each for each in folders if (each / "scenario.yaml").is_file()), None)
    if folder is None:
        names = ", ".join(sorted(each.parent.name for each in built_in.glob("*/scenario.yaml")))
        raise InputError(
            f"there is no scenario '{arguments.scenario}'; give {names}, or a folder with scenario.yaml"
        )
    files = {"landmarks_file": folder / "landmarks.csv", "route_file": folder / "route.csv"}
    defaults = {name: str(path) for name, path in files.items() if path.is_file()} | {
        "speed": _AS_FAST_AS_IT_GOES
    }
    scenario = Parameters.from_values(defaults).then(read_parameters([folder / "scenario.yaml"]))
    flags = {name: value for name in ("seed", "speed") if (value := getattr(arguments, name)) is not None}
    return scenario.then(given_parameters(arguments, *_NODES)).then(Parameters.from_values(flags))


def _keep_to_ourselves() -> None:
    """Off the network, and out of the default domain, where a real robot may be listening."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(215, 232)))
