import json
import math
import os
import pty
import subprocess
import sys

import pytest
from geometry_msgs.msg import Twist as TwistMessage
from nav_msgs.msg import Odometry
from rover import pose_message
from std_msgs.msg import String

from odometry_ros.calibration.umbmark_session import UmbmarkSession
from odometry_ros.catalogue.umbmark_driver import UmbmarkDriverParameters
from odometry_ros.cli import main
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import STILL, Covariance, Pose, advance, between, compose, distance
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.core.settings import load
from odometry_ros.formats.tables.return_errors import add_return_error, open_return_errors, read_return_errors
from odometry_ros.nodes.support.base import LATCHED

UNATTENDED = {"errors_from": "localiser", "unattended": True}


class Floor:
    """A session, and a robot that turns 3% less than its odometry says."""

    def __init__(self, file, **values):
        values = {"errors_file": str(file), "square_side": 0.5, "square_runs": 1} | values
        self.session = UmbmarkSession(
            load(UmbmarkDriverParameters, values), open_return_errors, add_return_error
        )
        self.now, self.odometry, self.true = SECOND, Pose(3, -2, 2.5), Pose()
        self.silent = self.blocked = False
        self.track = []
        self.session.driver.localization = "tracking"
        self.tick()

    def tick(self):
        self.now += SECOND // 20
        if not self.silent:
            self.session.driver.observe(OdometrySample(self.now, self.odometry))
        self.session.driver.observe_located(OdometrySample(self.now, self.true))
        self.command = self.session.step(self.now)
        if self.command and not self.blocked:
            step = self.command.scaled(0.05)
            self.odometry = advance(self.odometry, step)
            self.true = advance(self.true, step._replace(turn=0.97 * step.turn))
            self.track.append(self.true)
        return self.command

    def until(self, status):
        for _ in range(5000):
            self.tick()
            if str(self.session.report).startswith(status):
                return str(self.session.report)
        raise AssertionError(str(self.session.report))

    def set_off(self):
        while not (self.tick() or STILL).forward > 0.1:
            if not self.session.moving:
                self.session.answer("go")

    def stays(self):
        return all(self.tick() is None for _ in range(200))


@pytest.fixture
def file(tmp_path):
    return tmp_path / "runs" / "errors.csv"


def test_typed_runs_are_saved_as_they_end_and_an_interrupted_test_resumes(file):
    floor = Floor(file, turn_threshold=2.0)
    assert floor.stays()
    start = floor.odometry
    floor.session.answer("go")
    floor.until("measure")
    assert min(pose.y for pose in floor.track) == pytest.approx(-0.5, abs=0.05)
    for wrong in ("go", "31 45", "nan 0", "0.1", "0 0 0 0", ""):
        with pytest.raises(InputError):
            floor.session.answer(wrong)
    floor.session.answer("-0,031 -0,045 2")
    end = between(start, floor.odometry)
    (run,) = read_return_errors(file, 0.5)
    assert run[1:] == pytest.approx((-0.031 - end.x, -0.045 - end.y, math.radians(2) - end.yaw), abs=1e-6)
    assert floor.stays()
    floor.set_off()  # and the battery dies

    with pytest.raises(InputError, match=r"side was 0\.5 m"):
        Floor(file, square_side=1.0)
    floor = Floor(file)
    assert str(floor.session.report).startswith("ready: run 2 of 2, ccw")
    floor.session.answer("go")
    floor.until("measure")
    floor.session.answer("0.01,0.02")
    first, second = read_return_errors(file, 0.5)
    assert first == run and second.direction == "ccw" and math.isnan(second.yaw)
    floor.session.answer("go")
    assert str(floor.session.report).startswith("done") and floor.stays()


def test_unattended_all_squares_stay_on_one_patch_of_floor(file):
    floor = Floor(file, square_runs=3, **UNATTENDED)
    floor.until("done")
    assert [run.yaw for run in read_return_errors(file, 0.5)] == pytest.approx([0.188, -0.188] * 3, abs=0.005)
    assert max(max(abs(pose.x - 0.25), abs(pose.y + 0.25)) for pose in floor.track) < 0.36


def test_only_a_tracking_localiser_and_the_users_leave_start_a_run(file):
    assert Floor(file, errors_from="localiser").stays()
    with pytest.raises(InputError, match="errors_from"):
        Floor(file, unattended=True)
    floor = Floor(file, errors_from="localiser")
    floor.session.driver.localization = "dead_reckoning"
    with pytest.raises(InputError, match="dead_reckoning"):
        floor.session.answer("go")
    assert floor.stays()


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        (lambda floor: setattr(floor, "silent", True), "stale"),
        (lambda floor: setattr(floor, "blocked", True), "no progress"),
        (lambda floor: setattr(floor, "odometry", Pose()), "reset"),
        (lambda floor: floor.session.driver.observe_status("lost"), "lost"),
    ],
)
def test_a_failure_stops_the_robot_until_the_user_speaks(file, mishap, reason):
    floor = Floor(file, **UNATTENDED)
    floor.set_off()
    place = floor.true
    mishap(floor)
    assert reason in floor.until("failed") and floor.command == STILL
    floor.silent = floor.blocked = False
    floor.session.driver.localization = "tracking"
    assert floor.stays() and distance(place, floor.true) < 0.15 and read_return_errors(file, 0.5) == []
    floor.true = compose(floor.true, Pose(5))
    floor.session.answer("go")
    assert "bring it back" in floor.until("failed")


def test_a_run_is_discarded_when_the_localisers_pose_jumps(file):
    floor = Floor(file, **UNATTENDED)
    floor.set_off()
    floor.true = compose(floor.true, Pose(0.0, 0.6))
    assert "the localiser's pose jumped" in floor.until("failed") and floor.command == STILL
    assert "put the robot on its start mark" in str(floor.session.report)
    assert floor.stays() and read_return_errors(file, 0.5) == []


def test_a_correction_after_a_blind_stretch_is_no_jump(file):
    floor = Floor(file, **UNATTENDED)
    floor.set_off()
    floor.session.driver.observe_status("dead_reckoning")
    floor.tick()
    floor.session.driver.observe_status("tracking")
    floor.true = compose(floor.true, Pose(0.0, 0.6))
    floor.until("starting: run 2")
    assert len(read_return_errors(file, 0.5)) == 1


def test_a_run_is_discarded_when_the_odometry_restarts_with_too_small_a_step_to_show(file):
    floor = Floor(file)
    floor.set_off()
    driver, before = floor.session.driver, floor.odometry
    floor.silent = True
    for _ in range(20):
        floor.tick()
    floor.odometry = before  # what the wheels did meanwhile is missing
    driver.observe(OdometrySample(floor.now, before, Covariance(yawyaw=1e-6)))
    assert "the odometry was reset" in floor.until("failed") and floor.command == STILL


def test_a_foreign_file_is_not_added_to(tmp_path):
    (tmp_path / "mine.csv").write_text("direction;x (mm);y (mm)\ncw;3;4\n")
    with pytest.raises(InputError, match="give another file"):
        Floor(tmp_path / "mine.csv")


def test_the_node_takes_answers_from_its_terminal_and_its_topic(ros, file):
    keyboard, terminal = pty.openpty()
    ros.callback(os.close, keyboard)
    take_terminal = "import os, runpy; os.open(os.ttyname(0), os.O_RDWR); runpy.run_module('odometry_ros')"
    words = ["nodes", "umbmark_driver", "-p", f"errors_file:={file}", "-p", "pose_timeout:=10.0"]
    node = subprocess.Popen(
        [sys.executable, "-c", take_terminal, *words], stdin=terminal, start_new_session=True
    )
    os.close(terminal)
    ros.own(node)
    statuses, commands = (
        ros.listen(String, "umbmark_driver/status", LATCHED),
        ros.listen(TwistMessage, "cmd_vel"),
    )
    odometry, answers = ros.publisher(Odometry, "odom"), ros.publisher(String, "umbmark_driver/answer")
    clock = ros.probe.get_clock()
    ros.probe.create_timer(0.05, lambda: odometry.publish(pose_message(clock.now().nanoseconds, (0, 0, 0))))
    ros.health("umbmark_driver", lambda message, _: message.startswith("ready"))
    assert commands == []

    def go_then(say_go, stop):
        again = ros.probe.create_timer(0.3, say_go)  # until odom has reached the node
        ros.wait(lambda: commands and commands[-1].linear.x > 0)
        again.cancel()
        stop()
        ros.wait(lambda: commands[-1] == TwistMessage())

    go_then(lambda: os.write(keyboard, b"go\n"), lambda: ros.call("umbmark_driver/cancel"))
    ros.wait(lambda: statuses[-1].data.startswith("canceled"))
    go_then(lambda: answers.publish(String(data="go")), node.terminate)
    assert node.wait(20) == 0


def test_the_demo_recovers_ed_and_eb_and_cuts_the_error_tenfold(ros, tmp_path):
    (tmp_path / "before.csv").write_text("left by an earlier demo")
    assert main(["demo", "--scenario", "umbmark", "--out", str(tmp_path), "-p", "square_runs:=1"]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["true_ed"], summary["true_eb"]) == pytest.approx((1.004, 1.015))
    assert summary["ed"] == pytest.approx(1.004, abs=0.0006) and summary["eb"] == pytest.approx(
        1.015, abs=0.002
    )
    assert summary["e_max_after"] < summary["e_max_before"] / 10
