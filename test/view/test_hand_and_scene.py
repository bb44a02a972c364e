import base64
import io
import json
import math

import numpy as np
import pytest
from PIL import Image

from odometry_ros.core.geometry import STILL, Pose
from odometry_ros.core.scans import Scan
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.view.commands import Command
from odometry_ros.view.hand import HandDrive
from odometry_ros.view.scene import Scene, grid_layer, scan_layer
from odometry_ros.wheels.drives import DriveKindSettings


def key(time, sender=0, forward=1.0, left=0.0, turn=0.0):
    return Command(sender, "drive", {"forward": forward, "left": left, "turn": turn, "time": time})


def hand(**chassis):
    return HandDrive(LimitSettings(), DriveKindSettings(**chassis))


@pytest.mark.parametrize("claimed", [10.0, 1e9], ids=["honest", "dated ahead"])
def test_silence_stops_the_robot_within_half_a_second_and_then_leaves_cmd_vel_alone(claimed):
    drive = hand()
    drive.hold(key(claimed), 10.0)
    assert drive.step(10.3).forward > 0
    assert [drive.step(10.45), drive.step(10.5)] == [STILL, None]  # a step comes every 0.05 s


def test_a_command_that_was_held_up_moves_nothing():
    drive = hand()
    drive.hold(key(10.0), 10.6)
    assert drive.step(10.6) is None


@pytest.mark.parametrize(
    ("kind", "top"),
    [("differential", (0.2, 0, 1)), ("mecanum", (0.1414, 0.1414, 1)), ("ackermann", (0.2, 0, 0.9122))],
)
def test_the_limits_of_speed_acceleration_and_steering_hold(kind, top):
    drive, speeds = hand(drive=kind), []
    for time in np.arange(0, 1, 0.05):
        drive.hold(key(time, forward=50.0, left=50.0, turn=50.0), time)
        speeds.append(drive.step(time))
    assert speeds[-1] == pytest.approx(top, abs=1e-4)
    assert np.diff([speed.forward for speed in speeds]).max() <= 0.5 * 0.05 + 1e-9


def test_one_browser_drives_at_a_time_and_after_a_stop_it_must_let_go_first():
    drive = hand()
    for command in key(0.0), key(0.0, sender=1, forward=-1.0), key(0.0, sender=1, forward=0.0):
        drive.hold(command, 0.0)
    assert drive.step(0.1).forward > 0
    drive.stop()
    drive.hold(key(0.2), 0.2)
    assert drive.step(0.2) == STILL
    for command in key(0.3, forward=0.0), key(0.3):
        drive.hold(command, 0.3)
    assert drive.step(0.3).forward > 0


@pytest.mark.parametrize("sender", [0, 1], ids=["whose link stalled", "that waited for its turn"])
def test_a_stop_also_holds_back_a_browser(sender):
    drive = hand()
    drive.hold(key(0.0), 0.0)
    drive.hold(key(0.0, sender=1), 0.0)
    assert drive.step(0.5) is None
    drive.stop()
    drive.hold(key(0.6, sender), 0.6)
    assert drive.step(0.6) is None


def test_a_large_map_is_shrunk_and_keeps_a_thin_wall():
    cells = np.zeros((1500, 3000), np.int8)
    cells[301, 600:], cells[900:] = 100, -1
    layer = grid_layer(Grid(Pose(1.0, 2.0), 0.05, cells))
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(layer["png"]))))
    assert picture.shape == (500, 1000) and float(layer["resolution"]) == pytest.approx(0.15)
    assert picture[[99, 100, 300], 200].tolist() == [1, 2, 0]
    assert layer["corners"][0] == pytest.approx((31.0, 17.0), abs=0.1)


def test_a_scan_is_placed_and_thinned_and_nan_never_reaches_a_browser():
    scene, ranges = Scene(), np.r_[math.nan, math.inf, np.full(5000, 2.0)]
    scene.show(
        scan=scan_layer(
            PlacedScan("", Scan(0, 0.0, 1e-9, ranges, 0.1, 8.0), Pose(), [Pose(1, 1, math.pi / 2)])
        ),
        seen=[math.nan],
    )
    frame = json.loads(scene.frame(0.0, {}))
    assert frame["scan"] == [[1.0, 3.0]] * 1000 and frame["seen"] == [None]


def test_each_beam_is_drawn_from_the_pose_of_its_moment():
    scan = Scan(0, 0.0, math.pi / 2, np.ones(2), 0.1, 8.0, beam_time=0.1)
    points = scan_layer(PlacedScan("", scan, Pose(), [Pose(), Pose(1, 0, math.pi / 2)]))
    np.testing.assert_allclose(points, [(1, 0), (0, 0)], atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "command", "words"),
    [
        ("differential", key(1.0, forward=0.0, left=1.0), "cannot move sideways"),
        ("ackermann", key(1.0, forward=0.0, turn=1.0), "cannot turn on the spot"),
        ("differential", key(0.0), "too slow"),
    ],
)
def test_a_key_that_moves_nothing_is_explained_once(kind, command, words):
    drive = hand(drive=kind)
    answers = [drive.hold(command, 1.0) for _ in range(5)]
    assert [words in answer for answer in answers if answer] == [True]


def test_a_second_driver_and_one_who_was_stopped_are_told_why_nothing_moves():
    drive = hand()
    assert not drive.hold(key(0.0), 0.0)
    assert "Someone else" in drive.hold(key(0.0, sender=1), 0.0)
    drive.stop()
    assert "pressed Stop" in drive.hold(key(0.1), 0.1)


def test_a_notice_reaches_only_the_browser_that_it_answers():
    scene = Scene()
    scene.tell(1, "No.", good=False)
    assert ["notice" in json.loads(scene.frame(0.0, {}, browser)) for browser in (0, 1)] == [False, True]
