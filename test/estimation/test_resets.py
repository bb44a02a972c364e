"""Motion is kept and resets are noticed, whatever the speed, the rate and the source of the odometry."""

import numpy as np
import pytest

from odometry_ros.core.geometry import ORIGIN, STILL, Covariance, Pose, Twist, advance, between, distance
from odometry_ros.core.records import SECOND, OdometrySample
from odometry_ros.estimation.odometry_history import OdometryHistory
from odometry_ros.wheels.dead_reckoning import OdometrySettings
from odometry_ros.wheels.gyro.fusion import GyroFusion


def drive(speed, rate=10, twist=False, ramp=4.0, start=ORIGIN, jitter=0.0):
    """Return 12 s of a gentle curve, in which the speed is reached after `ramp` seconds."""
    rng = np.random.default_rng(0)
    pose = start
    samples = []
    for count in range(12 * rate):
        share = min((count + 1) / rate / ramp, 1.0)
        velocity = Twist(speed * share, 0.0, 0.05)
        stamp = round((100 + (count + rng.uniform(-jitter, jitter)) / rate) * SECOND)
        samples.append(OdometrySample(stamp, pose, velocity=velocity if twist else STILL))
        pose = advance(pose, velocity.scaled(1 / rate))
    return samples


def followed(samples):
    """Return the last continuous pose, and the numbers of the samples that were taken for resets."""
    history = OdometryHistory(samples[0])
    resets = [count for count, sample in enumerate(samples[1:], 1) if history.append(sample) is not None]
    return history.pose, resets


@pytest.mark.parametrize("start", [ORIGIN, Pose(-1.0, 0.0, -0.1)])
@pytest.mark.parametrize("speed", [0.0, 0.05, 0.5, 10.0])
@pytest.mark.parametrize("period", [2, 3, 10])
def test_a_variance_that_swings_is_no_reset(start, speed, period):
    samples = [
        sample._replace(covariance=Covariance(yawyaw=1e-3 if count % period else 1e-7))
        for count, sample in enumerate(drive(speed, start=start))
    ]
    assert followed(samples) == (samples[-1].pose, [])


@pytest.mark.parametrize(("speed", "ramp"), [(10, 4), (-10, 4), (30, 8), (10, 1e-3), (20, 1e-3)])
@pytest.mark.parametrize(("rate", "jitter"), [(2, 0.0), (10, 0.0), (10, 0.2), (50, 0.4)])
def test_a_fast_vehicle_needs_no_twist(speed, ramp, rate, jitter):
    samples = drive(speed, rate, ramp=ramp, jitter=jitter)
    del samples[9 * rate : 10 * rate]
    assert followed(samples) == (samples[-1].pose, [])


@pytest.mark.parametrize("speed", [0.3, 3.0, 10.0, 30.0])
@pytest.mark.parametrize("twist", [False, True])
@pytest.mark.parametrize("missed", [0, 3])
def test_a_reset_is_noticed_once_at_any_speed(speed, twist, missed):
    samples = drive(speed, twist=twist)
    later = samples[100 + missed :]
    restarted = [sample._replace(pose=between(later[0].pose, sample.pose)) for sample in later]
    assert followed(samples[:100] + restarted)[1] == [100]


@pytest.mark.parametrize("speed", [0.3, 10.0, 30.0])
def test_a_restart_after_a_long_silence_is_noticed(speed):
    samples = [sample._replace(covariance=Covariance(yawyaw=0.01)) for sample in drive(speed)]
    later = samples[100:]
    restarted = [OdometrySample(sample.stamp, between(later[0].pose, sample.pose)) for sample in later]
    assert followed(samples[:60] + restarted)[1] == [60]


def test_one_wild_pose_is_no_motion():
    samples = drive(0.3)
    samples[60] = samples[60]._replace(pose=advance(samples[60].pose, Twist(2.0)))
    assert followed(samples)[1] == [60, 61]


@pytest.mark.parametrize("ramp", [4.0, 1e-3])
def test_the_gyro_fusion_keeps_up_with_a_fast_vehicle(ramp):
    samples = drive(10.0, ramp=ramp)
    fusion = GyroFusion(OdometrySettings())
    fused = [fusion.update(sample) for sample in samples]
    assert distance(fused[-1].pose, samples[-1].pose) < 0.01
