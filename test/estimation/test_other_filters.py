"""The unscented, cubature and particle filters: one step against oracles, then whole drives."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from drives import LANDMARKS, any_belief, drive, localiser, measured, ns, settle, sight
from filterpy.kalman import CubatureKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from filterpy.kalman import unscented_transform as transform

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, Twist, advance, wrap_all
from odometry_ros.core.records import UNKNOWN_ID, Status
from odometry_ros.estimation.filters import FILTERS, base
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.measurement import Viewpoint
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.state import Belief

OTHERS = ["ukf", "srckf", "particle"]
VIEW = Viewpoint(Pose(0.2, -0.1, 0.3), Twist(0.3, 0.05, -0.4), 0.1)
STEP = MotionStep.of(Twist(0.3, 0.02, 0.2), 1.0)._replace(variances=(1e-4, 2e-4, 3e-4))


def sightings(sensor, view=VIEW, variance=1e-3):
    seen = [measured(sight(sensor, landmark), landmark, view) for landmark in LANDMARKS[:2]]
    return [replace(each, variances=(variance, variance)) for each in seen]


LAYOUT = any_belief(0, sightings(Pose())).layout
SIZE = LAYOUT.size


def some_belief(yaw=0.3, sigma=0.02):
    random = np.random.default_rng(1)
    mean, root = random.normal(0, 0.02, SIZE), random.normal(0, sigma / math.sqrt(SIZE), (SIZE, SIZE))
    mean[2] = yaw
    return Belief(mean, root @ root.T, LAYOUT)


def unsure_of_the_pose(*variances):
    return Belief(np.zeros(SIZE), np.diag([*variances] + [0.0] * (SIZE - 3)), LAYOUT)


def seen_near(belief):
    x, y, yaw = belief.pose
    return sightings(advance(Pose(x + 0.03, y, yaw + 0.02), Twist(0.2, -0.1))._replace(yaw=yaw + 0.3))


def start(kind, belief):
    return FILTERS[kind](belief)


def updated(before, measurements):
    return before.updated(Innovation(before.belief, measurements))


def test_a_singular_covariance_has_a_triangular_root():
    columns = np.random.default_rng(0).normal(size=(6, 2))
    columns[2] = 0.0
    root = base.square_root(columns @ columns.T)
    assert root @ root.T == pytest.approx(columns @ columns.T)
    assert not np.triu(root, 1).any() and not root[2].any()


def test_the_unscented_prediction_is_filterpys():
    belief, points = some_belief(sigma=0.3), MerweScaledSigmaPoints(SIZE + 3, math.sqrt(3 / (SIZE + 3)), 2, 0)
    covariance = np.eye(SIZE + 3)
    covariance[:SIZE, :SIZE] = belief.covariance
    sigmas = points.sigma_points(np.zeros(SIZE + 3), covariance)
    kept, gained = LAYOUT.drift(STEP.ageing())
    centre, moved = base.moved(belief.mean, sigmas[:, :SIZE], STEP, sigmas[:, SIZE:], kept)
    mean, covariance = transform(moved, points.Wm, points.Wc)
    mean, covariance, _ = belief._replace(mean=centre).corrected(mean, covariance + np.diag(gained))
    ours = start("ukf", belief).predicted(STEP).belief
    assert ours.mean == pytest.approx(mean) and ours.covariance == pytest.approx(covariance)


@pytest.mark.parametrize("kind", ["ukf", "srckf"])
def test_a_correction_is_filterpys(kind, monkeypatch):
    """FilterPy is given the errors as its measurement, so that no angle is near ±π, where it fails."""
    belief = some_belief(sigma=0.1)
    innovation = Innovation(belief, seen_near(belief))
    monkeypatch.setattr("odometry_ros.estimation.filters.srckf._CUBATURE", SIZE)
    models = {
        "dt": 1.0,
        "fx": lambda x, dt: x,
        "hx": lambda x: (
            -innovation.linearised(base.states_at(belief.mean, x.reshape(1, -1) - belief.mean)[0])[0]
        ),
    }
    if kind == "ukf":
        points = MerweScaledSigmaPoints(SIZE, math.sqrt(3 / SIZE), 2, 0)
        oracle, zero = UnscentedKalmanFilter(SIZE, 4, points=points, **models), np.zeros(4)
    else:
        oracle, zero = CubatureKalmanFilter(SIZE, 4, **models), np.zeros((4, 1))
    oracle.x, oracle.P, oracle.Q = belief.mean.copy(), belief.covariance.copy(), np.zeros((SIZE, SIZE))
    oracle.predict()
    oracle.update(zero, np.diag(innovation.noise))
    ours, theirs = (
        start(kind, belief).updated(innovation).belief,
        belief.corrected(oracle.x.ravel() - belief.mean, oracle.P),
    )
    assert ours.mean == pytest.approx(theirs.mean) and ours.covariance == pytest.approx(theirs.covariance)


@pytest.mark.parametrize("kind", OTHERS)
@pytest.mark.parametrize("yaw", [0.3, math.pi - 0.2, math.pi - 0.001, -math.pi + 0.001])
def test_a_nearly_linear_step_is_the_ekfs_and_changes_nothing_in_place(kind, yaw):
    belief = some_belief(yaw)
    first, ekf = start(kind, belief), start("ekf", belief).predicted(STEP)
    untouched, seen = copy.deepcopy((first.belief[:2], first[1:])), seen_near(ekf.belief)
    ours, expected = updated(first.predicted(STEP), seen).belief, updated(ekf, seen).belief
    updated(first, seen_near(belief))
    assert abs(ours.pose.yaw) <= math.pi
    assert wrap_all(ours.mean - expected.mean) == pytest.approx(np.zeros(SIZE), abs=0.004)
    sigmas = np.sqrt(expected.covariance.diagonal())
    assert np.all(np.abs(ours.covariance - expected.covariance) < 0.02 * np.outer(sigmas, sigmas))
    np.testing.assert_equal((first.belief[:2], first[1:]), untouched)


@pytest.mark.parametrize("kind", OTHERS)
def test_a_heading_that_could_be_anything_stays_so(kind):
    belief = unsure_of_the_pose(0.01, 0.01, 4.0)
    assert start(kind, belief).predicted(STEP).belief.covariance[2, 2] == pytest.approx(4.0, rel=0.01)


def test_the_cubature_factor_keeps_what_a_covariance_would_round_away():
    seen = [replace(each, ranged=False) for each in sightings(Pose(), Viewpoint(), 2e-20 * 6 / 5)]
    after = updated(start("srckf", unsure_of_the_pose(0.0, 0.0, 1.0)), seen)
    assert abs(after.factor[2, 2]) == pytest.approx(1e-10, rel=1e-3, abs=0)


def test_particles_survive_evidence_much_sharper_than_their_cloud():
    true = Pose(0.6, -0.5, 0.7)
    after = updated(
        start("particle", unsure_of_the_pose(0.25, 0.25, 0.25)), sightings(true, Viewpoint(), 1e-6)
    ).belief
    assert after.pose == pytest.approx(true, abs=0.001)
    assert all(1e-7 < variance < 1e-5 for variance in after.covariance.diagonal()[:3])


@pytest.mark.parametrize("kind", OTHERS)
def test_it_learns_the_wheels_and_stays_as_unsure_as_the_ekf(kind):
    """The heading, the crab angle and the bearing offset can only be learned together."""
    run = drive(40, start=(0.0, 0.0, 3.0), scales=(1.04, 0.95, 0.0))
    ours, ekf = (localiser(filter=each, initial_pose=[0.0, 0.0, 3.0]) for each in (kind, "ekf"))
    estimates, _ = settle(ours, run.events)
    settle(ekf, run.events)
    assert np.abs(run.errors(estimates)[200:]).max() < 0.06
    assert np.mean(run.nees(estimates) < 7.815) > 0.9
    assert ours.localizer.belief.mean[3:5] == pytest.approx((0.04, -0.05), abs=0.025)
    variances = [each.localizer.belief.covariance.diagonal()[3:22] for each in (ours, ekf)]
    assert np.sqrt(variances[0] / variances[1]) == pytest.approx(np.ones(19), abs=0.1)


@pytest.mark.parametrize("kind", OTHERS)
@pytest.mark.parametrize("lacking", [{"range": math.nan}, {"bearing": math.nan}, {"id": UNKNOWN_ID}], ids=str)
def test_partial_sightings_are_enough(kind, lacking):
    run = drive(10, scales=(1.1, 0.9, 0.0), see=lambda _, seen: [s._replace(**lacking) for s in seen])
    estimates, _ = settle(localiser(filter=kind, initial_pose=[0.0, 0.0, 0.0]), run.events)
    assert estimates[-1].status is Status.TRACKING
    assert math.hypot(*run.errors(estimates)[-1, :2]) < 0.07


@pytest.mark.parametrize("kind", OTHERS)
def test_without_self_calibration_it_finds_itself_twice_and_learns_nothing(kind):
    run = drive(10, start=(0.5, 0.2, -3.1), carried={4.0: (-1.0, 0.0, 1.0)})
    timeline = localiser(filter=kind, self_calibration=False, odometry_crab=0.003)
    estimates, _ = settle(timeline, run.events)
    assert np.abs(run.errors(estimates)[-1]).max() < 0.05
    belief = timeline.localizer.belief
    assert belief.mean[3:22].tolist() == [0.003 if index == 7 else 0.0 for index in range(3, 22)]
    assert not belief.covariance[3:22].any()


@pytest.mark.parametrize("kind", OTHERS)
def test_the_order_of_arrival_changes_nothing(kind):
    events, random = drive(3).events, np.random.default_rng(0)
    shuffled = sorted(events, key=lambda event: event.stamp + ns(random.uniform(0, 0.5)))
    results = [settle(localiser(filter=kind, initial_pose=[0, 0, 0]), each)[0] for each in (events, shuffled)]
    assert len(results[0]) == 61 and results[0] == results[1]


@pytest.mark.parametrize("kind", OTHERS)
def test_only_the_ekf_maps(kind):
    with pytest.raises(InputError, match=f"'filter' is '{kind}', which cannot map; give ekf"):
        localiser(filter=kind, mapping=True)


def test_particles_that_stood_at_an_exact_pose_spread_again():
    stood = start("particle", unsure_of_the_pose(0.0, 0.0, 0.0)).predicted(MotionStep(seconds=0.05))
    after = updated(stood.restarted(unsure_of_the_pose(0.01, 0.01, 0.01)), sightings(Pose(0.2, -0.1, 0.3)))
    assert 0 < after.belief.covariance[0, 0] < 0.005
