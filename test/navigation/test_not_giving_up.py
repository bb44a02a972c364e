"""The mission waits, tries another way, and fails only when it must."""

import math

import numpy as np
import pytest
from home import DOOR, ONE_DOOR, ROOM, Home, box

from odometry_ros.core.geometry import STILL, Pose
from odometry_ros.core.records import Wall
from odometry_ros.navigation.status import HoldCause, State
from odometry_ros.simulation.people import Person

# The way through the far door is about 6 m longer.
TWO_DOORS = [*box(-1, -1.5, 3.5, 5), Wall(2, -1.5, 2, -0.45), Wall(2, 0.45, 2, 3.6), Wall(2, 4.5, 2, 5)]
FAR_DOOR = Wall(2, 3.6, 2, 4.5)


def trips_to_the_far_door(home):
    there = np.array([pose.y > 2.5 for pose in home.trail])
    return int((there[1:] & ~there[:-1]).sum())


@pytest.mark.parametrize("mapped", [ONE_DOOR, None], ids=["map", "no map"])
def test_it_waits_at_a_distance_before_a_shut_door_and_drives_on_when_that_opens(mapped):
    home = Home([*ONE_DOOR, DOOR], mapped).go(3, 0).holds().run(20)
    assert home.saying == "holding: an obstacle blocks the path" and home.command == STILL
    assert str(home.mission.report) == "waiting: an obstacle blocks the path"
    assert 0.8 < home.pose.x < 1.6
    home.world.remove_wall(DOOR)
    home.arrives(limit=12)


def test_it_waits_for_a_person_who_stands_on_the_goal():
    home = Home(ROOM, ROOM)
    home.world.add_person(person := Person([(2, 0)]))
    assert home.go(2, 0).holds().run(5).saying == "holding: something stands on the goal"
    home.world.remove_person(person)
    home.arrives(limit=10)


def test_it_fails_once_it_has_waited_for_blocked_timeout():
    home = Home([*ONE_DOOR, DOOR], ONE_DOOR, blocked_timeout=12.0).go(3, 0).holds()
    began = home.seconds
    assert home.finish().saying.startswith("failed: an obstacle blocks the path; gave up")
    assert (
        home.seconds - began == pytest.approx(12, abs=0.5)
        and home.follower.report.cause is HoldCause.OBSTACLE
    )


def test_it_goes_round_a_box_on_its_way_to_a_shut_door():
    home = Home([*ONE_DOOR, DOOR, *box(0.5, -0.2, 0.7, 0.2)], ONE_DOOR).go(3, 0).run(20)
    assert home.pose.x > 0.9 and not home.contacts and home.saying.startswith("holding")


def test_someone_who_pauses_in_the_door_causes_no_long_detour():
    home = Home(TWO_DOORS, TWO_DOORS).go(3, 0).run(1)
    home.world.add_person(person := Person([(2, 0)]))
    home.run(6).world.remove_person(person)
    assert trips_to_the_far_door(home.arrives()) == 0


def test_a_door_that_stays_shut_is_gone_round_even_if_it_opens_again():
    home = Home(TWO_DOORS, TWO_DOORS).go(3, 0).run(1)
    home.world.add_wall(DOOR)
    home.until(lambda: home.pose.y > 1.5, limit=20).world.remove_wall(DOOR)
    assert trips_to_the_far_door(home.arrives()) == 1


def test_it_does_not_swing_between_two_shut_doors():
    home = Home([*TWO_DOORS, DOOR, FAR_DOOR], TWO_DOORS, scan_range=2.5, blocked_timeout=20.0).go(3, 0)
    assert "blocked_timeout" in home.finish(limit=120).saying and trips_to_the_far_door(home) <= 1


def test_a_door_that_has_opened_out_of_sight_is_tried_before_the_goal_fails():
    home = Home([*TWO_DOORS, DOOR, FAR_DOOR], TWO_DOORS, scan_range=2.0, blocked_timeout=30.0).go(3, 0)
    home.until(lambda: home.pose.y > 2.8).world.remove_wall(DOOR)
    home.arrives(limit=80)


@pytest.mark.parametrize(
    "route", [[(1.5, -1.2), (1.5, 1.7)], [(3, 0.1), (0.9, 0.1)]], ids=["across", "head on"]
)
def test_it_keeps_a_polite_distance_from_a_person_who_walks(route):
    home = Home(ROOM, ROOM)
    home.world.add_person(person := Person(route, speed=0.6))
    home.go(2.8, -0.6)
    while home.follower.report.active and home.seconds < 60:
        legs = person.legs - complex(home.pose.x, home.pose.y)
        near_and_ahead = (np.abs(legs) < 0.35) & ((legs * np.exp(-1j * home.pose.yaw)).real > 0.15)
        assert not (near_and_ahead.any() and home.command.forward > 0.15)
        home.run(0.05)
    home.arrives()


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ((100, 80), "it is outside the map"),
        ((3.65, 0), "from an obstacle"),
        ((1.5, 1.4), "it is outside the mapped area"),
    ],
)
def test_a_goal_that_the_map_rules_out_fails_at_once(goal, reason):
    walls = [*ROOM, *box(1, 0.9, 2, 1.9)]
    home = Home(walls, walls).go(*goal)
    assert home.mission.report.state is State.FAILED and reason in home.saying


def test_a_far_goal_with_no_map_needs_no_large_grid_and_no_long_path():
    home = Home([Wall(1, -1, 1, 1)]).go(1000, 0).run(12)
    assert home.pose.x > 2 and not home.contacts
    assert home.mission.world.grid().cells.size < 20_000 and len(home.follower._path) < 2000


def test_short_waits_on_the_laps_of_a_route_do_not_add_up():
    home = Home(ONE_DOOR, ONE_DOOR, blocked_timeout=6.0)
    home.goal = Pose(3, 0, math.nan)
    home.driver.go([home.goal, Pose(0, 0, math.nan)] * 2 + [home.goal], home.pose)
    for _ in range(3):
        home.until(lambda: home.pose.x < 0.5).world.add_wall(DOOR)
        home.holds().run(3).world.remove_wall(DOOR)
        home.until(lambda: home.pose.x > 2.5)
    home.arrives()


@pytest.mark.parametrize("place", [(1.5, 0), (2.0, 0.1)])
def test_a_car_waits_for_someone_whom_it_has_no_room_to_pass(place):
    corridor = box(-1, -0.8, 5, 0.8)
    car = {"drive": "ackermann", "wheelbase": 0.3, "wheel_joints": ["left", "right", "steering"]}
    home = Home(corridor, corridor, **car).go(4, 0).run(1)
    home.world.add_person(person := Person([place]))
    assert not home.run(8).saying.startswith("failed")
    home.world.remove_person(person)
    home.arrives()


@pytest.mark.parametrize(("reach", "speed"), [(0.25, 0.4), (0.3, 0.8)])
def test_someone_who_paces_to_and_fro_in_an_open_room_is_driven_round(reach, speed):
    home = Home(ROOM, ROOM)
    home.world.add_person(Person([(1.5, -reach), (1.5, reach)], speed))
    home.go(3, 0).arrives(limit=40)


def test_a_path_from_someone_else_ends_the_planners_goal():
    home = Home(ROOM, ROOM).go(3, 0).run(1)
    home.goal = Pose(home.pose.x, 1.5, math.nan)
    home.follower.follow([home.pose, home.goal])
    assert home.arrives().mission.report.state is State.IDLE
