"""What a release stored opens in every later one, whole and with no warning."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.catalogue.wheel_odometry import WheelOdometryParameters
from odometry_ros.cli import main
from odometry_ros.core.settings import entries, load
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.occupancy import read_datum, read_map
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.formats.tables.return_errors import read_return_errors
from odometry_ros.formats.tables.routes import read_route, read_waypoints
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.wheels.dead_reckoning import OdometrySettings

FILES = Path(__file__).parent
RELEASES = ["0.1", "0.2", "0.3"]
PARAMETER_FILES = [
    f"{release}/{name}"
    for release in RELEASES
    for name in ("calibration.yaml", "tune/params.yaml", "fit/params.yaml")
]
LOG = FILES / "0.1/log"
DATUM = 47.0, 8.0

pytestmark = pytest.mark.filterwarnings("error:::odometry_ros")


def rows(name):
    return list(csv.reader((FILES / name).read_text(encoding="utf-8").splitlines()))[1:]


def numbers(name):
    return [tuple(map(float, row)) for row in rows(name)]


@pytest.mark.parametrize("name", ["0.1/landmarks.yaml", *(f"{each}/landmarks.csv" for each in RELEASES)])
def test_a_map(name):
    marks = read_landmarks(FILES / name)
    assert [(mark.id, mark.x, mark.y, mark.sigma) for mark in marks] == numbers(
        Path(name).with_suffix(".csv")
    )


def test_a_map_in_degrees_with_sizes():
    marks = read_landmarks(FILES / "0.3/outdoors/landmarks.csv", DATUM)
    for mark, row in zip(marks, numbers("0.3/landmarks.csv"), strict=True):
        assert tuple(mark) == pytest.approx((*row, 0.16), abs=1e-3)


def test_an_occupancy_map():
    grid, image = read_map(FILES / "0.3/map.yaml")
    shades = np.frombuffer(image.read_bytes()[-92 * 72 :], np.uint8).reshape(72, 92)[::-1]
    assert np.array_equal(grid.cells, np.select([shades == 0, shades == 254], [100, 0], -1))
    assert (grid.origin, grid.resolution) == ((-3.6, -2.6, 0.0), 0.1)
    assert read_datum(FILES / "0.3/map.yaml") == DATUM


@pytest.mark.parametrize("name", ["0.2/path.csv", "0.3/path.csv"])
def test_a_path(name):
    assert np.allclose(read_route(FILES / name), numbers(name))


@pytest.mark.parametrize("name", ["0.3/route.csv", "0.3/outdoors/route.csv"])
def test_a_route_with_stops(name):
    route = read_waypoints(FILES / name, DATUM)
    poses = [(0.5, 0, np.nan), (1.5, 0.5, 1.57), (0, 0, np.nan)]
    assert np.allclose([each.pose for each in route], poses, atol=1e-3, equal_nan=True)
    assert [(each.name, each.pause) for each in route] == [("", None), ("Küche, left", 2), ("dock", 0)]


def test_a_log_folder():
    log = read_recording(LOG, ReadOptions(OdometrySettings()))
    seen = [(r.stamp / 1e9, s.id, s.range, s.bearing) for r in log.readings for s in r.sightings]
    assert seen == numbers("0.1/log/observations.csv") and log.warnings == []
    assert [(one.stamp / 1e9, *one.positions.values()) for one in log.wheels] == numbers("0.1/log/wheels.csv")
    for one, row in zip(log.truth, numbers("0.1/log/truth.csv"), strict=True):
        assert (one.stamp / 1e9, *one.pose) == pytest.approx(row)


@pytest.mark.parametrize("name", PARAMETER_FILES)
def test_every_stored_parameter_takes_effect(name):
    stored = yaml.safe_load((FILES / name).read_text())["/**"]["ros__parameters"]
    parameters, taken = read_parameters([FILES / name]), {}
    for node, kind in (("wheel_odometry", WheelOdometryParameters), ("landmark_ekf", LandmarkEkfParameters)):
        for key, value, _ in entries(load(kind, parameters.of(node))):
            taken[key] = list(value) if isinstance(value, tuple) else value
    assert {key: taken.get(key) for key in stored} == stored


@pytest.mark.parametrize("name", PARAMETER_FILES)
def test_the_log_replays_with_the_stored_parameters(name, tmp_path, capsys):
    robot = ["-p", "initial_pose:=[0, 0, 0]", "-p", "sensor_pose:=[0.06, 0, 0]"]
    words = ["replay", LOG, "--params", FILES / name, *robot, "--out", tmp_path, "--no-report"]
    assert (main(list(map(str, words))), capsys.readouterr().err) == (0, "")
    assert json.loads((tmp_path / "summary.json").read_text())["position_rmse"] < 0.1


def test_return_errors():
    runs = read_return_errors(FILES / "0.1/return_errors.csv", 1.5)
    expected = [(word, *map(float, rest)) for word, *rest, _ in rows("0.1/return_errors.csv")]
    assert [(run.direction, run.x, run.y, run.yaw) for run in runs] == expected
