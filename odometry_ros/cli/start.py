"""odometry-ros start: what localization.launch.xml and navigation.launch.xml do, without ros2 launch.

It takes their arguments, and test/test_start.py checks that both ways start the same nodes.
"""

import difflib
import json
from argparse import Namespace
from collections.abc import Sequence
from typing import NamedTuple

from odometry_ros import catalogue
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import path_of

_SWITCHES = {
    "wheel_odometry": True,
    "scan_landmarks": False,
    "tag_detector": False,
    "view": True,
    "global_tf": False,
    "single_process": False,
}
"""Each switch has its default. One that is named after a node starts that node."""
_PARAMETERS = (
    "landmarks_file",
    "mapping",
    "match_scans",
    "use_sim_time",
    "enable_stamped_cmd_vel",
    "detector_topic",
)
"""An argument that is given sets the parameter of its name."""
_FILES = ("landmarks_file", "route_file", "map_file")
_TOPICS = {
    f"{topic}_topic": topic
    for topic in (
        "odom",
        "cmd_vel",
        "imu",
        "wheel_odom",
        "pose_fix",
        "fix",
        "image",
        "camera_info",
        "scan",
        "map",
    )
}
_NEVER = {"rviz": False, "robot_state_publisher": False}
_SHARING = ("wheel_odometry", "landmark_ekf", "path_planner", "path_smoother", "waypoint_follower")


class Plan(NamedTuple):
    processes: list[list[str]]
    """The nodes of each."""
    files: list[str]
    parameters: dict[str, str]
    remaps: dict[str, str]


def run(arguments: Namespace) -> None:
    processes, files, parameters, remaps = plan(arguments.job, arguments.words)
    paths = [*map(path_of, files), *arguments.params]
    words = [word for path in paths for word in ("--params-file", str(path))]
    for name in {*_FILES} & {*parameters}:  # ROS reads a value as YAML, in which # and : have a meaning
        parameters[name] = json.dumps(parameters[name], ensure_ascii=False)
    for option, pairs in (("-p", parameters), ("-r", remaps)):
        words += [word for name, value in pairs.items() for word in (option, f"{name}:={value}")]
    words += [word for override in arguments.overrides for word in ("-p", override)]
    from odometry_ros.nodes.running.processes import run_apart

    run_apart(processes, ["--ros-args", *words, *arguments.ros_arguments])


def plan(job: str, words: Sequence[str]) -> Plan:
    """`words` are the launch file's arguments, each as NAME:=VALUE."""
    drives = job == "navigation"
    switches = _SWITCHES | _NEVER | ({"smooth": True} if drives else {})
    names = [*_PARAMETERS, *(["route_file"] if drives else [])]
    given = _read(words, job, [*switches, *names, *_TOPICS, "map", "params_file", "namespace"])
    on = {name: _switch(name, given.get(name, str(usual))) for name, usual in switches.items()}
    for name in (name for name in _NEVER if on[name]):
        raise InputError(f"{name}:={given[name]} needs 'ros2 launch odometry_ros {job}.launch.xml'")
    wanted = on | {
        "landmark_ekf": True,
        "landmark_bridge": "detector_topic" in given,
        "path_planner": drives,
        "path_smoother": on.get("smooth", False),
        "waypoint_follower": drives,
        "web_view": on["view"],
        "cmd_vel_watchdog": drives or on["view"],
    }
    parameters = {name: given[name] for name in names if name in given}
    if "map" in given:
        parameters["map_file"] = given["map"]
    remaps = {topic: given[name] for name, topic in _TOPICS.items() if name in given}
    if not on["global_tf"]:
        remaps |= {"/tf": "tf", "/tf_static": "tf_static"}
    if "namespace" in given:
        remaps["__ns"] = "/" + given["namespace"].strip("/")
    if drives and not on["smooth"]:
        parameters["turn_threshold"] = "0.0"
        remaps["waypoint_follower:path_smoothed"] = "path"
    files = [given["params_file"]] if "params_file" in given else []
    nodes = [node for node in catalogue.NODES if wanted.get(node)]
    shared = [node for node in nodes if node in _SHARING and on["single_process"]]
    processes = [names for names in [shared, *([node] for node in nodes if node not in shared)] if names]
    return Plan(processes, files, parameters, remaps)


def _read(words: Sequence[str], job: str, known: Sequence[str]) -> dict[str, str]:
    given = {}
    for word in words:
        name, found, value = word.partition(":=")
        given[name] = value
        if not found:
            remedy = f"write --params {word}" if word.endswith((".yaml", ".yml")) else "write NAME:=VALUE"
            raise InputError(f"'{word}' is not an argument; {remedy}")
        if name not in known:
            nearest = difflib.get_close_matches(name, known, n=1)
            remedy = f"did you mean '{nearest[0]}'?" if nearest else f"it takes {', '.join(known)}"
            if name in catalogue.known_names():
                remedy = f"it is a parameter, so write -p {word}"
            raise InputError(f"start {job} has no argument '{name}'; {remedy}")
    return {name: value for name, value in given.items() if value}


def _switch(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} is '{text}'; give true or false")
    return text.lower() in ("true", "1")
