"""The follower on each kind of drive, in closed loop with the simulator's body."""

import math
import random
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from plant import CYCLE, TICK, Drive, Flaws, gap_to, poses

from odometry_ros.catalogue.path_planner import PathPlannerParameters
from odometry_ros.core.geometry import ORIGIN, STILL, Pose, between, distance, wrap
from odometry_ros.core.settings import load
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.navigation.control.course import Course, CourseSettings
from odometry_ros.navigation.control.holonomic import HolonomicPursuit
from odometry_ros.navigation.control.limits import LimitSettings
from odometry_ros.navigation.control.pursuit import Pursuit
from odometry_ros.navigation.planning.direct_path import direct_path
from odometry_ros.navigation.planning.smoothing import SmootherSettings, smooth
from odometry_ros.simulation.robot import Body, BodySettings

CONFIG = Path(__file__).parents[2] / "config"
CARS, SIDEWAYS = ["ackermann", "tricycle"], ["omni", "mecanum"]
LATE = Flaws(pose_rate=10, delay=0.1, jitter=0.002)
WIDE = [(0, 0), (2, 0), (2, 2), (0, 2.5, math.pi)]
# x, y and heading; turn and distance for turn-then-drive; forward, left and turn for omnidirectional.
TABLE = [
    (1, 0, 0, 0, 1, 1, 0, 0),
    (1.7075, 0.7075, 45, 45, 1.000556, 0.7075, 0.7075, 45),
    (2.7075, 0.7075, 0, -45, 1, 0.707107, -0.707107, -45),
    (2.7075, 1.7075, 90, 90, 1, 0, 1, 90),
    (1.9575, 1.7075, 180, 90, 0.75, 0, 0.75, 90),
    (2.9575, 2.415, 45, -144.7206, 1.224972, -1, -0.7075, -135),
]
STEPS = [ORIGIN, *(Pose(x, y, math.radians(heading)) for x, y, heading, *_ in TABLE)]


class Robot(Drive):
    def __init__(self, name, start=(0, 0, 0), flaws=None, **parameters):
        self.values = read_parameters([CONFIG / f"{name}.yaml"]).of("waypoint_follower") | parameters
        super().__init__(start, flaws, **self.values)
        self.build = load(BodySettings, self.values | {"true_start_pose": start})
        self.body = Body(self.build, np.random.default_rng(1))

    def smoothed(self, route):
        return smooth(poses(route), load(SmootherSettings, self.values))

    def go(self, route):
        """Through the planner and the smoother."""
        planner = load(PathPlannerParameters, self.values)
        self.path = self.smoothed(direct_path(planner, self.pose, poses(route)))
        return self.follow(self.path)

    def rests(self):
        """The poses at which it set off, and the last."""
        moving = [False, *(bool(command.forward or command.left) for command in self.commands)]
        cycles = [n for n, (before, now) in enumerate(pairwise(moving)) if now and not before]
        return [*(self.trail[(n + 1) * round(CYCLE / TICK)] for n in cycles), self.pose]

    def check(self, goal):
        controller, geometry = self.settings, self.build.geometry
        limits = controller.limits
        assert (str(self.follower.report), self.command) == ("arrived", STILL)
        assert math.dist(self.pose[:2], goal[:2]) <= controller.goal_tolerance
        assert len(goal) == 2 or abs(wrap(self.pose.yaw - goal[2])) <= controller.yaw_tolerance
        for before, now in pairwise([STILL, *self.commands]):
            assert math.hypot(*now[:2]) <= limits.max_linear_velocity + 1e-9
            assert abs(now.turn) <= limits.max_angular_velocity + 1e-9
            assert math.dist(now[:2], before[:2]) <= limits.max_linear_acceleration * CYCLE + 1e-9
            assert abs(now.turn - before.turn) <= limits.max_angular_acceleration * CYCLE + 1e-9
            assert abs(now.turn) * geometry.tightest_radius <= abs(now.forward) + 1e-12
            if not geometry.holonomic:
                assert now.left == 0
                assert now.forward >= 0 or controller.allow_reversing

    def _move(self):
        if self.ticks % 5 == 0 and not self.blocked:  # the command holds for a cycle
            self.body.drive(self.command, CYCLE)
        self.pose = self.body.pose
        self.trail.append(self.pose)

    def _sense(self):
        if self.ticks % 5 == 0:
            super()._sense()


def test_the_six_steps_are_worked_out_for_a_robot_that_turns_and_then_drives():
    pose = ORIGIN
    for track, row in zip(Course(STEPS, CourseSettings(), ORIGIN, False, None).tracks, TABLE, strict=True):
        yaw = Pursuit(track, LimitSettings(), 0.0, 0.01).heading(pose)
        assert math.degrees(wrap(yaw - pose.yaw)) == pytest.approx(row[3], abs=1e-4)
        assert track.length == pytest.approx(row[4], abs=1e-6)
        pose = track.end._replace(yaw=yaw)
    assert math.degrees(STEPS[-1].yaw - pose.yaw) == pytest.approx(9.7206, abs=1e-4)


def test_the_six_steps_are_worked_out_for_an_omnidirectional_robot():
    tracks = Course(STEPS, load(CourseSettings, {"drive": "omni"}), ORIGIN, False, None).tracks
    for track, row in zip(tracks, TABLE, strict=True):
        glide = HolonomicPursuit(track, LimitSettings(), 0.0, 0.01)
        glide.observe(track.start, 0.0)
        motion = glide.motion(STILL)
        assert motion.scaled(track.length / math.hypot(*motion[:2]))[:2] == pytest.approx(row[5:7], abs=1e-6)
        assert math.degrees(wrap(glide.wanted_yaw()[0] - track.start.yaw)) == pytest.approx(row[7])
        assert np.sign(motion.turn) == np.sign(row[7])


def test_the_six_steps_are_driven_by_turning_and_then_driving():
    robot = Robot("nxt").follow(STEPS).finish()
    robot.check(STEPS[-1])
    rests = robot.rests()
    yaws = [0.0, *(pose.yaw for pose in rests)]
    turns = [math.degrees(wrap(after - before)) for before, after in pairwise(yaws)]
    # It sets off while the last degrees of each turn run out.
    assert turns == pytest.approx([*(row[3] for row in TABLE), 9.7206], abs=8)
    assert [distance(*leg) for leg in pairwise(rests)] == pytest.approx([row[4] for row in TABLE], abs=0.01)


@pytest.mark.parametrize("name", SIDEWAYS)
def test_the_six_steps_are_driven_straight_while_turning(name):
    robot = Robot(name).follow(STEPS).finish()
    robot.check(STEPS[-1])
    for leg, row in zip(pairwise(robot.rests()), TABLE, strict=True):
        step = between(*leg)
        assert step[:2] == pytest.approx(row[5:7], abs=0.03)
        assert math.degrees(step.yaw) == pytest.approx(row[7], abs=2)
    assert max(gap_to(STEPS, pose) for pose in robot.trail[::20]) < 0.015
    assert sum(abs(command.turn) for command in robot.commands if not any(command[:2])) * CYCLE < 0.1


@pytest.mark.parametrize("name", [*SIDEWAYS, *CARS, "nxt", "pioneer_p3dx", "skid_steer"])
def test_each_sample_config_drives_a_route_without_a_stop(name):
    robot = Robot(name, (0, 0, 0.3), LATE, true_separation_multiplier=1.4 if name == "skid_steer" else 1.02)
    robot.go(WIDE).finish().check(WIDE[-1])
    assert len(robot.rests()) == 2
    assert max(gap_to(robot.path, pose) for pose in robot.trail[::40]) < 0.03


@pytest.mark.parametrize("limits", [{}, {"max_linear_velocity": 1.0, "max_angular_velocity": 3.0}])
def test_a_smoothed_path_keeps_the_headings_of_a_robot_that_moves_sideways(limits):
    robot = Robot("mecanum", allow_reversing=True, **limits).go(STEPS).finish()
    robot.check(STEPS[-1])
    assert len(robot.rests()) == 2
    assert max(gap_to(robot.path, pose) for pose in robot.trail[::40]) < 0.03
    for waypoint in STEPS:
        nearest = min(robot.trail, key=lambda pose: distance(pose, waypoint))
        assert abs(wrap(nearest.yaw - waypoint.yaw)) < 0.2


def test_a_robot_that_moves_sideways_turns_only_where_it_is_told_to():
    robot = Robot("omni", (0, 0, 1)).go([(0.5, 0), (0.5, -0.5)]).finish()
    robot.check((0.5, -0.5, 1))
    assert max(abs(pose.yaw - 1) for pose in robot.trail) < 0.03


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("seed", range(6))
def test_a_car_reaches_any_goal_pose_through_the_planner(name, seed):
    chance = random.Random(seed)
    goal = chance.uniform(-1.5, 1.5), chance.uniform(-1.5, 1.5), chance.uniform(-3, 3)
    robot = Robot(name, flaws=LATE, allow_reversing=seed % 2 == 1, max_linear_velocity=0.6)
    robot.go([goal]).finish().check(goal)


def test_the_planners_own_curves_make_no_corner_too_tight():
    route = [(1.37, 1.34), (3.38, 1.44, 1.7)]
    robot = Robot("ackermann", (0, 0, -1.7), max_linear_velocity=0.5).go(route).finish()
    robot.check(route[-1])
    assert robot.passed(route[0]) < 0.03


def test_a_car_backs_up_only_where_allowed():
    route = [(0, 0, 0), (1, 0, 0), (0.3, 0, 0)]
    robot = Robot("ackermann", allow_reversing=True).go(route).finish()
    robot.check(route[-1])
    assert robot.travelled() == pytest.approx(1.7, abs=0.03)
    assert "too tight at (1.00, 0.00)" in str(Robot("ackermann").follow(route).finish().follower.report)


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ([(0, 0), (2, 0), (2, 2)], r"at \(2.00, 0.00\).*needs 0.59 m.*max_deviation"),
        ([(0, 0, 0), (1, 0, 0), (1, 0, 1), (2, 1.5, 1)], r"at \(1.00, 0.00\).*on the spot"),
        ([(0, 0), (0, 2)], r"at \(0.00, 0.00\).*robot's heading"),
        ([(0, 0.5), (2, 0.5)], r"at \(0.00, 0.50\).*loop"),
        ([(0.55 * math.sin(n / 20), 0.55 - 0.55 * math.cos(n / 20)) for n in range(40)], "radius is 0.55 m"),
    ],
)
def test_a_car_refuses_a_path_that_is_too_tight_before_it_moves(route, words):
    robot = Robot("ackermann").follow(route).finish()
    assert re.match(f"failed: .*{words}", str(robot.follower.report))
    assert set(robot.commands) == {STILL}


@pytest.mark.parametrize(
    ("deviation", "outcome"), [(0.2, "failed: the path is too tight"), (0.26, "arrived")]
)
def test_corners_are_rounded_for_a_car_as_far_as_the_deviation_allows(deviation, outcome):
    robot = Robot("ackermann", max_deviation=deviation).go([(1, 0), (1, 1.5)]).finish()
    assert gap_to(robot.path, (1, 0)) == pytest.approx(deviation)
    assert max(distance(*pair) for pair in pairwise(robot.path)) < 0.0202
    assert str(robot.follower.report).startswith(outcome)


def test_a_car_drives_to_the_beginning_of_a_path():
    robot = Robot("ackermann", (-2, 1, 0)).follow([(0, 0), (1, 0, 0)]).finish()
    robot.check((1, 0, 0))
    assert robot.passed((0, 0)) < 0.02


@pytest.mark.parametrize(
    ("yaw", "jump", "remedy"), [(1.0, 0.0, "yaw_tolerance"), (math.nan, 0.1, "goal_tol")]
)
def test_a_car_says_when_it_ends_off_the_goal(yaw, jump, remedy):
    robot = Robot("ackermann").follow([(0, 0), (0.5, 0, yaw)])
    robot.until(lambda: robot.pose.x > 0.47).offset = (0, jump)
    assert re.match(f"failed: stopped .* from the goal.*{remedy}", str(robot.finish().follower.report))
    assert robot.command == STILL


@pytest.mark.parametrize("name", ["omni", "ackermann"])
def test_replanning_causes_no_stutter_on_any_drive(name):
    robot, goal = Robot(name, flaws=LATE), (2, 0.4, 0.3)
    while robot.go([goal]).run(0.5).follower.report.active and robot.seconds < 30:
        pass
    robot.check(goal)
    assert min(math.hypot(*command[:2]) for command in robot.commands[20:180]) > 0.19


@pytest.mark.parametrize("name", ["omni", "tricycle"])
def test_a_loop_is_driven_in_full_on_any_drive(name):
    route = [(0.3 * math.sin(n * math.pi / 30), 0.3 - 0.3 * math.cos(n * math.pi / 30)) for n in range(121)]
    robot = Robot(name).follow(route).finish()
    robot.check((0, 0))
    assert robot.travelled() == pytest.approx(1.2 * math.pi, rel=0.04)


@pytest.mark.parametrize("name", ["mecanum", "ackermann"])
def test_blocked_wheels_stop_any_drive(name):
    robot = Robot(name, flaws=LATE).go([(2, 1, 1)]).run(1)
    robot.blocked = True
    assert str(robot.finish().follower.report).startswith("failed: no progress")
    assert robot.command == STILL
