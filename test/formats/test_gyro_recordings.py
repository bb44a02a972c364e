"""A gyro in bags and log folders."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from test_bag_reading import build, head, joints, packed

from odometry_ros.cli import main
from odometry_ros.core.settings import load
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions, TopicChoice
from odometry_ros.wheels.dead_reckoning import OdometrySettings

DATA = Path(__file__).resolve().parents[3] / "shared/data"
real = pytest.mark.skipif(not DATA.exists(), reason="the public data sets are absent")

# The robot stands for 2 s, and then turns by 4 rad. Its wheels say 5 rad.
TIMES = 100 + np.arange(141) / 20
RATES = 0.8 * (TIMES > 102) + np.random.default_rng(0).normal(0.02, 0.001, len(TIMES))
WHEEL_YAWS = (TIMES - 102).clip(0)


def turned(recording):
    return np.ptp(np.unwrap([sample.pose.yaw for sample in recording.odometry]))


def codes(recording):
    return [episode.problem.code for episode in recording.gyro.problems]


def bag(folder, gyros=("/imu",), odom=False, tf=True, clock=0, unmeasured=0, named=None, **settings):
    """The gyro lies on its side, with its y axis pointing down."""
    mount = {"rotation": {"x": -math.sqrt(0.5), "w": math.sqrt(0.5)}}
    link = build(
        "geometry_msgs/msg/TransformStamped",
        header=head(0, "base_link"),
        child_frame_id="chip",
        transform=mount,
    )
    messages = [packed("/tf_static", build("tf2_msgs/msg/TFMessage", transforms=[link]))] * tf
    for t, rate, yaw in zip(TIMES, RATES, WHEEL_YAWS, strict=True):
        imu = build(
            "sensor_msgs/msg/Imu",
            header=head(t + clock, "chip"),
            angular_velocity={"y": -rate, "z": math.nan},
        )
        imu.angular_velocity_covariance[0] = unmeasured
        angle, turn = yaw * 0.06 / 0.028, {"orientation": {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}}
        messages += [packed(topic, imu, t) for topic in gyros]
        messages += [packed("/joint_states", joints(t, left_wheel_joint=-angle, right_wheel_joint=angle), t)]
        if odom:
            messages += [
                packed("/odom", build("nav_msgs/msg/Odometry", header=head(t), pose={"pose": turn}), t)
            ]
    write_mcap(folder / "run.mcap", messages)
    options = ReadOptions(
        load(OdometrySettings, settings), topics=TopicChoice({"imu": named} if named else {})
    )
    return read_recording(folder / "run.mcap", options)


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"gyros": ["/sensors/gyro"]},
        {"gyros": ["/imu/data", "/imu/data_raw"]},
        {"odom": True, "named": "imu"},
    ],
)
def test_a_bags_gyro_is_used_with_wheel_positions_or_by_name(tmp_path, kind):
    recording = bag(tmp_path, **kind)
    assert (turned(recording), codes(recording), recording.warnings) == (pytest.approx(4, abs=0.05), [], [])


@pytest.mark.parametrize(
    ("kind", "word"),
    [
        ({"odom": True}, "--imu-topic /imu"),
        ({"gyros": ["/a", "/b"]}, "several"),
        ({"use_imu": False}, "use_imu"),
    ],
)
def test_a_gyro_that_could_mislead_is_unused_and_mentioned_once(tmp_path, kind, word):
    recording = bag(tmp_path, **kind)
    (warning,) = recording.warnings
    assert word in warning and turned(recording) == pytest.approx(5) and "imu" not in recording.sources


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ({"tf": False}, "gyro_mount"),
        ({"clock": -90}, "gyro_clock"),
        ({"clock": -3}, "gyro_clock"),
        ({"clock": 3}, "gyro_clock"),
        ({"clock": 90}, "gyro_clock"),
        ({"unmeasured": -1}, "gyro_invalid"),
    ],
)
def test_a_bags_unusable_gyro_is_named(tmp_path, kind, code):
    recording = bag(tmp_path, **kind)
    assert (turned(recording), codes(recording)) == (pytest.approx(5), [code])


def log(folder, rates=RATES):
    np.savetxt(
        folder / "odometry.csv",
        np.c_[TIMES, 0 * TIMES, TIMES >= 102],
        delimiter=",",
        header="t,v,w",
        comments="",
    )
    np.savetxt(
        folder / "gyro.csv", np.c_[TIMES[: len(rates)], rates], delimiter=",", header="t,w", comments=""
    )
    return folder


def test_no_pose_uses_a_later_reading(tmp_path):
    whole = read_recording(log(tmp_path), ReadOptions()).odometry
    assert read_recording(log(tmp_path, RATES[:80]), ReadOptions()).odometry[:80] == whole[:80]


def test_calibration_reads_the_wheels_alone(tmp_path):
    recording = read_recording(log(tmp_path), ReadOptions(calibrating=True))
    assert turned(recording) == pytest.approx(5) and not recording.gyro


@pytest.mark.parametrize(
    ("rates", "expected"),
    [(RATES, []), (-RATES, ["gyro_sign"]), (RATES[:0], ["gyro_silent"])],
    ids=["sound", "backwards", "empty"],
)
def test_the_summary_and_the_report_show_the_gyro(tmp_path, rates, expected):
    report = expected == ["gyro_sign"]
    main(
        ["replay", str(log(tmp_path, rates)), "--out", str(tmp_path / "out"), *["--no-report"] * (not report)]
    )
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert [problem["code"] for problem in summary["problems"]] == expected
    assert summary["verdict"] == ("doubtful" if expected else "good")
    if not expected:
        assert summary["gyro"]["bias"]["value"] == pytest.approx(0.02, abs=0.001)
        assert summary["gyro"]["turn_scale"]["value"] == pytest.approx(-0.2, abs=0.05)
    if report:
        page = (tmp_path / "out/report.html").read_text()
        assert "The gyro reads this at rest" in page and "gyro_sign" in page


@real
@pytest.mark.parametrize(("name", "most"), [("phil2", 0.04), ("phil6", 0.02), ("f1tenth3", 2.0)])
def test_real_logs(tmp_path, name, most):
    main(["replay", str(_alone(name, tmp_path)), "--out", str(tmp_path / "out"), "--no-report"])
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["position_rmse"] < most and summary["verdict"] == "good"


def _alone(name, folder):
    for file in ("odometry.csv", "gyro.csv", "truth.csv"):
        (folder / file).symlink_to(DATA / "logs" / name / file)
    return folder


@real
@pytest.mark.parametrize("name", ["turtlebot3_imu", "turtlebot3_wheels"])
def test_a_turtlebot_that_is_held_and_lifted_follows_its_gyro(name):
    wheels = {
        "wheel_radius": 0.033,
        "wheel_separation": 0.16,
        "wheel_joints": ["wheel_left_joint", "wheel_right_joint"],
    }
    options = ReadOptions(load(OdometrySettings, wheels), topics=TopicChoice({"odometry": "joint_states"}))
    ours, own = (read_recording(DATA / "bags" / name, each) for each in (options, ReadOptions()))
    fused, alone, true = (
        np.unwrap([one.pose.yaw for one in track])
        for track in (ours.odometry, ours.gyro.wheels, own.odometry)
    )
    assert abs(fused[-1] - true[-1] + true[0]) < 0.2 < 3 < abs(alone[-1] - true[-1] + true[0])
    assert not codes(ours)
