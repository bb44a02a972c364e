"""What a home has and a bare room lacks: a turning laser, glass, low things, doors and people."""

import math

import numpy as np
import pytest

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import ORIGIN, STILL, Pose, Twist, advance, compose
from odometry_ros.core.records import SECOND, Wall
from odometry_ros.core.settings import load
from odometry_ros.formats.worlds import read_world
from odometry_ros.mapping.grid import Grid
from odometry_ros.simulation.maps import draw_map
from odometry_ros.simulation.people import Person
from odometry_ros.simulation.walls import Door, Glass, LowObstacle, kind_of
from odometry_ros.simulation.world import World, WorldSettings

STEP = 0.02
BOX = [Wall(-2, -2, 2, -2), Wall(2, -2, 2, 2), Wall(2, 2, -2, 2), Wall(-2, 2, -2, -2)]


def world_of(walls=(), people=(), **values):
    exact = {"wheel_slip": 0, "true_scan_noise": 0}
    return World(load(WorldSettings, exact | values), walls=walls, people=people)


def run(world, seconds, command=STILL):
    for _ in range(round(seconds / STEP)):
        world.step(command, STEP)


def ahead(world):
    return world.solids.ranges(world.body.pose, np.zeros(1))[0]


def world_from(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    files = {f"{name}_file": str(folder / f"{name}.csv") for name in texts}
    return read_world(load(WorldSettings, files), 0)


@pytest.mark.parametrize("step", [0.02, 0.03, 0.2])
@pytest.mark.parametrize("view", [math.tau, math.pi])
def test_a_turning_laser_takes_each_beam_from_the_pose_of_its_moment(step, view):
    mount = Pose(0.05, 0.0, 1.0)
    laser = {"scan_rate": 5, "scan_beams": 90, "scan_field_of_view": view, "true_sensor_pose": mount}
    world = world_of(BOX, scan_turning=True, **laser)
    velocity = Twist(0.2, 0.0, 1.0)
    scans = []
    for seconds in np.arange(0, 1.1, step):
        stamp = round((7 + seconds) * SECOND)
        if scan := world.scanner.update(stamp, advance(ORIGIN, velocity.scaled(seconds))):
            assert scan.stamp + 89 * scan.beam_time * SECOND <= stamp
            scans.append(scan)
    assert [scan.stamp / SECOND for scan in scans[:5]] == pytest.approx([7.0, 7.2, 7.4, 7.6, 7.8])
    for scan in scans:
        assert scan.beam_time == pytest.approx(0.2 * view / math.tau / 90)
        for beam, angle in enumerate(scan.angles()):
            base = advance(ORIGIN, velocity.scaled(scan.stamp / SECOND - 7 + beam * scan.beam_time))
            (true,) = world.solids.ranges(compose(base, mount), np.array([angle]))
            assert scan.ranges[beam] == pytest.approx(true, abs=0.003)


def test_a_turning_laser_does_not_make_up_for_a_pause():
    scanner = world_of(BOX, scan_turning=True).scanner
    assert scanner.update(0, ORIGIN) is None
    assert scanner.update(5 * SECOND, ORIGIN).stamp == 4.9 * SECOND
    assert scanner.update(5 * SECOND + 1, ORIGIN) is None


@pytest.mark.parametrize(("way", "value"), [("infinite", math.inf), ("zero", 0), ("not_a_number", math.nan)])
def test_the_driver_says_no_return_in_its_own_way(way, value):
    world = world_of([Wall(1, -9, 1, 9), Wall(-4, -9, -4, 9)], scan_range=3, scan_beams=3, scan_no_return=way)
    np.testing.assert_allclose(world.scanner.update(0, ORIGIN).ranges, [value, 1, value])


@pytest.mark.parametrize(("kind", "seen"), [(Wall, 0.5), (Glass, 2), (LowObstacle, 2)])
def test_every_kind_stops_the_robot_while_its_wheels_turn_on(kind, seen):
    world = world_of([*BOX, kind(0.5, -1, 0.5, 1)])
    assert ahead(world) == pytest.approx(seen)
    run(world, 5, Twist(0.2))
    assert world.body.pose.x == pytest.approx(0.4, abs=0.005)
    assert world.body.contacts == 1
    assert min(world.body.joint_positions().values()) * 0.028 > 0.95


def test_walls_come_and_go_in_a_world_that_began_empty():
    world = world_of()
    board = Wall(0.5, -1, 0.5, 1)
    world.add_wall(board)
    run(world, 3, Twist(0.2))
    assert ahead(world) == pytest.approx(0.1, abs=0.005)
    world.remove_wall(board)
    run(world, 3, Twist(0.2))
    assert world.body.pose.x > 0.9
    assert np.isinf(world.scanner.update(0, world.body.pose).ranges).all()


def test_a_door_keeps_to_its_times():
    world = world_of([*BOX, Door(1, -1, 1, 1)], door_times=[1, 2, 3])
    ranges = []
    for seconds in (0.5, 1, 1, 1):
        run(world, seconds)
        ranges.append(ahead(world))
    assert ranges == pytest.approx([2, 1, 2, 1])


def test_a_door_does_not_shut_on_the_robot():
    door = Door(0, -1, 0, 1)
    world = world_of([door], door_times=[0])
    run(world, 1)
    assert door not in world.solids.walls
    run(world, 1, Twist(0.2))
    assert door in world.solids.walls
    assert world.body.contacts == 0


def test_the_robot_is_carried_to_a_full_pose_if_there_is_room():
    world = world_of(BOX)
    assert world.carry(1, 1, 2.0)
    assert world.carry(0, 1)
    assert not world.carry(2, 0, 0.0)
    assert world.body.pose == (0, 1, 2.0)
    assert set(world.body.joint_positions().values()) == {0}


def test_a_person_is_two_legs_until_they_leave():
    world = world_of()
    person = Person([(1, 0)])
    world.add_person(person)
    run(world, 1)
    hits = world.scanner.update(0, ORIGIN).hits()
    assert np.count_nonzero(np.diff(hits)) == 4
    world.remove_person(person)
    assert not world.scanner.update(SECOND, ORIGIN).hits().any()


def test_a_person_walks_to_and_fro():
    person = Person([(1, 0), (2, 0), (2, 1)], speed=1.0)
    world = world_of(people=[person])
    for place in [(2, 0), (2, 1), (2, 0), (1, 0), (2, 0)]:
        run(world, 1)
        assert person.pose[:2] == pytest.approx(place, abs=0.1)


@pytest.mark.parametrize("aside", [0.0, 0.1, 0.2])
def test_a_person_waits_for_the_robot_and_then_turns_back(aside):
    person = Person([(1, aside), (-1, aside)])
    world = world_of(people=[person])
    places = []
    for _ in range(350):
        world.step(STILL, STEP)
        assert not world.solids.touch(world.body.pose)
        places.append(person.pose.x)
    assert places[100] == places[200] == min(places)
    assert max(places[200:]) == 1


def test_driving_into_a_person_is_a_contact():
    world = world_of(people=[Person([(0.5, 0)])])
    run(world, 3, Twist(0.2))
    assert world.body.contacts == 1
    assert world.body.pose.x < 0.4


def test_the_kind_of_a_wall_is_optional(tmp_path):
    old = world_from(tmp_path, walls="x1,y1,x2,y2\n1,0,1,1\n")
    new = world_from(tmp_path, walls="x1,y1,x2,y2,kind\n1,0,1,1\n2,0,2,1,Glass\n3,0,3,1,low\n4,0,4,1,door\n")
    assert [kind_of(wall) for wall in old.solids.walls] == ["wall"]
    assert [kind_of(wall) for wall in new.solids.walls] == ["wall", "glass", "low"]
    assert new.doors == [Door(4, 0, 4, 1)]


@pytest.mark.parametrize(
    ("text", "starts"), [("x,y\n1,0\n2,0\n", [1]), ("id,x,y\n1,1,0\n2,3,0\n1,2,0\n", [1, 3])]
)
def test_rows_with_one_id_are_one_person(tmp_path, text, starts):
    assert [person.pose.x for person in world_from(tmp_path, people=text).people] == starts


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"walls": "x1,y1,x2,y2,kind\n1,0,1,1,brick\n"}, "row 2: kind is 'brick'; give one of wall, glass"),
        ({"people": "x,y\n"}, "there is nobody"),
        ({"people": "x,y\n0,0\n1,0\n"}, r"a person at \(0, 0\) would stand on the robot"),
    ],
)
def test_a_bad_world_is_refused(tmp_path, texts, message):
    with pytest.raises(InputError, match=message):
        world_from(tmp_path, **texts)


def test_a_drawn_map_has_its_walls_in_the_right_cells():
    grid = Grid(*draw_map([*BOX, Glass(0, 0, 1, 0.5)], 0.1, inside=(-1, -1)))
    expected = {2 + 1j: 100, 0.6 + 0.3j: 100, 1.9 + 1j: 0, 0.3 + 0.6j: 0, 2.1 + 1j: -1}
    for point, value in expected.items():
        cell = grid.to_cells(point)
        assert cell == pytest.approx(complex(round(cell.real), round(cell.imag)))
        assert grid.cells[round(cell.imag), round(cell.real)] == value
    assert draw_map(BOX)[2].min() == 0
