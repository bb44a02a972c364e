"""Read a recording together with the map that its scans are matched to."""

from dataclasses import replace
from pathlib import Path

from odometry_ros.formats.occupancy import read_map
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions, Recording
from odometry_ros.inputs.sensors.scan_matching import checked
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.walls import Walls, walls_of


def read_walls_to_match(grid_file: Path) -> tuple[Grid, Walls]:
    grid, _ = read_map(grid_file)
    return grid, walls_of(checked(grid, grid_file))


def read_with_map(path: Path, options: ReadOptions, grid_file: Path) -> Recording:
    grid, image = read_map(grid_file)
    walls = walls_of(checked(grid, grid_file))
    recording = read_recording(path, replace(options, walls=lambda: walls))
    recording.grid = grid
    recording.files += grid_file, image
    return recording
