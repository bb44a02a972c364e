import json
import subprocess
import sys

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import JointState

from odometry_ros.cli import main
from odometry_ros.core.records import Estimate
from odometry_ros.estimation.engine.timeline import Timeline
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.ros.messages import odometry_sample
from odometry_ros.formats.tables.trajectories import write_trajectories


def test_the_demo_arrives_and_its_recording_replays_to_the_live_track(ros, tmp_path, monkeypatch):
    live, take_settled = [], Timeline.take_settled

    def watch(timeline):
        settled = take_settled(timeline)
        live.append((timeline, settled))
        return settled

    monkeypatch.setattr(Timeline, "take_settled", watch)
    out = tmp_path / "demo"
    assert main(["demo", "--seed", "7", "--out", str(out)]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["goal_error"] < 0.02 and summary["dead_reckoning_final_error"] > 0.5
    assert summary["contacts"] == 0 and 20 < summary["duration"] < 45
    assert "Goal error" in (out / "report.html").read_text()
    with AnyReader([out / "run.mcap"]) as bag:
        wanted = (
            "joint_states odom odometry/map ground_truth landmarks path path_smoothed cmd_vel tf tf_static"
        )
        assert {f"/{topic}" for topic in wanted.split()} <= set(bag.topics)

    node = live[0][0]
    settled = [
        r for timeline, results in live if timeline is node for r in results if isinstance(r, Estimate)
    ]
    (tmp_path / "live").mkdir()
    write_trajectories(tmp_path / "live", settled)
    again = ["replay", out / "run.mcap", "--params", out / "params.yaml", "--out", tmp_path, "--no-report"]
    assert main(list(map(str, again))) == 0
    assert len(settled) > 1000
    assert (
        (tmp_path / "trajectory.csv").read_text().startswith((tmp_path / "live/trajectory.csv").read_text())
    )


def test_the_demo_will_not_drive_where_another_robot_is(ros, tmp_path):
    ros.probe.create_publisher(JointState, "joint_states", 1)
    commands = ros.listen(Twist, "cmd_vel", connected=False)
    words = [sys.executable, "-m", "odometry_ros", "demo", "--out", tmp_path]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "ROS_DOMAIN_ID" in done.stderr
    ros.executor.spin_once(timeout_sec=0)
    assert not commands


def test_an_unknown_scenario_lists_the_known_ones(capsys, tmp_path):
    assert main(["demo", "--scenario", "moon", "--out", str(tmp_path)]) == 2
    assert "default" in capsys.readouterr().err


@pytest.mark.parametrize("stamped", [False, True])
def test_the_simulator_obeys_a_command_only_until_its_timeout(ros, stamped):
    ros.start("robot_simulator", use_sim_time=True, speed=4, wheel_slip=0, enable_stamped_cmd_vel=stamped)
    truth = ros.listen(Odometry, "ground_truth")
    command = Twist()
    command.linear.x = 0.2
    command = TwistStamped(twist=command) if stamped else command
    ros.publisher(type(command), "cmd_vel").publish(command)
    ros.wait(lambda: truth and odometry_sample(truth[-1]).velocity.forward > 0.1)
    ros.wait(lambda: odometry_sample(truth[-1]).velocity.forward < 1e-4)
    assert odometry_sample(truth[-1]).pose.x == pytest.approx(0.2 * 0.5, abs=1e-3)


@pytest.mark.parametrize("mistake", ["sensor_mount", "map_mirrored"])
def test_a_robot_that_is_set_up_wrongly_stops_and_says_why(ros, tmp_path, mistake):
    long_steps = "-p", "demo_step:=0.1"  # most of this run is spent standing still
    assert main(["demo", "--mistake", mistake, "--out", str(tmp_path), "--no-report", *long_steps]) == 1
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["verdict"] == "failed" and summary["path_length"] < 0.5
    assert mistake in [problem["code"] for problem in summary["problems"]]


def test_a_demo_that_is_interrupted_while_it_replays_leaves_the_earlier_results(ros, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "route.csv").write_text("x,y\n0.1,0\n")
    out = tmp_path / "out"
    out.mkdir()
    for name in "run.mcap", "summary.json", "params.yaml":
        (out / name).write_text("earlier")
    monkeypatch.setattr("odometry_ros.cli.results.write_summary", interrupt)
    assert main(["demo", "--out", str(out), "-p", f"route_file:={tmp_path / 'route.csv'}"]) == 130
    assert [each.read_text() for each in out.iterdir()] == ["earlier"] * 3


def test_a_demo_that_maps_gives_the_plain_name_to_its_map_and_not_to_its_input(ros, tmp_path):
    (tmp_path / "route.csv").write_text("x,y\n0.6,0\n")
    (tmp_path / "two.csv").write_text("id,x,y\n1,0.4,-0.7\n2,2.0,-0.6\n")
    values = [
        f"route_file:={tmp_path / 'route.csv'}",
        f"landmark_ekf:landmarks_file:={tmp_path / 'two.csv'}",
        "mapping:=true",
    ]
    words = ["demo", "--no-report", "--out", str(tmp_path / "out")]
    assert main([*words, *(word for value in values for word in ("-p", value))]) == 0
    assert len(read_landmarks(tmp_path / "out/landmarks.csv")) > 2
    assert len(read_landmarks(tmp_path / "out/given_landmarks.csv")) == 2
