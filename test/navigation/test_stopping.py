"""When the follower stops, and what it says."""

import contextlib
import math
from itertools import pairwise

import pytest
from plant import Drive, Flaws

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import STILL, Covariance, Pose, Twist
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.navigation.control.pose_jumps import PoseJumpMonitor
from odometry_ros.navigation.status import Report, State

LINE = [(0, 0), (2, 0)]


def test_a_cancel_gives_zero_at_once():
    drive = Drive().follow(LINE).run(2)
    assert drive.command.forward == 0.2
    assert drive.follower.end(drive.now, Report(State.CANCELED)) == STILL
    assert (str(drive.follower.report), drive.follower.report.active) == ("canceled", False)


@pytest.mark.parametrize(
    "route", [LINE, [(0, 0), (-2, 0)], [(0, 0, 3)]], ids=["driving", "turning", "at the goal"]
)
@pytest.mark.parametrize("replanned", [False, True])
def test_blocked_wheels_give_zero_and_a_failure(route, replanned):
    drive = Drive(flaws=Flaws(jitter=0.001)).follow(route).run(1)
    drive.blocked = True
    while drive.run(1).follower.report.active and drive.seconds < 20:
        if replanned:
            drive.follow([drive.pose._replace(yaw=drive.seconds), route[-1]])
    assert str(drive.follower.report).startswith("failed: no progress")
    assert drive.command == STILL
    assert drive.seconds <= 8


def test_a_robot_that_is_blocked_just_short_of_the_goal_has_not_arrived():
    drive = Drive().follow(LINE)
    drive.until(lambda: drive.pose.x > 1.97).blocked = True
    assert drive.finish().follower.report.state is State.FAILED


def test_a_robot_with_swapped_motors_is_stopped():
    drive = Drive(flaws=Flaws(turn_scale=-1)).follow([(0, 0), (0, 1)]).finish()
    assert drive.follower.report.state is State.FAILED
    assert drive.seconds < 20


def test_a_slow_robot_is_not_taken_for_a_blocked_one():
    drive = Drive(max_linear_velocity=0.005, max_angular_velocity=0.03).follow([(0, 0), (0.1, 0, 0.5)])
    assert str(drive.finish().follower.report) == "arrived"


def test_a_large_correction_of_the_pose_is_not_taken_for_a_lack_of_progress():
    drive = Drive().follow([(0, 0), (3, 0)]).run(8)
    drive.offset = (-1.4, 0.5)
    assert str(drive.finish().follower.report) == "arrived"
    assert drive.pose[:2] == pytest.approx((4.4, -0.5), abs=0.01)


def test_a_stale_pose_holds_the_robot_until_a_fresh_one_comes():
    drive = Drive().follow(LINE).run(2)
    drive.silent = True
    assert drive.run(0.56).command == STILL
    assert str(drive.run(20).follower.report).startswith("holding: the pose is stale")
    drive.silent = False
    assert drive.until(lambda: drive.command.forward).command.forward <= 0.025 + 1e-9
    assert str(drive.finish().follower.report) == "arrived"


@pytest.mark.parametrize(("now", "stamp"), [(1.7e9, 3617.6), (3617.6, 1.7e9)])
def test_a_pose_on_another_clock_means_standing_still(now, stamp):
    follower = Drive().follow(LINE).follower
    assert follower.step(round(now * SECOND), round(stamp * SECOND), Pose()) == STILL
    assert follower.report.state is State.HOLDING
    assert "use_sim_time" in str(follower.report)


def test_a_paused_clock_changes_nothing():
    drive = Drive().follow(LINE).run(0.2)
    assert {drive.follower.step(drive.now, drive.now, drive.pose) for _ in range(600)} == {drive.command}
    assert str(drive.finish().follower.report) == "arrived"


def test_arrival_is_latched_while_the_distance_jitters_about_the_tolerance():
    drive = Drive(goal_tolerance=0.05, max_angular_acceleration=2, max_angular_velocity=3)
    drive.offset = (0.049, 0)
    drive.run(0.1).follow([(0, 0, 2)])
    errors = []
    while drive.run(0.05).follower.report.active and drive.seconds < 20:
        drive.offset = (0.1 - drive.offset[0], 0)
        errors.append(2 - drive.pose.yaw)
    assert str(drive.follower.report) == "arrived"
    assert all(command.forward == 0 and command.turn >= 0 for command in drive.commands)
    rates = [command.turn for command, error in zip(drive.commands, errors, strict=False) if error <= 0.05]
    assert max(rates) <= 0.447


def test_a_robot_that_is_carried_off_during_its_last_turn_comes_back():
    drive = Drive().follow([(0, 0, 3)]).run(1)
    drive.offset = (0.5, 0)
    assert str(drive.finish().follower.report) == "arrived"
    assert drive.pose == pytest.approx((-0.5, 0, 3), abs=0.02)


def test_a_goal_that_keeps_slipping_away_is_given_up():
    drive = Drive(goal_tolerance=0.005).follow([(0, 0), (0.3, 0)])
    while drive.run(0.05).follower.report.active and drive.seconds < 100:
        if [command == STILL for command in drive.commands[-3:]] == [False, True, True]:
            drive.offset = (drive.offset[0] - 0.03 * math.cos(drive.pose.yaw), 0)
    assert "cannot get nearer" in str(drive.follower.report)
    assert drive.command == STILL


def test_a_late_cycle_is_no_leap_in_velocity():
    follower = Drive().follow(LINE).follower
    speeds = [follower.step(stamp, stamp, Pose()).forward for stamp in (SECOND, 2 * SECOND, 3 * SECOND)]
    assert all(0 < after - before < 0.04 for before, after in pairwise([0.0, *speeds]))


@pytest.mark.parametrize(
    ("before", "gap", "waits"), [("tracking", 0, True), ("tracking", 2, False), ("", 0, False)]
)
def test_a_jump_is_waited_out_only_if_a_running_localiser_follows_a_carry(before, gap, waits):
    monitor = PoseJumpMonitor(0.5, "odom")
    monitor.on_status(before)
    monitor.on_command(0, Twist(0.01))
    monitor.on_pose("map", OdometrySample(0, Pose()))
    monitor.on_status("dead_reckoning")
    for step in range(1, 100):
        monitor.on_pose(
            "map", OdometrySample(gap * SECOND + step * SECOND // 10, Pose(2, 0), Covariance(xx=1))
        )
    with contextlib.nullcontext() if waits else pytest.raises(JobError, match="the pose jumped"):
        assert monitor.in_doubt()
