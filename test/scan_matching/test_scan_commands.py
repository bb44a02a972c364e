"""`replay --map` and `tune --map`, on bags as drivers write them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from buildings import FLAT, drive, grid_for, weave
from PIL import Image
from rosbags.typesys import Stores, get_typestore

from odometry_ros.cli import main
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import FrameSettings
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.formats.ros.mounts import MountSettings, mount_from_matrix
from odometry_ros.inputs.context import Context
from odometry_ros.inputs.sensors.scan_matching import from_message

STORE = get_typestore(Stores.LATEST)
MOUNT = 0.15, -0.1, 0.7
LANDMARK_LOG = Path(__file__).parents[1] / "released/0.1/log"


def make(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def header(stamp, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), frame)


def odometry(stamp, pose):
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", pose.x, pose.y, 0.0), turn)
    still = make("geometry_msgs/Twist", *[make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)] * 2)
    parts = ("Pose", place), ("Twist", still)
    spread = (make(f"geometry_msgs/{name}WithCovariance", part, np.zeros(36)) for name, part in parts)
    return make("nav_msgs/Odometry", header(stamp, "odom"), "base_link", *spread)


def gyro(stamp, rate):
    level, none = make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0), np.zeros(9)
    turn, push = (make("geometry_msgs/Vector3", 0.0, 0.0, z) for z in (rate, 9.8))
    return make("sensor_msgs/Imu", header(stamp, "base_link"), level, none, turn, none, push, none)


def upside_down(scan):
    """With a quarter of its beams missing, in each way that drivers say so."""
    ranges = scan.ranges[::-1].astype(np.float32)
    ranges[::16], ranges[1::16], ranges[2::16], ranges[3::16] = math.inf, math.nan, 0.0, -math.inf
    angles = -scan.angles()[-1], -scan.first_angle, scan.angle_step
    fields = *angles, 0.0, 0.0, 0.0, scan.farthest, ranges, np.zeros(0, np.float32)
    return make("sensor_msgs/LaserScan", header(scan.stamp, "laser"), *fields)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, (x, y, yaw) = tmp_path_factory.mktemp("laser"), MOUNT
    made = drive(34, mount=MOUNT, rate=2, reported=lambda t, step: step._replace(turn=0.92 * step.turn))
    rolled = make("geometry_msgs/Quaternion", math.cos(yaw / 2), math.sin(yaw / 2), 0.0, 0.0)
    mount = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, y, 0.2), rolled)
    first = made.odometry[0].stamp
    edge = make("geometry_msgs/TransformStamped", header(first, "base_link"), "laser", mount)
    messages = [("tf_static", first, make("tf2_msgs/TFMessage", [edge]))]
    messages += [("odom", each.stamp, odometry(*each[:2])) for each in made.odometry[::2]]
    messages += [("ground_truth", stamp, odometry(stamp, pose)) for stamp, pose in [*made.truth.items()][::2]]
    messages += [("front/laser", scan.stamp, upside_down(scan)) for scan in made.scans]
    turning = {stamp: weave((stamp - first) / 1e9 - 0.05).turn for stamp in made.truth}
    messages += [("imu", stamp, gyro(stamp, rate + 0.01)) for stamp, rate in turning.items()]
    write_mcap(
        folder / "run.mcap",
        [
            (topic, each.__msgtype__, stamp, STORE.serialize_cdr(each, each.__msgtype__))
            for topic, stamp, each in sorted(messages, key=lambda row: row[1])
        ],
    )
    origin, resolution, cells = grid_for(FLAT)
    for name, pixels in ("map", np.select([cells < 0, cells > 0], [205, 0], 254)), ("empty", 0 * cells + 127):
        Image.fromarray(pixels[::-1].astype(np.uint8)).save(folder / f"{name}.pgm")
        keys = {"image": f"{name}.pgm", "resolution": resolution, "free_thresh": 0.196}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(keys | {"origin": [*map(float, origin)]}))
    return folder


def run(command, folder, out, *words):
    status = main([command, str(folder / "run.mcap"), "--out", str(out), *map(str, words)])
    return status or json.loads((out / "summary.json").read_text())


def test_replay_with_an_offset_laser_that_hangs_upside_down(folder, tmp_path):
    summary = run("replay", folder, tmp_path, "--map", folder / "map.yaml")
    assert summary["verdict"] == "good" and summary["sources"]["scans"] == "/front/laser"
    assert summary["position_rmse"] < 0.02 and summary["inside_95"] > 0.9
    page = (tmp_path / "report.html").read_text()
    assert "Scans matched" in page and "Innovations: scans" in page


def test_scans_with_a_gyro_and_smoothing(folder, tmp_path):
    words = "--map", folder / "map.yaml", "--imu-topic", "imu", "--smooth", "--no-report"
    summary = run("replay", folder, tmp_path, *words)
    assert {"imu", "scans"} <= set(summary["sources"]) and summary["verdict"] == "good"
    assert summary["position_rmse"] < 0.02


def test_tune_learns_from_scans_alone(folder, tmp_path):
    summary = run("tune", folder, tmp_path, "--map", folder / "map.yaml", "--no-report")
    assert summary["changed"]["odometry_turn_scale"]["after"] == pytest.approx(1 / 0.92 - 1, abs=0.015)
    assert summary["after"]["blind"]["bearing_error"] < summary["before"]["blind"]["bearing_error"]


@pytest.mark.parametrize("command", ["replay", "tune"])
def test_map_file_acts_as_the_option(folder, tmp_path, command):
    by_option = run(command, folder, tmp_path, "--no-report", "--map", folder / "map.yaml")
    assert run(command, folder, tmp_path, "--no-report", "-p", f"map_file:={folder}/map.yaml") == by_option


def test_match_scans_turns_map_file_off_but_not_the_option(folder, tmp_path):
    words = "--no-report", "-p", f"map_file:={folder}/empty.yaml", "-p", "match_scans:=false"
    assert "scans" not in run("replay", folder, tmp_path, *words)["sources"]
    assert "scans" in run("replay", folder, tmp_path, *words, "--map", folder / "map.yaml")["sources"]


def test_a_robot_with_map_file_and_no_laser_is_replayed_by_its_landmarks(folder, tmp_path):
    words = ["replay", str(LANDMARK_LOG), "--out", str(tmp_path), "--no-report"]
    assert main(words) == 0
    track = (tmp_path / "trajectory.csv").read_text()
    assert main([*words, "-p", f"map_file:={folder}/map.yaml"]) == 0
    assert (tmp_path / "trajectory.csv").read_text() == track
    assert "no LaserScan" in json.loads((tmp_path / "summary.json").read_text())["warnings"][-1]


def test_without_a_map_scans_are_not_read(folder, tmp_path):
    summary = run("replay", folder, tmp_path, "--no-report", "-p", "match_scans:=true")
    assert "scans" not in summary["sources"] and "--map" in summary["warnings"][-1]
    assert any("/front/laser is not used; give --map" in each for each in summary["warnings"])
    assert summary["final_status"] == "dead_reckoning"


def test_mistakes_on_the_command_line_get_one_line(folder, tmp_path, capsys):
    (tmp_path / "odometry.csv").write_text("t,v,w\n0,0,0\n1,0,0\n")
    for source, words, said in (
        (folder / "run.mcap", ["--map", folder / "empty.yaml"], "occupied and free cells"),
        (folder / "run.mcap", ["--scans-topic", "front/laser"], "give --map"),
        (tmp_path, ["--map", folder / "map.yaml"], "no LaserScan"),
    ):
        assert main(["replay", str(source), "--out", str(tmp_path / "out"), *map(str, words)]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert said in line


def test_a_laser_that_lies_on_its_side_is_refused():
    on_its_side = mount_from_matrix(np.eye(4)[[0, 2, 1, 3]] * [1, 1, -1, 1], "laser")
    context = Context(FrameSettings(), MountSettings(), lambda *_: on_its_side)
    with pytest.raises(InputError, match="far from level"):
        from_message(upside_down(drive(1).scans[0]), context)
