"""The first fix by scans, being lost, mistakes in the set-up, and the live timeline."""

import cmath
import math

import numpy as np
import pytest
from buildings import FLAT, HALL, ZERO, box, codes, drive, map_of, standing, statuses, weave

from odometry_ros.core.geometry import Covariance, Pose, Twist, between
from odometry_ros.core.records import (
    SECOND,
    Estimate,
    GivenPose,
    Landmark,
    Outcome,
    Reading,
    Sighting,
    Wall,
    in_order,
)
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.sensors.scans import prepared_scan
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.sweep import Sweep
from odometry_ros.mapping.walls import walls_of
from odometry_ros.offline.smoothing import smooth

GIVEN = {"initial_pose": [0.0, 0.0, 0.0]}
SQUARE = box(-2, -2, 4, 4)


def names(run):
    return [status for status, _ in statuses(run)]


def sightings(made, landmarks):
    def sight(pose, mark):
        x, y, _ = between(pose, Pose(mark.x, mark.y))
        return Sighting(*cmath.polar(complex(x, y)), mark.id)

    return [Reading(t, tuple(sight(pose, m) for m in landmarks)) for t, pose in [*made.truth.items()][1::4]]


def test_a_robot_that_is_carried_is_lost_and_then_found():
    made = drive(8, carried={4.0: (-1.8, -0.8, -2.0)}, command=lambda t: weave(t).scaled(not 3 < t < 6))
    run = made.replayed()
    *_, (lost, since), (_, _), (found, when) = statuses(run)
    assert (lost, found) == ("lost", "tracking") and since < 4.7 and when < 6
    assert made.misses(run.estimates[-40:]).max() < 0.02
    settled = [each for each in smooth(run).estimates if abs(each.stamp - ZERO - 4.3 * SECOND) > SECOND]
    assert made.misses(settled).max() < 0.02


@pytest.mark.parametrize(
    ("walls", "command"),
    [(HALL, weave), (SQUARE, standing), (box(-20, -1, 40, 2), lambda t: Twist(0.5))],
    ids=["hall", "the middle of a square", "corridor"],
)
def test_in_a_symmetric_building_it_waits(walls, command):
    run = drive(7, walls, command, reach=6).replayed(map_of(walls, ragged=0.02))
    assert names(run) == ["waiting"] and codes(run)[0] == "ambiguous_place"


def test_one_cupboard_breaks_the_symmetry():
    walls = HALL + box(3.2, 2.4, 0.5, 0.4)
    made = drive(2, walls, standing)
    assert made.misses(made.replayed(walls).estimates[-1:]) < 0.02


def test_landmarks_break_the_symmetry_and_scans_take_over():
    made, marks = drive(8, HALL), [Landmark(1, 3.0, 0.0), Landmark(2, 0.5, 2.8)]
    run = made.replayed(HALL, landmarks=marks, readings=sightings(made, marks)[:8])
    assert names(run) == ["waiting", "tracking"] and made.misses(run.estimates[-100:]).max() < 0.02


def test_position_fixes_break_the_symmetry_and_scans_sharpen_the_pose():
    made, random = drive(12, HALL), np.random.default_rng(0)
    spread = 0.1**2, 0.0, 0.1**2
    fixes = [Fix(t, *random.normal(pose[:2], 0.1), spread=spread) for t, pose in [*made.truth.items()][::4]]
    run = made.replayed(HALL, others=fixes)
    assert names(run)[-1] == "tracking" and made.misses(run.estimates[-60:]).max() < 0.03
    assert all(own[-1].outcome is Outcome.USED for own in run.by_sensor.values())


def test_landmarks_keep_the_robot_tracking_if_only_the_grid_is_wrong():
    made, marks = drive(7), [Landmark(1, 3.0, 0.0), Landmark(2, 0.5, 2.8), Landmark(3, -2.0, 1.2)]
    run = made.replayed(SQUARE, landmarks=marks, readings=sightings(made, marks))
    assert names(run) == ["waiting", "tracking"] and made.misses(run.estimates).max() < 0.05
    assert codes(run) == ["wrong_map"]


@pytest.mark.parametrize("start", [{}, GIVEN], ids=["no start pose", "start pose"])
@pytest.mark.parametrize(
    ("walls", "code"),
    [(HALL, "wrong_map"), (tuple(Wall(a, -b, c, -d) for a, b, c, d in FLAT), "map_mirrored")],
    ids=["other building", "mirrored"],
)
def test_a_wrong_map_is_named_and_never_tracked(walls, code, start):
    run = drive(5).replayed(walls, **start)
    assert "tracking" not in names(run) and names(run)[-1] == ("lost" if start else "waiting")
    assert codes(run)[0] == code


def test_a_laser_that_faces_backwards_is_named():
    made = drive(6, mount=(0.0, 0.0, math.pi), command=lambda t: weave(t).scaled(t > 2))
    run = made.replayed(**GIVEN)
    assert "tracking" not in names(run) and names(run)[-1] == "lost" and codes(run)[0] == "sensor_mount"
    # With no start pose, nothing can show the mistake until the robot drives.
    run = made.replayed()
    status, since = statuses(run)[-1]
    assert status == "lost" and since < 4 and codes(run)[0] == "sensor_mount"


@pytest.mark.parametrize(
    ("mistake", "code", "words"),
    [
        (
            {"mount": (0.0, 0.0, 0.5), "command": lambda t: Twist(0.3, 0.0, 0.1)},
            "sensor_mount",
            "further left",
        ),
        ({"reported": lambda t, step: step._replace(turn=-step.turn)}, "odometry_sign", "swapped"),
        (
            {"reported": lambda t, step: step._replace(forward=2 * step.forward)},
            "odometry_scale",
            "times too large, but not its turns.",
        ),
    ],
)
def test_motion_that_contradicts_the_odometry_is_named(mistake, code, words):
    run = drive(10, **mistake).replayed(**GIVEN)
    assert names(run)[-1] == "lost" and codes(run)[0] == code
    problem = next(each.problem for each in run.problems if each.problem.code == code)
    assert words in problem.message and "1.00 times" not in problem.message
    if code == "odometry_scale":
        assert float(problem.parameters[0].split(": ")[1]) == pytest.approx(-0.5, abs=0.015)


def test_a_given_pose_ends_the_wait_and_a_rough_one_is_put_right():
    made = drive(4, HALL)
    rough = GivenPose(ZERO + SECOND, Pose(0.7, -0.3, 0.3), Covariance(0.25, 0, 0, 0.25, 0, 0.07))
    run = made.replayed(HALL, given=[rough])
    assert run.estimates[0].stamp == rough.stamp and made.misses(run.estimates[5:]).max() < 0.03
    assert names(run) == ["waiting", "dead_reckoning", "tracking"]


def test_a_new_map_in_another_frame_is_found_again():
    made, moved = drive(6), tuple(Wall(a + 2.5, b + 1, c + 2.5, d + 1) for a, b, c, d in FLAT)
    before, after = made.events(map_of(FLAT)), made.events(map_of(moved))
    run = made._replace(scans=[]).replayed(others=before[:10] + after[10:])
    assert names(run)[:4] == ["waiting", "tracking", "dead_reckoning", "lost"]
    np.testing.assert_allclose(made.errors(run.estimates)[-1], (2.5, 1.0, 0.0), atol=0.03)


def test_late_scans_change_nothing_and_repeat_no_search(monkeypatch):
    made, sweeps = drive(4, rate=10), []
    monkeypatch.setattr(prepared_scan, "Sweep", lambda *given: sweeps.append(given) or Sweep(*given))
    timeline, prompt = make_timeline(LocalizerSettings(match_scans=True), []), made.replayed().estimates
    count, events = len(sweeps), in_order([*made.events(map_of(FLAT)), *made.odometry])
    random = np.random.default_rng(0)
    for event in sorted(events, key=lambda e: e.stamp + hasattr(e, "points") * random.uniform(1e8, 4e8)):
        timeline.add(event)
    timeline.finish()
    assert [each for each in timeline.take_settled() if isinstance(each, Estimate)] == prompt
    assert len(sweeps) <= 2 * count + 2  # a scan that is overtaken may begin one in vain


def test_a_sweep_does_only_the_work_that_it_is_allowed():
    walls = map_of(FLAT)
    sweep = Sweep(walls, drive(0.2).events(walls)[0].points.astype(complex))
    assert sweep.after(0.01) is None
    np.testing.assert_allclose(np.sin(sweep.after(1.0).poses[0]), 0.0, atol=0.02)
    assert sweep.after(0.01) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("resolution", "shape"), [(0.05, (1, 2)), (100.0, (5, 5)), (0.001, (90, 90)), (0.05, (3, 900))]
)
@pytest.mark.parametrize("start", [{}, GIVEN], ids=["no start pose", "start pose"])
def test_absurd_maps_and_ranges_give_no_error(resolution, shape, start):
    cells, made = np.zeros(shape, np.int8), drive(1.6, rate=2.5)
    cells[0, 0] = 100
    scans = [
        scan._replace(ranges=scan.ranges * 150.0 ** (n % 2), farthest=1e3)
        for n, scan in enumerate(made.scans)
    ]
    run = made._replace(scans=scans).replayed(walls_of(Grid(Pose(), resolution, cells)), **start)
    assert len(run.decisions) == len(scans) and all(math.isfinite(sum(one.pose)) for one in run.estimates)
