"""The obstacles that the planner knows are those of the room."""

import math

import numpy as np
import pytest
from home import DOOR, ONE_DOOR, ROOM, Home, box

from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.records import Status, Wall
from odometry_ros.simulation.people import Person

CRATE = box(1, -0.2, 1.4, 0.2)


def phantoms(home):
    """The sensed cells that lie over 10 cm from any wall."""
    walls = np.array(home.world.solids.walls)
    starts, spans = walls[:, 0] + 1j * walls[:, 1], (walls[:, 2:] - walls[:, :2]) @ [1, 1j]
    offsets = home.sensed()[:, None] - starts
    gaps = np.abs(offsets - np.clip((offsets / spans).real, 0, 1) * spans)
    return int((gaps.min(axis=1, initial=math.inf) > 0.1).sum())


@pytest.mark.parametrize("command", [Twist(turn=1.5), Twist(turn=-1.5), Twist(0.5, 0, 1.0)], ids=str)
@pytest.mark.parametrize("mapped", [ROOM, None], ids=["map", "no map"])
def test_a_laser_that_turns_while_the_robot_moves_leaves_no_phantoms(command, mapped):
    home = Home([*ROOM, *CRATE], mapped)
    for _ in range(9):
        assert phantoms(home.run(0.5, command)) == 0
    assert np.abs(home.sensed() - 1).min() < 0.05


def test_every_beam_is_placed_by_the_pose_of_its_own_moment():
    home = Home(ROOM, ROOM).turn_by_hand(3.0)
    view = home.driver._lookout.views["laser"]
    assert len(view.unmapped) < 0.03 * len(view.points)


@pytest.mark.parametrize("reading", [0.08, 0.14, -math.inf])
@pytest.mark.parametrize("beams", [slice(0, 75), slice(200, 206)], ids=["behind", "post ahead"])
def test_beams_that_hit_the_robots_own_body_are_left_out(reading, beams):
    random = np.random.default_rng(1)

    def with_body(scan):
        scan.ranges[beams] = reading + random.normal(0, 0.008, len(scan.ranges))[beams]
        return scan

    home = Home([*ROOM, *CRATE], ROOM, spoil=with_body).go(2.5, 0).arrives()
    assert home.said == ["idle", "following", "arrived"] and phantoms(home) == 0


def test_a_foot_that_comes_within_the_robots_radius_is_no_part_of_it():
    home = Home(ROOM, ROOM, max_linear_velocity=0.1).go(2.5, 0).run(2)
    x = home.pose.x + 0.17
    home.world.add_wall(Wall(x, -0.05, x, 0.05))
    assert home.holds(limit=0.5).run(3).pose.x < x - 0.1 and not home.contacts


def test_what_was_seen_before_and_while_the_robot_was_lost_is_dropped():
    home = Home([*ROOM, *CRATE], ROOM)
    home.status = Status.LOST
    assert not len(home.run(3).sensed())
    home.status = Status.TRACKING
    assert len(home.run(2).sensed())


@pytest.mark.parametrize("place", [Pose(2.9, 1.3, 2.0), Pose(0.2, 0.9, 0.5)], ids=["far", "near"])
def test_a_robot_that_is_carried_on_its_way_arrives_and_keeps_no_phantoms(place):
    walls = [*ONE_DOOR, *box(-1, 1.4, 0, 2)]
    home = Home(walls, walls, "scans").go(3, -1).run(2)
    home.world.carry(*place)
    assert phantoms(home.arrives()) == 0


def test_a_robot_holds_while_it_is_carried_and_then_drives_to_its_goal():
    home = Home(ROOM, ROOM, max_linear_velocity=0.2).go(3, 1.5).run(8)
    for _ in range(70):
        home.world.carry(home.pose.x - 0.03, home.pose.y - 0.03)
        home.run(0.05)
    assert any("being moved" in text for text in home.said)
    assert phantoms(home.arrives()) == 0


def test_a_person_who_walks_by_leaves_no_trail():
    home = Home(ROOM, ROOM)
    home.world.add_person(Person([(0.6, -1), (3, 1.5)], speed=0.8))
    assert max(len(home.run(0.5).sensed()) for _ in range(20)) <= 3


def test_what_has_long_been_out_of_sight_fades():
    home = Home([*ONE_DOOR, DOOR], ONE_DOOR, scan_field_of_view=2.0).turn_by_hand(math.pi)
    assert len(home.run(20).sensed()) and not len(home.run(15).sensed())


def test_a_door_that_was_once_shut_is_looked_at_again_before_the_goal_is_refused():
    home = Home(ONE_DOOR, ONE_DOOR, scan_field_of_view=2.0)
    home.world.add_wall(DOOR)
    home.run(3).turn_by_hand(math.pi).world.remove_wall(DOOR)
    assert len(home.sensed())
    assert home.go(3, 0).arrives().seconds < 25


def test_clear_forgets_all_but_the_map():
    home = Home([*ROOM, *CRATE], ROOM)
    home.mission.world.obstacles.clear()
    assert np.array_equal(home.mission.world.grid().cells, home.given.cells)
