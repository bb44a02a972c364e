"""A driver that sends 0 for slow turns, as linorobot2's firmware does under 0.01 rad/s."""

import numpy as np
import pytest
from scipy.signal import lfilter
from test_gyro import STEP, fuse, yaws
from test_gyro_disputes import seconds_overconfident

from odometry_ros.core.geometry import ORIGIN, Twist, advance
from odometry_ros.core.records import SECOND, OdometrySample

# Each leg is its seconds, its speed and its turn rate. The last one turns by 14 degrees.
LEGS = (3, 0, 0), (3, 0, 0.5), (40, 0.3, 0.006)


def run(spoil, noise, veering=0.002):
    """Return the problems' codes, the fused samples, and the heading's errors with and without the gyro.

    The simulator's robot is not used, because its slip shakes the gyro out of any band.
    """
    commands = np.concatenate([np.tile(rates, (round(seconds / STEP), 1)) for seconds, *rates in LEGS])
    speeds, rates = lfilter([0.15], [1, -0.85], commands, axis=0).T
    times = STEP * np.arange(len(rates))
    odometry = []
    pose = ORIGIN
    for time, speed, rate in zip(times, speeds, rates, strict=True):
        velocity = Twist(speed, 0, 1.03 * rate + veering * speed)
        pose = advance(pose, velocity.scaled(STEP))
        odometry.append(OdometrySample(round(time * SECOND), pose, velocity=velocity))
    fusion, fused = fuse(odometry, times, spoil(np.random.default_rng(0).normal(rates, noise)))
    true = STEP * rates.cumsum()
    return list(fusion.monitor.episodes), fused, yaws(fused) - true, yaws(odometry) - true


def dead_band(width):
    return lambda rates: np.where(abs(rates) < width, 0, rates)


@pytest.mark.parametrize("noise", [0.0005, 0.002, 0.005])
@pytest.mark.parametrize("width", [0.01, 0.03])
def test_a_dead_band_is_named_and_the_heading_is_no_worse_than_the_wheels(width, noise):
    codes, fused, errors, wheel_errors = run(dead_band(width), noise)
    assert codes == ["gyro_dead_band"]
    assert abs(errors[-1]) < abs(wheel_errors[-1])
    assert not seconds_overconfident(fused, errors)


def test_wheels_that_veer_faster_than_the_band_are_not_followed():
    _, _, errors, wheel_errors = run(dead_band(0.01), 0.002, veering=0.02)
    assert abs(errors[-1]) < 0.7 * abs(wheel_errors[-1])


@pytest.mark.parametrize(
    ("spoil", "noise"),
    [
        (lambda rates: np.radians(np.degrees(rates).round()), 0.006),
        (lambda rates: rates.round(3), 0.0004),
        (lambda rates: np.where(np.arange(len(rates)) < 40, 0, rates + 0.02), 0.002),
        (dead_band(0.003), 0.002),
    ],
    ids=["steps of 1°/s", "quiet at rest", "zeros while the driver starts", "a narrow band"],
)
def test_other_zeros_are_no_dead_band(spoil, noise):
    assert not run(spoil, noise)[0]


def test_the_covariance_allows_for_a_bias_that_the_band_hides():
    codes, fused, errors, _ = run(lambda rates: dead_band(0.01)(rates + 0.008), 0.001)
    assert codes == ["gyro_dead_band"]
    assert not seconds_overconfident(fused, errors)
