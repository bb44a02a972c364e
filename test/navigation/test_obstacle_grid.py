import itertools
import math

import numpy as np
import pytest

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND, Wall
from odometry_ros.core.scans import Scan
from odometry_ros.mapping.grid import OCCUPIED, Grid
from odometry_ros.navigation.obstacles.layers import ObstacleLayers
from odometry_ros.navigation.scanning.placed_scan import PlacedScan
from odometry_ros.simulation.walls import Scanner, Solids, WallSettings

DOOR = Wall(1.0, -0.4, 1.0, 0.4)
# The scans are so far apart that none is compared with the one before.
STAMPS = itertools.count(0, 2 * SECOND)


def add(obstacles, scan, pose):
    obstacles.add_scan(PlacedScan("laser", scan._replace(stamp=next(STAMPS)), Pose(), [pose]))


def grid(obstacles):
    return obstacles.grids(np.zeros(1, complex))[1]


def look(obstacles, walls, *poses, **settings):
    settings, random = WallSettings(**settings), np.random.default_rng(1)
    for pose in poses:
        scanner = Scanner(settings, Solids(settings, [*walls, Wall(50, 0, 50, 1)], []), Pose(), random)
        add(obstacles, scanner.update(0, pose), pose)
    return obstacles


def gap(obstacles, *points):
    return grid(obstacles).clearance(np.array(points), 1.0).max()


@pytest.mark.parametrize("field", [math.tau, 2.0])
def test_an_obstacle_that_has_gone_is_cleared_but_not_by_one_scan(field):
    obstacles = look(ObstacleLayers(0.15, 0.5), [DOOR], Pose(0, 0, 0.3), scan_field_of_view=field)
    behind = [Wall(3, 2, 3, 2.5)]
    assert gap(look(obstacles, behind, Pose(), scan_field_of_view=field), 1 + 0j) < 0.01
    look(obstacles, behind, Pose(), Pose(), scan_field_of_view=field)
    assert grid(obstacles).clearance(np.linspace(1 - 0.4j, 1 + 0.4j), 1.0).min() == 1.0


def test_a_growing_map_neither_drops_an_obstacle_nor_keeps_it_from_being_cleared():
    obstacles = look(ObstacleLayers(0.15, 0.5), [DOOR], Pose())
    for margin in (4, 5, 6):
        obstacles.set_map(Grid(Pose(-margin, -margin), 0.05, np.zeros((40 * margin, 40 * margin), np.int8)))
        assert gap(obstacles, 1 + 0j) < 0.05
        look(obstacles, [Wall(3, 2, 3, 2.5)], Pose())
    assert gap(obstacles, 1 + 0j) == 1.0


def test_what_is_hidden_or_out_of_view_or_unmeasured_stays():
    obstacles = look(ObstacleLayers(0.15, 0.5), [DOOR], Pose())
    look(obstacles, [Wall(0.5, -1, 0.5, 1)], *[Pose()] * 4)
    look(obstacles, [], *[Pose(2, 0, 0)] * 4, scan_field_of_view=3.0)
    for _ in range(4):
        add(obstacles, Scan(0, -math.pi, math.tau / 360, np.full(360, math.nan), 0.1, 8.0), Pose(2, 0))
    assert gap(obstacles, *np.linspace(1 - 0.4j, 1 + 0.4j)) < 0.01


@pytest.mark.parametrize("offset", [0.0, 0.03, 0.1, 0.3])
@pytest.mark.parametrize("direction", [1, np.exp(0.5j)])
def test_a_thin_wall_seen_at_a_slant_is_not_erased(offset, direction):
    start, end, front, side = np.array([1, 3, 2 + 1j, -1 + 1j * offset]) * direction
    walls = [Wall(start.real, start.imag, end.real, end.imag)]
    obstacles = look(ObstacleLayers(0.15, 0.5), walls, *[Pose(front.real, front.imag)] * 3)
    look(obstacles, walls, *[Pose(side.real, side.imag, 0.01 * turn) for turn in range(20)])
    assert gap(obstacles, *np.linspace(start, end)) < 0.05


def test_a_clockwise_scan_marks_and_clears_the_same_side():
    obstacles, ranges = ObstacleLayers(0.15, 0.5), np.full(100, math.inf)
    ranges[20] = 2.0
    add(obstacles, Scan(0, 1.0, -0.02, ranges, 0.1, 8.0), Pose())
    assert gap(obstacles, 2 * np.exp(0.6j)) < 0.01
    for _ in range(3):
        add(obstacles, Scan(0, 1.0, -0.02, np.roll(ranges, 70), 0.1, 8.0), Pose())
    assert gap(obstacles, 2 * np.exp(0.6j)) == 1.0


def test_scans_add_to_a_turned_map_but_never_clear_it_and_outlast_the_next_one():
    given = Grid(Pose(2, -2, math.pi / 2), 0.1, np.full((40, 40), -1, np.int8))
    given.cells[30, 20] = 100
    obstacles = ObstacleLayers(0.15, 0.5)
    obstacles.set_map(given)
    assert gap(obstacles, -1.05 + 0.05j) < 0 and (grid(obstacles).cells >= OCCUPIED).sum() == 1
    look(obstacles, [DOOR], *[Pose()] * 3)
    assert gap(obstacles, -1.05 + 0.05j) < 0 and grid(obstacles).cells.shape == (40, 40)
    obstacles.set_map(given)
    assert gap(obstacles, 1 + 0j) < 0.01


def test_the_grid_grows_and_keeps_its_obstacles_in_place():
    obstacles = look(ObstacleLayers(0.15, 0.5), [DOOR], Pose())
    look(obstacles, [Wall(-30, -21, -30, -19)], Pose(-29, -20))
    assert gap(obstacles, 1 + 0j) < 0.01 and gap(obstacles, -30 - 20j) < 0.01
