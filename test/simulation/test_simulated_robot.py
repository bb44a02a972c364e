import math

import numpy as np
import pytest

from odometry_ros.core.geometry import ORIGIN, Twist
from odometry_ros.core.records import SECOND, Landmark
from odometry_ros.core.settings import load
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings, SimulatedLandmarkSensor


def driven(command, steps=50, seed=1, **values):
    body = Body(load(BodySettings, {"wheel_slip": 0, "motor_lag": 0} | values), np.random.default_rng(seed))
    for _ in range(steps):
        body.drive(command, 0.02)
    return body


def sensor(landmarks, **values):
    return SimulatedLandmarkSensor(load(LandmarkSensorSettings, values), landmarks, np.random.default_rng(1))


def test_a_larger_right_wheel_bends_the_path_left():
    assert driven(Twist(0.2), true_radius_multipliers=[1, 1.03]).pose.yaw == pytest.approx(0.2 * 0.03 / 0.12)


def test_a_wider_track_turns_less():
    assert driven(Twist(turn=1), true_separation_multiplier=1.25).pose == pytest.approx((0, 0, 0.8))


def test_lagging_motors_lose_their_time_constant():
    assert driven(Twist(0.2), motor_lag=0.05).pose.x == pytest.approx(0.2 * 0.95)


def test_encoders_count_whole_degrees():
    degrees = np.degrees(list(driven(Twist(0.2)).joint_positions().values()))
    assert degrees == pytest.approx([math.floor(math.degrees(0.2 / 0.028))] * 2)


def test_slip_is_seeded_and_of_the_stated_size():
    ends = [driven(Twist(1.0), seed=seed, wheel_slip=0.002).pose for seed in (0, *range(100))]
    assert ends[0] == ends[1]
    assert np.std([end.x for end in ends]) == pytest.approx(0.002 / math.sqrt(2), rel=0.25)


def test_the_sensor_sees_from_its_mount_within_range_and_view_and_reports_late():
    landmarks = [Landmark(1, 0.5, 2.0), Landmark(2, 0.5, 3.5), Landmark(3, 2.0, 0.0)]
    exact = {"true_range_noise": 0, "true_bearing_noise": 0, "outlier_share": 0}
    camera = sensor(landmarks, true_sensor_pose=[0.5, 0, math.pi / 2], sensor_field_of_view=1, **exact)
    assert camera.update(0, ORIGIN) == camera.update(SECOND // 20, ORIGIN) == []
    (reading,) = camera.update(SECOND // 10, ORIGIN)
    assert reading.stamp == 0
    assert [sighting[:3] for sighting in reading.sightings] == [pytest.approx((2, 0, 1))]


def test_noise_and_outliers_come_at_the_stated_rates():
    laser = sensor([Landmark(1, 2.0, 0.0)], sensor_latency=0, outlier_share=0.1)
    ranges = np.array(
        [r.sightings[0].range for n in range(10000) for r in laser.update(n * SECOND // 50, ORIGIN)]
    )
    assert len(ranges) == 2000
    assert np.mean(ranges > 2.2) == pytest.approx(0.1, abs=0.02)
    assert np.std(ranges[ranges < 2.2]) == pytest.approx(0.02, rel=0.1)
