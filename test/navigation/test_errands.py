"""Patrols and taught routes, driven by the mission and the follower."""

import math
from itertools import groupby, pairwise

import numpy as np
import pytest
from home import DOOR, ONE_DOOR, ROOM, STEP, Home, box

from odometry_ros.core.geometry import Pose, Twist, distance
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.records import Wall
from odometry_ros.core.routes import Waypoint
from odometry_ros.navigation.status import State
from odometry_ros.navigation.taught import simplified

NAN = math.nan
CUPBOARD = box(0.7, 1.2, 1.3, 1.8)


def run(home, route, laps=1, limit=120):
    home.driver.go([Waypoint(*row) for row in route], home.believed, laps)
    home.planner_said = set()
    home.until(lambda: home.planner_said.add(str(home.mission.report)) or home.mission.errand.outcome, limit)
    home.run(0.2)
    assert (home.contacts, home.command) == (0, Twist())
    return home.mission.errand


def stays(home, x, y):
    near = (distance(pose, Pose(x, y)) < 0.03 for pose in home.trail)
    return [len(list(steps)) * STEP for is_near, steps in groupby(near) if is_near]


def line(*corners):
    """A recording: a point every centimetre, with noise, and a robot that stands at each corner."""
    points = []
    for start, end in pairwise(corners):
        points += [start] * 30 + list(np.linspace(start, end, round(abs(end - start) / 0.01)))
    noise = np.random.default_rng(0).normal(0, 0.002, (len(points), 2))
    return [
        Pose(point.real + dx, point.imag + dy, NAN) for point, (dx, dy) in zip(points, noise, strict=True)
    ]


def misses(poses, corners):
    taught = Polyline([Pose(corner.real, corner.imag) for corner in corners])
    return [taught.nearest(pose)[0] for pose in poses]


def test_a_patrol_stands_at_its_stops_and_goes_on_past_one_that_the_map_rules_out():
    home = Home(ROOM + CUPBOARD, ROOM + CUPBOARD)
    route = [(0.6, 0, NAN, 2, "desk"), (1, 1.5, NAN, 1, "cupboard"), (0, 0.4, NAN, 0, "door")]
    errand = run(home, route, laps=2)
    assert errand.outcome.state is State.ARRIVED
    assert [seconds >= 2 for seconds in stays(home, 0.6, 0)] == [True, True]
    assert "paused: at desk in lap 1 of 2" in home.planner_said
    assert [skip.partition(":")[0] for skip in errand.skips] == [
        f"skipped cupboard in lap {n} of 2" for n in (1, 2)
    ]


def test_a_stop_that_stays_blocked_is_skipped():
    home = Home([*ONE_DOOR, DOOR], ONE_DOOR, blocked_timeout=2.0)
    errand = run(home, [(2.8, 0, NAN, 1, "store"), (1, 0.5, NAN, 0, "desk")])
    assert errand.outcome.state is State.ARRIVED
    assert distance(home.pose, Pose(1, 0.5)) < 0.03
    assert str(home.mission.report).startswith("idle: skipped store: an obstacle blocks")


def test_an_endless_patrol_with_no_stop_in_reach_fails():
    home = Home(ROOM + CUPBOARD, ROOM + CUPBOARD)
    errand = run(home, [(1, 1.5, NAN, 1), (9, 9, NAN, 1)], laps=0)
    assert "outside the map" in errand.outcome.reason or "unreachable" in errand.outcome.reason


def test_a_bad_click_is_refused_alone_and_the_last_can_be_taken_back():
    home = Home(ROOM + CUPBOARD, ROOM + CUPBOARD).go(0.5, 0)
    for place in (1, 1.5), (0.5, 0.5), (2, 0):
        home.mission.extend([Pose(*place, NAN)], home.pose)
        home.run(STEP)
    assert str(home.mission.report).startswith("planned: skipped waypoint 2: (1.00, 1.50) is unreachable")
    home.mission.take_back()
    home.goal = Pose(0.5, 0.5)
    home.run(STEP).arrives()


def test_a_taught_route_is_kept_to_round_corners_out_and_back_and_close_to_a_wall():
    walls = [*ROOM, Wall(0.2, -0.21, 1.5, -0.21)]
    corners = 0j, 1.2 + 0j, 1.2 + 0.8j, 1.2 + 0.4j, 0.4j
    home = Home(walls, walls)
    assert home.given.clearance(np.array([1 + 0j]), 1)[0] == pytest.approx(0.17, abs=0.015)
    assert run(home, line(*corners)).outcome.state is State.ARRIVED
    assert max(misses(home.trail, corners)) < 0.03
    assert max(pose.y for pose in home.trail) > 0.77
    assert len(home.driver.paths) == 1


def test_a_taught_route_is_left_only_where_it_is_blocked():
    corners = 0j, 3 + 0j, 3 + 0.5j
    home = Home(ROOM + box(1.4, -0.15, 1.7, 0.15), ROOM)
    assert run(home, line(*corners)).outcome.state is State.ARRIVED
    assert max(misses([pose for pose in home.trail if not 0.5 < pose.x < 2.5], corners)) < 0.03


def test_simplifying_keeps_stops_and_ends():
    route = [Waypoint(*pose) for pose in line(0j, 2 + 0j)]
    route[100] = route[100]._replace(pause=3.0, name="tap")
    short = simplified(route)
    assert len(short) < 15
    assert {route[0], route[100], route[-1]} <= set(short)


@pytest.mark.parametrize("drive", [{}, {"allow_reversing": True}])
def test_a_drive_by_hand_is_repeated(drive):
    teacher = Home(ROOM)
    for seconds, twist in (2, Twist(0.3)), (2, Twist(0.2, 0, 0.8)), (1.5, Twist(-0.2)), (1, Twist(turn=1.5)):
        teacher.run(seconds, twist)
    teacher.run(2, Twist(0.3))
    home = Home(ROOM, **drive)
    assert run(home, teacher.trail).outcome.state is State.ARRIVED
    assert (
        max(misses(home.trail, [complex(*pose[:2]) for pose in teacher.trail[::3] + teacher.trail[-1:]]))
        < 0.03
    )
    assert any(command.forward < -0.1 for command in home.commands) == bool(drive)
