"""The models, through their contracts: Jacobians, arrays against plain numbers, and cases worked on paper."""

import math

import numpy as np
import pytest
from drives import any_belief, measured
from filterpy.kalman import ExtendedKalmanFilter as Textbook

from odometry_ros.core.geometry import Covariance, Pose, Twist, chord, wrap_all
from odometry_ros.core.records import Landmark, Sighting
from odometry_ros.estimation.calibration import starting_belief
from odometry_ros.estimation.filters.ekf import ExtendedKalmanFilter
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models import odometry
from odometry_ros.estimation.models.measurement import Viewpoint, stacked
from odometry_ros.estimation.models.odometry import MOTION, MotionStep
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.state import POSE

VIEW = Viewpoint(Pose(0.2, -0.1, 0.5), Twist(0.3, 0.1, -0.8), 0.05)
MEASUREMENTS = [
    measured(Sighting(4.0, 0.4, 1), Landmark(1, 5, 4), VIEW),
    measured(Sighting(4.0, -3.1, 2), Landmark(2, -5, 4, sigma=0.1), VIEW),
    measured(Sighting(math.nan, 3.1, 3), Landmark(3, 6, -4), VIEW),
    measured(Sighting(1.5, math.nan, 4), Landmark(4, -6, -4), VIEW),
    measured(Sighting(3.0, 1.0, 5), Landmark(5, 0, 7)),
]


def differences(function, mean):
    steps = 1e-6 * np.eye(len(mean))
    return np.array([np.subtract(function(mean + h), function(mean - h)) / 2e-6 for h in steps]).T


def at(pose, spread=None, **values):
    return starting_belief(LocalizerSettings(**values)).placed(pose, spread or Covariance())


@pytest.mark.parametrize("seed", range(5))
def test_the_motion_jacobian_and_slip_equal_finite_differences(seed):
    state, random = any_belief(seed).mean[MOTION], np.random.default_rng(seed)
    step = MotionStep.of(Twist(*random.uniform(-0.05, 0.05, 3)), 0.1)._replace(variances=(1.0, 1.0, 3.0))
    _, jacobian, slip = odometry.linearised(state.tolist(), step)
    assert jacobian == pytest.approx(differences(lambda x: odometry.moved(x, step), state), abs=5e-5)
    by_slip = differences(lambda part: odometry.moved(state, step, part), np.zeros(3))
    assert slip == pytest.approx(by_slip * step.variances @ by_slip.T, abs=2e-3)


def test_the_motion_model_gives_the_same_for_arrays():
    random = np.random.default_rng(0)
    states, steps = (
        random.normal(0, 0.2, (4, MOTION.stop)),
        [
            MotionStep.of(Twist(*random.normal(0, 0.1, 3)), 0.1)._replace(variances=(1.0, 2.0, 3.0))
            for _ in range(4)
        ],
    )
    ends, jacobians, slips = odometry.linearised(states.T, stacked(steps))
    for index, step in enumerate(steps):
        ours = np.transpose(ends)[index], jacobians[index], slips[index]
        for one, other in zip(ours, odometry.linearised(states[index].tolist(), step), strict=True):
            assert one == pytest.approx(other)


@pytest.mark.parametrize("seed", range(5))
def test_the_sensor_jacobians_equal_finite_differences(seed):
    innovation = Innovation(any_belief(seed, MEASUREMENTS), MEASUREMENTS)
    assert [len(errors) for errors, _ in innovation.parts] == [2, 2, 1, 1, 2]
    numeric = -differences(lambda mean: innovation.linearised(mean)[0], innovation.belief.mean)
    assert innovation.jacobian == pytest.approx(numeric, abs=1e-6)


def test_the_sensor_model_gives_the_same_for_arrays():
    innovation = Innovation(any_belief(0, MEASUREMENTS), MEASUREMENTS)
    states = innovation.belief.mean + np.random.default_rng(0).normal(
        0, 0.2, (30, len(innovation.belief.mean))
    )
    states[:, 2] = np.linspace(-7, 7, 30)
    plain = [innovation.linearised(state)[0] for state in states]
    assert wrap_all(innovation.errors_at(states) - plain) == pytest.approx(np.zeros((30, 8)), abs=1e-9)


def test_bearing_errors_have_no_seam_behind_the_robot():
    innovation = Innovation(at(Pose()), [measured(Sighting(1.0, 0.0, 1), Landmark(1, -1.0, 0.0))])
    states = np.tile(innovation.belief.mean, (3, 1))
    states[:, 1] = 0.0, 0.01, -0.01
    assert np.ptp(innovation.errors_at(states)[:, 1]) < 0.03


def test_the_sensor_jacobian_on_paper():
    jacobian = Innovation(at(Pose(1, 2, 0.7)), [measured(Sighting(3, 0, 1), Landmark(1, 4, 3))]).jacobian
    assert jacobian[:, POSE].ravel() == pytest.approx((-0.948683, -0.316228, 0, 0.1, -0.3, -1), abs=1e-6)


@pytest.mark.parametrize("axes", [2, 1])
def test_an_update_is_filterpys_with_students_weight_and_moves_along_an_arc(axes):
    spread = Covariance(0.04, 0.01, 0.0, 0.09, 0.01, 0.02)
    seen = measured(Sighting(3.2, -0.36 if axes == 2 else math.nan, 1), Landmark(1, 4, 3))
    seen.variances, seen.persistent = (0.1**2, 0.02**2), (0.0, 0.0)
    innovation = Innovation(at(Pose(1, 2, 0.7), spread, self_calibration=False), [seen])
    ours, (score,) = ExtendedKalmanFilter(innovation.belief).updated(innovation).belief, innovation.scores

    def theirs(weight):
        ekf = Textbook(3, axes)
        ekf.x, ekf.P, ekf.R = (
            np.array([1, 2, 0.7]),
            np.array(spread.rows()),
            weight * np.diag(seen.variances[:axes]),
        )
        jacobian = np.array([[-3 / math.sqrt(10), -1 / math.sqrt(10), 0], [0.1, -0.3, -1]])[:axes]
        expected = [math.sqrt(10), math.atan2(1, 3) - 0.7][:axes]
        ekf.update(np.array([3.2, -0.36])[:axes], lambda _: jacobian, lambda _: expected)
        return ekf

    assert score == pytest.approx(theirs(1).mahalanobis ** 2)
    ekf = theirs((5 + score) / (5 + axes))
    dx, dy = chord(0.0, *(ekf.x - (1, 2, 0.7)))
    carry = np.array([[1, 0, -dy], [0, 1, dx], [0, 0, 1]])
    assert ours.pose == pytest.approx((1 + dx, 2 + dy, ekf.x[2]))
    assert ours.covariance[POSE, POSE] == pytest.approx(carry @ ekf.P @ carry.T)


def test_placing_a_sighting_undoes_the_sensor_model():
    seen = measured(Sighting(3.0, 0.4, 1), Landmark(1, 0, 0), VIEW)
    belief = any_belief(2, [seen])
    errors = belief.values(seen.blocks()[0])
    residuals = seen.of(Landmark(1, *seen.place(belief.pose, errors))).compare(belief.pose, [errors, (0, 0)])
    assert wrap_all(np.array([each.error for each in residuals])) == pytest.approx((0, 0), abs=1e-9)
