"""Following a robot on the map by its scans."""

import math

import numpy as np
import pytest
from buildings import FLAT, ROOM, ZERO, box, codes, drive, grid_for, map_of, standing, statuses
from scipy import ndimage

from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.records import SECOND, Outcome
from odometry_ros.estimation.filters import FILTERS
from odometry_ros.estimation.findings import effective_errors
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.sensors.scans.model import ScanMatch, blocks_for
from odometry_ros.estimation.state import Belief
from odometry_ros.mapping.walls import walls_of
from odometry_ros.offline.smoothing import smooth

GIVEN = {"initial_pose": [0.0, 0.0, 0.0]}


def badly(seconds, step):
    return Twist(1.05 * step.forward, 0.0, 0.92 * step.turn + 0.05 * step.forward)


def crowd(count):
    def places(t, laser):
        around = (((0.7 + 0.15 * n), 2.4 * n + 0.3 * t * (-1) ** n) for n in range(count))
        return [(laser.x + r * math.cos(angle), laser.y + r * math.sin(angle)) for r, angle in around]

    return places


@pytest.fixture(scope="module")
def usual():
    return drive(12, reported=badly)


def assert_tracked(made, run, most=0.03):
    assert statuses(run)[-1][0] == "tracking" and statuses(run)[-1][1] < 1.5
    assert made.misses(run.estimates).max() < most
    assert np.mean(made.nees(run.estimates) < 7.8) > 0.9


@pytest.mark.parametrize("frame", ["", "laser"])
def test_the_jacobian(frame):
    sharpness = (40.0, 12.0, -9.0), (12.0, 25.0, 30.0), (-3.0, 10.0, 150.0)
    view = Pose(0.2, -0.1, 0.4), 0.05, Twist(0.4, 0.1, -0.7), blocks_for(frame)
    model = Innovation(Belief.at_origin(), [ScanMatch(0, Pose(1.0, 2.0, 0.5), sharpness, 0.02, *view)])
    state = np.random.default_rng(1).normal(0.0, 0.5, len(model.belief.mean))
    steps = 1e-6 * np.eye(len(state))
    slopes = [
        (model.linearised(state - step)[0] - model.linearised(state + step)[0]) / 2e-6 for step in steps
    ]
    np.testing.assert_allclose(model.linearised(state)[1], np.transpose(slopes), atol=1e-5)


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_finds_the_robot_follows_it_and_learns_its_wheels(usual, name):
    run = usual.replayed(filter=name)
    assert_tracked(usual, run)
    learned = effective_errors(run.localizer)
    assert learned["distance_scale"][0] == pytest.approx(1 / 1.05 - 1, abs=0.02)
    assert learned["turn_scale"][0] == pytest.approx(1 / 0.92 - 1, abs=0.02)
    assert not codes(run)


def test_the_smoother_reaches_back_before_the_first_fix(usual):
    run = smooth(usual.replayed())
    assert run.estimates[0].stamp == ZERO
    assert usual.misses(run.estimates).max() < 0.015


def test_the_lasers_mount_and_delay_are_learned():
    made = drive(30, mount=(0.26, 0.0, 0.0), delay=0.08)
    run = made.replayed(mount=Pose(0.2, 0.0, 0.0), **GIVEN)
    learned = effective_errors(run.localizer)
    assert learned["laser_mount_x"][0] == pytest.approx(0.06, abs=0.015)
    assert learned["laser_delay"][0] == pytest.approx(0.08, abs=0.025)
    assert made.misses(run.estimates[-100:]).max() < 0.025
    assert any("scans are stamped" in each for each in run.learned)


@pytest.mark.parametrize("ragged", [0.0, 0.03])
def test_a_corridor_fixes_one_axis_only(ragged):
    corridor = box(-20, -1, 60, 2)
    made = drive(40, corridor, lambda t: Twist(0.5, 0.0, 0.05 * math.cos(t)), reported=badly, reach=6, rate=2)
    run = made.replayed(map_of(corridor, ragged=ragged), **GIVEN)
    (along, across, _), spread = made.errors(run.estimates)[-1], run.estimates[-1].covariance
    assert 0.5 < abs(along) < 2 * spread.xx**0.5
    assert abs(across) < 0.03 and spread.yy**0.5 < 0.05
    assert np.mean(made.nees(run.estimates) < 7.8) > 0.9


def test_standing_among_people_does_not_shrink_the_covariance_without_end():
    made = drive(30, command=standing, people=crowd(6))
    run = made.replayed()
    assert_tracked(made, run)
    early, late = run.estimates[100].covariance, run.estimates[-1].covariance
    assert late.xx > 0.8 * early.xx and late.xx > 0.05**2 / 12


def test_a_crowd_that_closes_in_hides_most_of_the_walls():
    made = drive(8, reported=badly, people=lambda t, laser: crowd(14)(t, laser) if t > 2 else ())
    assert_tracked(made, made.replayed(**GIVEN))


def test_moved_furniture():
    made = drive(10, ROOM + box(-2.6, -1.8, 1.4, 0.7) + box(3.2, -1.3, 0.6, 0.9), reported=badly)
    assert_tracked(made, made.replayed(FLAT))


def test_a_map_whose_half_is_unknown(usual):
    grid = grid_for(FLAT)
    cells = grid.cells.copy()
    cells[:, cells.shape[1] * 3 // 5 :] = -1
    assert_tracked(usual, usual.replayed(walls_of(grid._replace(cells=cells))))


@pytest.mark.parametrize(("resolution", "most"), [(0.02, 0.03), (0.15, 0.08)])
def test_fine_and_coarse_maps(usual, resolution, most):
    assert_tracked(usual, usual.replayed(map_of(FLAT, resolution=resolution)), most)


@pytest.mark.parametrize("style", ["blurred", "filled"])
def test_thick_walls(usual, style):
    grid = grid_for(FLAT)
    solid = ndimage.binary_dilation(grid.cells > 0) if style == "blurred" else grid.cells != 0
    run = usual.replayed(walls_of(grid._replace(cells=np.where(solid, 100, grid.cells))))
    assert_tracked(usual, run, 0.04)


def test_a_laser_ahead_of_the_axle_whose_scans_are_in_the_base_frame_is_no_mistake():
    run = drive(10, mount=(0.2, 0.0, 0.0)).replayed()
    assert "lost" not in dict(statuses(run)) and "sensor_mount" not in codes(run)


def test_odometry_that_jolts_is_followed_and_not_learned():
    made = drive(12, reported=lambda t, step: step._replace(turn=step.turn + 0.4 * (t % 4 == 3.0)))
    run = made.replayed(**GIVEN)
    assert abs(made.errors(run.estimates[::4])[:, 2]).max() < 0.03
    assert abs(effective_errors(run.localizer)["turn_scale"][0]) < 0.03
    assert "lost" not in dict(statuses(run))


@pytest.mark.parametrize("sweep", [0.2, -0.2], ids=["beams in order", "last beam first"])
def test_the_scans_of_a_spinning_robot_are_deskewed(sweep):
    made = drive(6, sweep=sweep, command=lambda t: Twist(0.0, 0.0, 2 * math.sin(t / 2)))
    run = made.replayed(**GIVEN)
    assert_tracked(made, run)
    assert abs(made.errors(run.estimates)[:, 2]).max() < 0.03
    skewed = made._replace(scans=[scan._replace(beam_time=0.0) for scan in made.scans])
    assert abs(made.errors(skewed.replayed(**GIVEN).estimates)[:, 2]).max() > 0.06


def test_a_laser_that_sees_nothing_leaves_the_robot_to_its_odometry():
    made = drive(8)
    blind = [s._replace(ranges=s.ranges + math.inf) if s.stamp > ZERO + 2 * SECOND else s for s in made.scans]
    run = made._replace(scans=blind).replayed(**GIVEN)
    assert [status for status, _ in statuses(run)] == ["tracking", "dead_reckoning"]
    assert run.decisions[-1].outcome is Outcome.INVALID


def test_a_laser_that_repeats_itself_does_not_hold_the_pose_back():
    made = drive(8)
    scans = [scan._replace(ranges=made.scans[min(n, 15)].ranges) for n, scan in enumerate(made.scans)]
    run = made._replace(scans=scans).replayed(**GIVEN)
    assert statuses(run)[-1][0] == "dead_reckoning" and codes(run) == ["sensor_frozen"]
    assert made.misses(run.estimates).max() < 0.1
