"""The files of the scenario `home` fit together, and its world can be drawn."""

from importlib import resources

import numpy as np
import pytest
from matplotlib.figure import Figure

from odometry_ros.core.geometry import STILL, Pose
from odometry_ros.core.settings import load
from odometry_ros.formats.occupancy import read_map
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.formats.worlds import read_walls, read_world
from odometry_ros.reports.world_plots import draw_people, draw_walls
from odometry_ros.simulation.maps import draw_map
from odometry_ros.simulation.walls import Door
from odometry_ros.simulation.world import WorldSettings

HOME = resources.files("odometry_ros.simulation") / "scenarios/home"
FILES = {"walls_file": str(HOME / "walls.csv"), "people_file": str(HOME / "people.csv")}
SETTINGS = load(WorldSettings, read_parameters([HOME / "scenario.yaml"]).of("robot_simulator") | FILES)


def test_the_map_shows_every_wall_but_the_door():
    walls = [wall for wall in read_walls(SETTINGS.walls) if not isinstance(wall, Door)]
    grid, _ = read_map(HOME / "map.yaml")
    origin, _, cells = draw_map(walls, grid.resolution, inside=SETTINGS.body.true_start_pose[:2])
    assert grid.origin == pytest.approx(origin)
    np.testing.assert_array_equal(grid.cells, cells)


def test_the_person_walks_on_free_floor():
    world = read_world(SETTINGS, 0)
    grid, _ = read_map(HOME / "map.yaml")
    (person,) = world.people
    for _ in range(200):
        world.step(STILL, 0.1)
        cells = np.round(grid.to_cells(person.legs))
        assert not grid.cells[cells.imag.astype(int), cells.real.astype(int)].any()


def test_the_report_names_each_kind_of_thing_once():
    axes = Figure().subplots()
    draw_walls(axes, read_walls(SETTINGS.walls))
    draw_people(axes, [[Pose(0, 0), Pose(1, 0)], [Pose(2, 2)]])
    assert axes.get_legend_handles_labels()[1] == ["walls", "glass", "low obstacle", "door", "person's route"]
