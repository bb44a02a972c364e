import math
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse import dok_matrix
from scipy.sparse.csgraph import dijkstra

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.core.settings import load
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.clearance import points_of
from odometry_ros.navigation.mission import Mission
from odometry_ros.navigation.mission_settings import MissionSettings
from odometry_ros.navigation.planning.planner import PLANNERS, PlannerSettings, plan
from odometry_ros.navigation.planning.search import finish, search
from odometry_ros.navigation.planning.smoothing import SmootherSettings, smooth
from odometry_ros.navigation.status import HoldCause, Report, State

NEEDED = 0.2


def room(*walls, size=4.0, resolution=0.05):
    """From (0, 0) to (size, size). Returns the grid and points along its walls."""
    count = round(size / resolution)
    grid = Grid(Pose(), resolution, np.zeros((count, count), np.int8))
    points = np.concatenate([np.linspace(start, end, 500) for start, end in walls])
    grid.cells[(points.imag // resolution).astype(int), (points.real // resolution).astype(int)] = 100
    return grid, points


def least_gap(way, points):
    gaps = []
    for start, end in pairwise(way):
        along = np.clip(((points - start) / (end - start)).real, 0, 1)
        gaps.append(np.abs(start + along * (end - start) - points).min())
    return min(gaps)


def planned(grid, start, goal, **values):
    return finish(plan(grid, start, goal, load(PlannerSettings, values)))


@pytest.mark.parametrize("seed", range(20))
def test_both_searches_cost_the_same_as_scipys_shortest_path(seed):
    random = np.random.default_rng(seed)
    costs = random.uniform(1, 1 + seed % 3, (14, 19)) * (random.random((14, 19)) > 0.025 * seed)
    costs[0, 0] = costs[-1, -1] = 1
    costs = np.pad(costs, 1)
    space, width = np.ones(costs.shape), costs.shape[1]
    graph = dok_matrix((costs.size, costs.size))
    for (row, column), dy, dx in product(np.argwhere(costs), (-1, 0, 1), (-1, 0, 1)):
        graph[row * width + column, (row + dy) * width + column + dx] = (
            math.hypot(dx, dy) * costs[row + dy, column + dx]
        )
    expected = dijkstra(graph.tocsr(), indices=width + 1)[14 * width + 19]
    for guided in (True, False):
        found = finish(search(costs, space, (1, 1), (14, 19), guided))
        walked = sum(math.dist(a, b) * costs[b] for a, b in pairwise(found.cells)) or math.inf
        assert found.cost == pytest.approx(expected) == walked


def test_astar_looks_at_far_fewer_cells_than_dijkstra():
    costs = np.pad(np.ones((60, 60)), 1)
    astar, plain = (finish(search(costs, 0 * costs, (30, 20), (35, 50), each)) for each in (True, False))
    assert 5 * astar.expanded < plain.expanded


@pytest.mark.parametrize("planner", PLANNERS)
def test_every_planner_keeps_its_distance(planner):
    grid, walls = room((2 + 0.5j, 2.6 + 2.1j))
    way = planned(grid, 0.5 + 1.5j, 3.5 + 2.5j, planner=planner)
    assert (way[0], way[-1]) == (0.5 + 1.5j, 3.5 + 2.5j) and least_gap(way, walls) >= NEEDED


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_gap_that_is_too_narrow_is_never_a_way(planner, monkeypatch):
    monkeypatch.setattr("odometry_ros.navigation.planning.rrt._SAMPLES", 1000)
    grid, _ = room((2 + 0j, 2 + 1.8j), (2 + 2.19j, 2 + 3.99j))
    with pytest.raises(JobError, match=r"unreachable|local minimum"):
        planned(grid, 1 + 2j, 3 + 2j, planner=planner)


def test_the_potential_field_reports_the_trap_that_astar_leaves():
    grid, _ = room((1.5 + 1j, 2.5 + 1j), (2.5 + 1j, 2.5 + 3j), (1.5 + 3j, 2.5 + 3j))
    with pytest.raises(JobError, match=r"local minimum at \(2\.\d\d, 2\.0\d\)"):
        planned(grid, 1 + 2j, 3.5 + 2j, planner="potential")
    assert len(planned(grid, 1 + 2j, 3.5 + 2j)) > 2


@pytest.mark.parametrize("planner", PLANNERS[:3])
def test_a_start_inside_the_margin_leaves_it_but_a_goal_there_is_refused(planner):
    grid, walls = room((2.02 + 1j, 2.02 + 3j))
    way = planned(grid, 1.9 + 2j, 3 + 2j, planner=planner)
    assert least_gap(way, walls) >= 0.115 and least_gap(way[2:], walls) >= NEEDED
    with pytest.raises(JobError, match="from an obstacle"):
        planned(grid, 3 + 2j, 1.9 + 2j, planner=planner)


def test_a_tiny_robot_cannot_slip_between_diagonal_cells():
    grid = Grid(Pose(), 1.0, 100 * np.eye(8, dtype=np.int8))
    with pytest.raises(JobError, match="unreachable"):
        planned(grid, 6.5 + 1.5j, 1.5 + 6.5j, robot_radius=0.01, safety_margin=0)


@pytest.mark.parametrize("spacing", [0.02, 0.3])
def test_smoothing_keeps_every_segment_clear_of_an_obstacle_inside_the_corner(spacing):
    grid, obstacle = room((0.8 + 0.2j, 0.8 + 0.2j), resolution=0.01)
    route = [Pose(0, 0, 0), Pose(1, 0, 0), Pose(1, 1, math.pi / 2)]
    settings = load(SmootherSettings, {"safety_margin": 0, "path_spacing": spacing, "max_deviation": 0.3})
    assert least_gap(points_of(smooth(route, settings)), obstacle) < 0.15
    path = smooth(route, settings, grid)
    assert least_gap(points_of(path), obstacle) >= 0.15 and (spacing > 0.1 or len(path) > 50)


def replanner(grid, **chassis):
    planner = Mission(MissionSettings(**chassis))
    planner.world.obstacles.set_map(grid)
    return planner


def path_from(planner):
    path = None
    while planner.busy:
        path = planner.work()
    return path


def observe(planner, stamp, robot, held=False):
    planner.locate(OdometrySample(stamp, robot), "tracking")
    planner.hear(Report(State.HOLDING, cause=HoldCause.OBSTACLE) if held else Report(State.FOLLOWING))
    planner.decide()


def test_only_an_obstacle_on_the_way_ahead_causes_replanning():
    planner, robot = replanner(room((3 + 3j, 3 + 3.5j))[0]), Pose(2, 1)
    planner.extend([Pose(3.5, 1, 1.0)], Pose(0.5, 1))
    assert len(path_from(planner)) == 2
    planner.world.obstacles.set_map(room((1 + 0.5j, 1 + 1.5j))[0])
    observe(planner, SECOND, robot)
    assert not planner.busy
    grid, wall = room((2.7 + 0.5j, 2.7 + 1.5j))
    planner.world.obstacles.set_map(grid)
    observe(planner, 2 * SECOND, robot)
    path = path_from(planner)
    assert path[0][:2] == (2, 1) and path[-1] == (3.5, 1, 1.0) and least_gap(points_of(path), wall) >= NEEDED
    observe(planner, 4 * SECOND, robot, held=True)
    assert planner.busy


@pytest.mark.parametrize("clicks", [[], [Pose(3.5, 2)]], ids=["same goal", "new goal"])
def test_no_path_is_sent_again_to_a_follower_that_has_restarted(clicks):
    planner = replanner(room((3 + 3j, 3 + 3.5j))[0])
    planner.extend([Pose(3.5, 1)], Pose(0.5, 1))
    planner.hear(Report())  # a follower that starts late has not restarted
    assert path_from(planner)
    observe(planner, SECOND, Pose(1, 1))
    planner.extend(clicks, Pose(1, 1))
    planner.hear(Report())
    planner.locate(OdometrySample(5 * SECOND, Pose(1, 2)), "tracking")
    planner.decide()
    assert not path_from(planner)
    assert str(planner.errand.outcome) == "canceled: the follower has restarted"
    assert str(planner.report) == "idle: the follower has restarted"


def test_a_robot_that_drives_on_during_a_search_is_not_sent_back():
    planner = replanner(room((3 + 0.5j, 3 + 1.5j))[0])
    planner.extend([Pose(3.7, 1)], Pose(0.5, 1))
    planner.work()
    planner.locate(OdometrySample(5 * SECOND, Pose(1.3, 1)), "tracking")
    assert path_from(planner)[0].x > 1.1


def test_a_route_may_begin_at_a_robot_inside_the_margin():
    planner = replanner(room((2 + 1j, 2 + 3j))[0])
    planner.extend([Pose(1.9, 2), Pose(1, 2)], Pose(1.9, 2))
    assert path_from(planner)[-1] == (1, 2, 0)


def test_a_goal_far_beyond_the_map_fails():
    planner = replanner(room((3 + 3j, 3 + 3.5j))[0])
    planner.extend([Pose(1e6, 1e6)], Pose(1, 1))
    assert not path_from(planner) and str(planner.report).endswith("it is outside the map")


def test_a_steered_robot_is_not_sent_on_a_curve_through_a_wall():
    planner = replanner(room((2.4 + 0j, 2.4 + 3.9j))[0], drive="ackermann", wheelbase=0.3)
    planner.extend([Pose(0.5, 2, math.nan)], Pose(2, 2))
    assert not path_from(planner) and "steering" in str(planner.report)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_on_arrays_finds_as_cheap_a_way_as_the_one_on_a_heap(monkeypatch, seed):
    dice = np.random.default_rng(seed)
    costs = np.pad(dice.uniform(1, 3, (40, 50)) * (dice.random((40, 50)) > 0.1 * seed), 1).astype(np.float32)
    room = np.where(dice.random(costs.shape) > 0.1, 0.2, 0.1).astype(np.float32)
    costs[1, 1], costs[40, 50], room[1, 1], room[40, 50] = 1.0, 1.0, 0.1, 0.2
    exact = finish(search(costs, room, (1, 1), (40, 50), guided=True))
    monkeypatch.setattr("odometry_ros.navigation.planning.search._MOST_EXPANDED", 1)
    found = finish(search(costs, room, (1, 1), (40, 50), guided=True))
    assert found.cost == pytest.approx(exact.cost) and bool(found.cells) == bool(exact.cells)
    steps = [math.dist(a, b) * costs[b] for a, b in zip(found.cells, found.cells[1:], strict=False)]
    assert not found.cells or sum(steps) == pytest.approx(found.cost)
