import json
from importlib import resources

import pytest
from nav_msgs.msg import Odometry
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from odometry_ros.cli import main
from odometry_ros.core.errors import InputError
from odometry_ros.formats.ros.messages import odometry_sample
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.values import WORLD

HOME = resources.files("odometry_ros.simulation") / "scenarios/home"
LAWN = resources.files("odometry_ros.simulation") / "scenarios/lawn"


def demo(out, scenario, *overrides):
    words = [word for override in overrides for word in ("-p", override)]
    code = main(["demo", "--scenario", scenario, "--out", str(out), "--no-report", *words])
    return code, json.loads((out / "summary.json").read_text())


def test_the_line_demo_completes_a_lap(ros, tmp_path):
    code, summary = demo(tmp_path, "line")
    assert code == 0 and summary["lap_completed"] and summary["path_length"] > 3.0
    assert summary["line_error"] < 0.015 and summary["goal_error"] < 0.03 and summary["warnings"] == []


def test_the_lawn_is_mown_by_gnss_through_a_stretch_of_poor_fixes(ros, tmp_path):
    first_stripe = (LAWN / "route.csv").read_text().splitlines()[:4]
    (tmp_path / "route.csv").write_text("\n".join(first_stripe))
    code, summary = demo(
        tmp_path, "lawn", f"route_file:={tmp_path}/route.csv", "poor_fix_times:=[10.0, 16.0]"
    )
    assert (code, summary["verdict"], summary["warnings"]) == (0, "good", [])
    assert summary["goal_error"] < 0.1 and summary["position_rmse"] < 0.1
    assert summary["final_pose"][:2] == pytest.approx((6.0, 0.5), abs=0.1)
    assert (tmp_path / "trajectory.gpx").exists()
    with AnyReader([tmp_path / "run.mcap"]) as bag:
        messages = bag.messages([each for each in bag.connections if each.topic == "/fix"])
        stated = [bag.deserialize(data, each.msgtype).position_covariance[0] for each, _, data in messages]
    assert stated[0] == stated[-1] < max(stated) / 100, "the fixes were good, poor, and good again"


def test_a_lost_line_fails_the_demo(ros, tmp_path, capsys):
    cannot_turn = "line_turn_rate:=0.01", "true_start_pose:=[0.4, 0.0, 0.0]"
    code, summary = demo(tmp_path, "line", *cannot_turn, "demo_step:=0.1")
    assert code == 1 and not summary["lap_completed"] and "the line is lost" in capsys.readouterr().err


def test_a_line_needs_a_light_sensor(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path), "-p", "demo_task:=line"]) == 2
    assert "light_ports" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("overrides", "bound"), [((), 0.03), (("brick_latency:=0.1",), 0.05)], ids=["usb", "slow"]
)
def test_the_nxt_demo_arrives_through_the_driver(ros, tmp_path, overrides, bound):
    code, summary = demo(tmp_path, "nxt", f"device:={tmp_path}/not_this_one", *overrides)
    assert code == 0 and summary["goal_error"] < bound and summary["warnings"] == []
    with AnyReader([tmp_path / "run.mcap"]) as bag:
        assert "/battery_state" in bag.topics and "/clock" not in bag.topics


def test_as_a_brick_the_simulator_leaves_the_wheels_topics_to_the_driver(ros, tmp_path):
    with pytest.raises(InputError, match="use_sim_time"):
        ros.start("robot_simulator", brick_link=str(tmp_path / "brick"), use_sim_time=True)
    node = ros.start("robot_simulator", brick_link=str(tmp_path / "brick"), light_ports=[1], wheel_slip=0)
    topics = {each.topic_name for each in (*node.publishers, *node.subscriptions)}
    assert "/landmarks" in topics and not topics & {"/joint_states", "/light", "/clock", "/cmd_vel"}
    truth = ros.listen(Odometry, "ground_truth")
    (tmp_path / "brick").write_bytes(bytes.fromhex("0c00 8004 ff 32 07 01 00 20 00000000"))
    ros.wait(lambda: truth and odometry_sample(truth[-1]).pose.x > 0.03)
    assert odometry_sample(truth[-1]).velocity.forward > 0


def test_in_the_home_the_robot_waits_for_the_door_and_arrives_with_no_contact(ros, tmp_path):
    code, summary = demo(tmp_path, "home")
    assert (code, summary["contacts"], summary["verdict"], summary["warnings"]) == (0, 0, "good", [])
    assert summary["goal_error"] < 0.03
    assert summary["position_rmse"] < 0.02
    assert 45 < summary["duration"] < 80, "the door opens at 45 s"
    assert set(summary["sources"]) == {"odometry", "scans", "truth"}


def test_with_mapping_the_home_starts_with_no_map_and_the_new_one_goes_among_the_results(
    ros, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "route.csv").write_text("x,y\n-1.4,0.6\n")
    own_map = (HOME / "map.yaml").read_text()
    code, summary = demo(tmp_path / "out", "home", "mapping:=true", "route_file:=route.csv", "demo_step:=0.1")
    assert (code, summary["verdict"], summary["warnings"]) == (0, "good", [])
    assert "scans" in summary["sources"]
    assert (tmp_path / "out" / "map.pgm").exists()
    assert {each.name for each in tmp_path.iterdir()} == {"out", "route.csv"}
    assert (HOME / "map.yaml").read_text() == own_map


def test_the_demo_lets_the_robot_wait_for_the_whole_blocked_timeout(ros, tmp_path, capsys):
    at_the_shut_door = "true_start_pose:=[3.1, -0.3, 1.6]", "door_times:=[0.0]"
    code, summary = demo(tmp_path, "home", *at_the_shut_door, "blocked_timeout:=25", "demo_step:=0.1")
    assert (code, summary["contacts"]) == (1, 0)
    assert "blocked_timeout of 25 s" in capsys.readouterr().err


def test_the_simulator_sends_the_time_between_beams_and_tells_of_a_door_that_shuts(ros):
    laser = {"scan_turning": True, "scan_rate": 5.0, "scan_beams": 100}
    node = ros.start("robot_simulator", walls_file=str(HOME / "walls.csv"), door_times=[0.5], **laser)
    node.pace.cancel()
    scans = ros.listen(LaserScan, "scan")
    layouts = ros.listen(String, WORLD, LATCHED)
    ros.wait(lambda: layouts and '"open door"' in layouts[-1].data)
    node.pace.reset()
    ros.wait(lambda: scans and '"door"' in layouts[-1].data)
    assert scans[0].time_increment == pytest.approx(0.002)


def test_a_map_named_from_the_home_folder_is_known_as_an_input(ros, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "landmarks.csv").write_text("id,x,y\n1,1,1\n2,1,-1\n")
    (tmp_path / "route.csv").write_text("x,y\n0.1,0\n")
    files = "-p", "landmarks_file:=~/landmarks.csv", "-p", "route_file:=~/route.csv"
    assert main(["demo", "--out", str(tmp_path), *files]) == 2
    assert "would be overwritten" in capsys.readouterr().err
