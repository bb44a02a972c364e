"""Making an occupancy map from a recording."""

import functools
import math
from pathlib import Path

import numpy as np
import pytest
from buildings import FLAT, ZERO, box, drive, standing

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, Twist, compose
from odometry_ros.core.records import SECOND, Reading, Sighting
from odometry_ros.core.settings import load
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.formats.occupancy import read_map, write_map
from odometry_ros.inputs.recording import Recording
from odometry_ros.mapping.grid import OCCUPIED
from odometry_ros.mapping.slam import graph, network
from odometry_ros.mapping.slam.graph import Edge
from odometry_ros.offline.grid_mapping import make_grid_map
from odometry_ros.offline.summary import assess

RING = (
    box(-2, -1.2, 14, 9.4)
    + box(1, 1.2, 8, 4.6)
    + box(4, -1.2, 1, 0.4)
    + box(11.5, 3, 0.5, 1)
    + box(2, 7.7, 1.5, 0.5)
)
"""Corridors round a block."""


def round_the_ring(seconds):
    """One lap takes 40 s, and then it follows its old track."""
    into_half = seconds % 20
    is_turning = 9 <= into_half < 11 or into_half >= 18
    return Twist(0.0, 0.0, math.pi / 4) if is_turning else Twist(10.4 / 9 if into_half < 9 else 1.0)


def badly(seconds, step):
    return Twist(1.06 * step.forward, 0.0, 0.92 * step.turn + 0.03 * step.forward)


@functools.cache
def ring_drive():
    return drive(47, RING, round_the_ring, reported=badly, reach=5.0, rate=4)


def mapped(made, mount=None, others=(), readings=(), resolution=0.05, **values):
    recording = Recording(
        Path("run"), sources={"scans": "/scan"}, odometry=made.odometry, readings=[*readings]
    )
    recording.measurements = [*made.events(None, mount), *others]
    settings = load(LocalizerSettings, {"mapping": True, "match_scans": True, **values})
    return make_grid_map(recording, settings, resolution)


def judged(result):
    verdict, problems = assess(result.run).judgement
    return verdict.value, [problem.code for problem in problems]


def wall_cells(grid):
    rows, columns = np.nonzero(grid.cells >= OCCUPIED)
    return grid.to_points(columns + 1j * rows)


def distances_to(walls, points):
    starts, ends = np.array(walls, float).view(complex).T
    along = np.clip(((points[:, None] - starts) / (ends - starts)).real, 0, 1)
    return np.abs(points[:, None] - starts - along * (ends - starts)).min(axis=1)


def test_a_loop_is_closed_although_the_odometry_is_poor():
    made = ring_drive()
    result = mapped(made)
    assert result.closures
    assert judged(result) == ("good", [])
    assert made.misses(result.run.estimates).max() < 0.12


def test_a_doubled_map_is_not_good_and_the_verdict_says_where(monkeypatch):
    monkeypatch.setattr(network, "find_closure", lambda *arguments: None)
    made = ring_drive()
    # For some seconds the laser is blind, while the wheels slip.
    scans = [scan for scan in made.scans if not 11 < (scan.stamp - ZERO) / SECOND < 19.5]
    slipped = Pose(0.0, -0.6, 0.05)
    odometry = [
        each._replace(pose=compose(slipped, each.pose)) if each.stamp > ZERO + 15 * SECOND else each
        for each in made.odometry
    ]
    verdict, problems = assess(mapped(made._replace(scans=scans, odometry=odometry)).run).judgement
    assert verdict.value != "good"
    assert any(each.code == "map_astray" and "near x =" in each.message for each in problems)


def test_walls_are_thin_free_space_reaches_them_and_a_walker_leaves_no_mark():
    made = drive(16, people=lambda t, laser: [(-2.0 + 0.35 * t, -1.3)])
    grid = mapped(made).grid
    walls = wall_cells(grid)
    assert np.quantile(distances_to(FLAT, walls), 0.99) < 0.08
    along_south_wall = np.arange(-2.5, 2.5, 0.05) - 2j
    assert (np.abs(walls.imag + 2) < 0.15)[np.abs(walls.real) < 2.5].sum() < 2.2 * len(along_south_wall)
    assert (grid.values_at(along_south_wall + 0.09j) == 0).mean() > 0.95


@pytest.mark.parametrize("sweep", [0.2, -0.2], ids=["beams in order", "last beam first"])
def test_it_allows_for_a_slow_late_laser_away_from_the_base(sweep):
    mount = Pose(0.2, 0.1, 1.0)
    made = drive(16, mount=mount, sweep=sweep, delay=0.08)
    result = mapped(made, mount)
    assert judged(result) == ("good", [])
    assert made.misses(result.run.estimates).max() < 0.06
    assert np.median(distances_to(FLAT, wall_cells(result.grid))) < 0.03


def test_odometry_that_jolts_does_not_fold_the_map():
    made = drive(12, reported=lambda t, step: step._replace(turn=step.turn + 0.4 * (t % 4 == 3.0)))
    assert np.quantile(distances_to(FLAT, wall_cells(mapped(made).grid)), 0.99) < 0.08


def test_a_robot_that_is_carried_into_another_room_does_not_get_a_good_map():
    made = drive(12, FLAT + box(20, 20, 2.5, 3), carried={7.0: (21.0, 21.0, 0.5)})
    verdict, codes = judged(mapped(made))
    assert verdict != "good" and "map_astray" in codes


def test_a_second_of_scans_that_meet_the_floor_does_not_make_a_map_doubtful():
    made = drive(12)
    scans = list(made.scans)
    scans[30:35] = [scan._replace(ranges=0.3 * scan.ranges) for scan in scans[30:35]]
    assert "map_astray" not in judged(mapped(made._replace(scans=scans)))[1]


def test_with_fixes_the_map_lies_in_their_frame():
    made = drive(16)
    frame = Pose(30.0, -7.0, 2.0)
    fixes = [Fix(stamp, *compose(frame, pose)[:2]) for stamp, pose in list(made.truth.items())[::10]]
    last = mapped(made, others=fixes).run.estimates[-1]
    assert last.pose == pytest.approx(compose(frame, made.truth[last.stamp]), abs=0.03)


@pytest.mark.parametrize("has_headings", [True, False])
def test_fixes_at_one_place_turn_the_map_by_their_headings_or_make_it_doubtful(has_headings):
    made = drive(6)
    frame = Pose(30.0, -7.0, 2.0)
    noise = np.random.default_rng(0)
    fixes = []
    for stamp, pose in list(made.truth.items())[:20]:
        x, y, yaw = compose(frame, pose)
        x, y = noise.normal((x, y), 0.5)
        fixes.append(Fix(stamp, x, y, yaw if has_headings else math.nan, (0.25, 0.0, 0.25)))
    result = mapped(made, others=fixes)
    assert ("map_astray" in judged(result)[1]) != has_headings
    if has_headings:
        first = result.run.estimates[0]
        assert first.pose.yaw == pytest.approx(compose(frame, made.truth[first.stamp]).yaw, abs=0.03)


@pytest.mark.parametrize(("sigma", "askew"), [(0.1, 0.35), (0.3, math.pi / 2)])
def test_headings_that_are_askew_do_not_turn_the_map(sigma, askew):
    made = drive(16)
    frame = Pose(30.0, -7.0, 2.0)
    fixes = []
    for stamp, pose in list(made.truth.items())[::10]:
        x, y, yaw = compose(frame, pose)
        fixes.append(Fix(stamp, x, y, yaw + askew, (sigma**2, 0.0, sigma**2)))
    last = mapped(made, others=fixes).run.estimates[-1]
    assert last.pose == pytest.approx(compose(frame, made.truth[last.stamp]), abs=0.03)


def test_tags_are_placed_on_the_same_track():
    made = drive(12, start=(0.5, -0.3, 0.4), reported=badly)
    tags = {1: 2.0 + 2.0j, 2: -2.0 + 1.0j, 3: 1.0 - 1.5j}

    def reading(stamp, pose):
        seen = {
            number: (place - complex(*pose[:2])) * np.exp(-1j * pose.yaw) for number, place in tags.items()
        }
        return Reading(
            stamp, tuple(Sighting(abs(each), np.angle(each), number) for number, each in seen.items())
        )

    readings = [reading(stamp, pose) for stamp, pose in list(made.truth.items())[::4]]
    landmarks = mapped(made, readings=readings, initial_pose=[0.5, -0.3, 0.4]).run.landmarks
    assert {mark.id: complex(mark.x, mark.y) for mark in landmarks} == pytest.approx(tags, abs=0.04)


def test_the_true_closures_outvote_a_false_one():
    steps = [Pose(1.0, 0.0, math.tau / 20)] * 20
    true = [Pose()]
    for step in steps:
        true.append(compose(true[-1], step))
    information = np.eye(3) * 1e3
    edges = [Edge(index, index + 1, step, information) for index, step in enumerate(steps)]
    edges += [Edge(0, 20, Pose(), information), Edge(3, 13, Pose(), information)]
    solved = graph.solve(np.array(true), edges, trusted=0)
    assert np.abs(solved - true)[:, :2].max() < 0.1
    assert len(graph.agreeing(solved, edges)) == len(edges) - 1


def test_what_cannot_be_mapped_gets_one_clear_line():
    with pytest.raises(InputError, match="never moved"):
        mapped(drive(3, command=standing))
    made = drive(3)
    with pytest.raises(InputError, match="no scan that shows anything"):
        mapped(made._replace(scans=[scan._replace(ranges=scan.ranges + math.inf) for scan in made.scans]))
    with pytest.raises(InputError, match="raise map_resolution"):
        mapped(made, resolution=0.002)


def test_a_written_map_reads_back(tmp_path):
    grid = mapped(drive(3)).grid
    path = tmp_path / "my map.yaml"
    write_map(path, grid)
    read, _ = read_map(path)
    assert np.array_equal(read.cells, grid.cells) and read.origin == pytest.approx(grid.origin)
