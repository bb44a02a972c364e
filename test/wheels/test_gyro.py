"""The fusion, on the simulator's robot and gyro, whose errors it does not all model."""

import math
from functools import cache

import numpy as np
import pytest

from odometry_ros.core.geometry import ORIGIN, Twist, advance, wrap
from odometry_ros.core.records import SECOND, GyroSample, OdometrySample, WheelSample
from odometry_ros.core.resets import is_reset
from odometry_ros.core.settings import load
from odometry_ros.simulation.gyro import Gyro, GyroSettings
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings
from odometry_ros.wheels.gyro.fusion import GyroFusion

STEP = 0.025
# Seconds, speed and turn rate. The turns begin at 4, 10 and 16 s.
TOUR = ((2, 0, 0), *[(2, 0.2, 0), (2, 0.1, 0.8), (2, 0.2, 0)] * 2, (2, 0.2, 0), (2, 0.1, -0.8), (3, 0.2, 0))
CROOKED = {"true_separation_multiplier": 1.1, "true_radius_multipliers": [1.005, 1.0]}
DRIVES = {
    "differential": CROOKED,
    "omni": {"wheel_joints": ["a", "b", "c"], "true_separation_multiplier": 1.1},
    "mecanum": {"wheel_joints": ["a", "b", "c", "d"], "wheelbase": 0.1, "true_separation_multiplier": 1.2},
    "ackermann": {"wheel_joints": ["a", "b", "c"], "wheelbase": 0.06, "true_wheelbase_multiplier": 1.1},
    "tricycle": {"wheel_joints": ["a", "b"], "wheelbase": 0.06, "true_wheelbase_multiplier": 1.1},
}


@cache
def drive(commands=TOUR, kind="differential", seed=0, bias=0.01, **errors):
    """Times, true poses, the wheels' odometry and the gyro's rates."""
    values, random = {"drive": kind, **DRIVES[kind], **errors}, np.random.default_rng(seed)
    body, wheels = Body(load(BodySettings, values), random), DeadReckoning(load(OdometrySettings, values))
    gyro, rows = Gyro(GyroSettings(True, bias), random), []
    for seconds, speed, turn in commands:
        for _ in range(round(seconds / STEP)):
            body.drive(Twist(speed, speed / 2 * (kind in ("omni", "mecanum")), turn), STEP)
            sample = wheels.update(WheelSample(round(len(rows) * STEP * SECOND), body.joint_positions()))
            rows.append((len(rows) * STEP, body.pose, sample, gyro.read(body.velocity, STEP)))
    times, truth, odometry, rates = zip(*rows, strict=True)
    return np.array(times), np.array(truth), odometry, np.array(rates)


def fuse(odometry, times, rates, arrivals=None):
    fusion, fused = GyroFusion(OdometrySettings()), []
    waiting = list(zip(times if arrivals is None else arrivals, times, rates.tolist(), strict=True))[::-1]
    for sample in odometry:
        while waiting and round(waiting[-1][0] * SECOND) <= sample.stamp:
            _, time, rate = waiting.pop()
            fusion.stream.add(GyroSample(round(time * SECOND), rate, rate))
        fused.append(fusion.update(sample))
    return fusion, fused


def yaws(samples):
    return np.unwrap([sample.pose.yaw for sample in samples])


def heading_errors(samples, truth):
    return abs(yaws(samples) - np.unwrap(truth[:, 2]))


@pytest.mark.parametrize("kind", DRIVES)
def test_every_drive_takes_its_heading_from_the_gyro_and_learns_its_turn_scale(kind):
    times, truth, odometry, rates = drive(kind=kind)
    fusion, fused = fuse(odometry, times, rates)
    assert heading_errors(fused, truth)[-1] < 0.04 < 0.1 < heading_errors(odometry, truth)[-1]
    assert math.dist(fused[-1].pose[:2], truth[-1, :2]) < 0.08
    assert fusion.filter.turn_scale == pytest.approx(-0.09, abs=0.04)
    assert not fusion.monitor.episodes


@pytest.mark.parametrize("bias", [0.0, -0.02, 0.3])
def test_a_standing_robot_does_not_turn_and_learns_the_bias(bias):
    times, _, odometry, rates = drive(((3, 0, 0),), bias=bias)
    fusion, fused = fuse(odometry, times, rates)
    assert {sample.pose for sample in fused} == {ORIGIN}
    assert fused[-1].covariance == fused[0].covariance
    assert fusion.filter.bias == pytest.approx(bias, abs=0.001)


def test_a_flickering_encoder_is_rest():
    times, _, odometry, rates = drive(((3, 0, 0),))
    flickering = [one._replace(pose=ORIGIN._replace(yaw=0.004 * (n % 2))) for n, one in enumerate(odometry)]
    fusion, fused = fuse(flickering, times, rates)
    assert abs(yaws(fused)).max() < 0.0041 and fusion.filter.bias == pytest.approx(0.01, abs=0.002)


def test_a_robot_that_never_rests_learns_the_bias_while_it_drives():
    times, _, odometry, rates = drive(((4, 0.03, 0), (4, -0.03, 0)) * 6, bias=0.008)
    assert fuse(odometry, times, rates)[0].filter.bias == pytest.approx(0.009, abs=0.002)


@pytest.mark.parametrize("bias", [-0.12, 0.15])
def test_a_bias_that_no_wheels_could_explain_is_learned_with_no_rest(bias):
    times, truth, odometry, rates = drive(TOUR[1:], bias=bias)
    fusion, fused = fuse(odometry, times, rates)
    assert fusion.filter.bias == pytest.approx(bias, rel=0.25)
    assert heading_errors(fused, truth)[-1] < abs(bias) * times[-1] / 3


def test_the_gyro_is_believed_when_the_wheels_spin_or_the_robot_is_turned_by_hand():
    times, _, odometry, rates = drive((*TOUR, (4, 0, 0)))
    spinning, by_hand = (times > 10) & (times < 12.3), (times > 22) & (times < 24)
    rates = (
        np.where(spinning, np.resize(rates[:80], len(rates)), rates)
        + by_hand * np.sin(times * math.pi / 2) * -1
    )
    fusion, fused = fuse(odometry, times, rates)
    heading = yaws(fused)
    assert abs(np.ptp(heading[spinning])) < 0.03
    assert np.ptp(heading[by_hand]) == pytest.approx(4 / math.pi, abs=0.06)
    assert fusion.filter.turn_scale == pytest.approx(-0.09, abs=0.04)
    assert fusion.filter.bias == pytest.approx(0.01, abs=0.002) and not fusion.monitor.episodes


def test_unequal_wheels_that_veer_against_an_unknown_bias_are_no_backwards_gyro():
    times = np.arange(400) * STEP
    odometry = [
        OdometrySample(round(t * SECOND), advance(ORIGIN, Twist(0.3 * t, 0, -0.07 * t))) for t in times
    ]
    fusion, fused = fuse(odometry, times, np.random.default_rng(0).normal(0.03, 0.002, len(times)))
    assert not fusion.monitor.episodes and yaws(fused).min() > -0.01


def test_a_shaken_gyro_keeps_unequal_wheels_straight_before_any_turn():
    times = np.arange(800) * STEP
    driven = (times - 2).clip(0)
    odometry = [
        OdometrySample(round(t * SECOND), advance(ORIGIN, Twist(0.3 * s, 0, -0.03 * s)))
        for t, s in zip(times, driven, strict=True)
    ]
    fusion, fused = fuse(odometry, times, np.random.default_rng(0).normal(0.0, 0.002 + 0.06 * (driven > 0)))
    assert not fusion.monitor.episodes and abs(yaws(fused)).max() < 0.1 < 0.5 < abs(yaws(odometry)[-1])


def test_the_covariance_is_honest_and_never_looks_like_a_reset():
    scores = []
    for seed in range(4):
        times, truth, odometry, rates = drive(
            seed=seed, bias=0.02 * (seed - 2), true_separation_multiplier=1.02
        )
        fused = fuse(odometry, times, rates)[1]
        assert (np.diff([sample.covariance.yawyaw for sample in fused]) >= 0).all()
        for sample, true in list(zip(fused, truth, strict=True))[200::40]:
            error = (*(sample.pose[:2] - true[:2]), wrap(sample.pose.yaw - true[2]))
            scores.append(np.dot(error, sample.covariance.solve(error)))
    assert np.mean(np.less(scores, 7.8)) > 0.9 and np.median(scores) > 0.1


def during(times, start, end):
    return (times > start) & (times < end)


# From times and rates: stamps, rates and times of arrival. Then the code, and whether the fault ends.
FAULTS = {
    "dies": (lambda t, w: (t[t < 11], w[t < 11]), "gyro_silent", False),
    "returns": (lambda t, w: (t[~during(t, 9, 14)], w[~during(t, 9, 14)]), "gyro_silent", True),
    "freezes": (lambda t, w: (t, np.where(during(t, 10.1, 15), w[404], w)), "gyro_frozen", True),
    "is all zeros": (lambda t, w: (t, 0 * w), "gyro_frozen", False),
    "saturates": (lambda t, w: (t, w.clip(-0.5, 0.5)), "gyro_saturated", True),
    "runs backwards": (lambda t, w: (t, -w), "gyro_sign", False),
    "reports degrees": (lambda t, w: (t, np.degrees(w)), "gyro_units", False),
    "sends NaN": (lambda t, w: (t, np.where(t > 11, math.nan, w)), "gyro_invalid", False),
    "is far behind": (lambda t, w: (t - 1000, w, t), "gyro_clock", False),
    "is far ahead": (lambda t, w: (t + 1000, w, t), "gyro_clock", False),
    "is a second ahead": (lambda t, w: (t + 1, w, t), "gyro_clock", False),
    "is late": (lambda t, w: (t, w, t + 0.6), "gyro_late", False),
    "comes in bursts": (lambda t, w: (t, w, np.ceil(t / 0.8) * 0.8), "gyro_late", False),
    "lies on its side": (lambda t, w: (t, np.resize(w[:80], len(w))), "gyro_axis", False),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_gyro_is_named_and_left_out_with_no_jump(name):
    (times, truth, odometry, rates), (spoil, code, ends) = drive((*TOUR, (6, 0.1, 0))), FAULTS[name]
    fusion, fused = fuse(odometry, *spoil(times, rates))
    assert {code: one.end is not None for code, one in fusion.monitor.episodes.items()} == {code: ends}
    assert heading_errors(fused, truth)[-1] < heading_errors(odometry, truth)[-1] + 0.05
    assert abs(np.diff(yaws(fused))).max() < 1.6 * STEP
    assert not any(map(is_reset, fused, fused[1:]))


@pytest.mark.parametrize("factor", [-1, math.degrees(1)])
def test_a_wrong_sign_or_unit_never_reaches_the_pose(factor):
    times, _, odometry, rates = drive()
    assert abs(yaws(fuse(odometry, times, factor * rates)[1]) - yaws(odometry)).max() < 0.06


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t, w: (t, w, t + 0.15),
        lambda t, w: (t, w, np.ceil(t / 0.2) * 0.2),
        lambda t, w: (t[::4], w[::4]),
        lambda t, w: (t, np.radians(np.degrees(w - 0.01).round())),
        lambda t, w: (np.arange(len(t) * 5) * STEP / 5, w[::2].repeat(10)),
        lambda t, w: (t, np.where(np.arange(len(t)) % 50 == 7, math.nan, w)),
        lambda t, w: (t, np.where(np.arange(len(t)) == 300, 500.0, w)),
        lambda t, w: (t + 1e6 * (np.arange(len(t)) == 300), w, t),
    ],
    ids=[
        "a little late",
        "short bursts",
        "10 Hz",
        "steps of 1°/s",
        "each ten times",
        "some NaN",
        "a spike",
        "a stray stamp",
    ],
)
def test_small_flaws_are_bridged(spoil):
    times, truth, odometry, rates = drive()
    fusion, fused = fuse(odometry, *spoil(times, rates))
    assert heading_errors(fused, truth)[-1] < 0.06 and not fusion.monitor.episodes


def test_a_reset_of_the_source_or_of_its_clock_is_no_jump():
    fusion = GyroFusion(OdometrySettings())
    rows = [(10, 5.0), (10.1, 5.1), (10.1, 9.0), (10.2, 0.0), (10.3, 0.1), (3, 0.2), (3.1, 0.3)]
    fused = [fusion.update(OdometrySample(round(t * SECOND), ORIGIN._replace(x=x))) for t, x in rows]
    assert [one and round(one.pose.x, 6) for one in fused] == [5.0, 5.1, None, 5.2, 5.3, 5.4, 5.5]


def test_wheels_that_are_silent_for_over_half_a_circle_keep_their_position():
    times, truth, odometry, rates = drive(((2, 0, 0), (8, 0.2, 0.8)))
    _, fused = fuse([each for each in odometry if not 4 < each.stamp / SECOND < 9], times, rates)
    assert math.dist(fused[-1].pose[:2], truth[-1, :2]) < 0.15
    assert abs(wrap(fused[-1].pose.yaw - truth[-1, 2])) < 0.1
