"""Faults that only the wheels can show, by kind, size and route. The stated variance must cover each."""

import numpy as np
import pytest
from scipy.signal import lfilter
from test_gyro import STEP, drive, fuse, yaws

# Each leg is its seconds, its speed and its turn rate.
ROUTES = {
    "square": ((3, 0, 0), *[(4, 0.25, 0), (3, 0, 0.52)] * 4),
    "slalom": ((3, 0, 0), *[(3, 0.2, 0), (3, 0.15, 0.7), (2, 0.2, 0), (3, 0.15, -0.7)] * 3),
    "bends": ((3, 0, 0), (3, 0, 0.5), (8, 0.25, 0), (15, 0.25, 0.08), (6, 0.25, 0), (3, 0, -0.5)),
    "patrol": ((3, 0, 0), *[(20, 0.25, 0), (5, 0.1, 0.6), (20, 0.25, 0), (5, 0.1, -0.6)] * 4),
}


def swallowing(seconds):
    """Make a driver that takes rates under 0.2 rad/s for bias, with this time constant."""

    def spoil(_, rates):
        slow = abs(rates) < 0.2
        share = STEP / seconds
        spoiled = rates.copy()
        spoiled[slow] -= lfilter([share], [1, share - 1], rates[slow])
        return spoiled

    return spoil


def scaled(factor):
    return lambda _, rates: factor * rates


def stepped(size):
    return lambda times, rates: rates + size * (times > 13)


def warming(size, seconds):
    return lambda times, rates: rates - size * np.expm1(-times / seconds)


def run(route, spoil=None, seed=0, separation=1.02, **errors):
    """Return the fusion, its samples, and the heading's errors with and without the gyro."""
    times, truth, odometry, rates = drive(
        ROUTES[route], seed=seed, true_separation_multiplier=separation, **errors
    )
    fusion, fused = fuse(odometry, times, spoil(times, rates) if spoil else rates)
    true = np.unwrap(truth[:, 2])
    return fusion, fused, yaws(fused) - true, yaws(odometry) - true


def variances(fused):
    return np.array([sample.covariance.yawyaw for sample in fused])


def seconds_overconfident(fused, errors):
    return STEP * np.sum(abs(errors) > 0.05 + 3 * np.sqrt(variances(fused)))


FAULTS = {
    **{
        f"{route}, scaled by {factor}": (route, scaled(factor), ["gyro_scale"])
        for route in ("square", "slalom")
        for factor in (0.25, 0.5, 0.7, 1.4, 2, 4)
    },
    **{
        f"{route}, scaled by {factor}": (route, scaled(factor), [])
        for route in ("square", "slalom")
        for factor in (0.87, 1.15)
    },
    **{f"swallows in {time} s": ("bends", swallowing(time), ["gyro_drift"]) for time in (0.3, 1, 3)},
    **{f"bias steps by {size}": ("bends", stepped(size), ["gyro_drift"]) for size in (-0.05, 0.08, 0.2)},
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_dispute_is_named_with_no_culprit_and_the_variance_covers_it(name):
    route, spoil, codes = FAULTS[name]
    fusion, fused, errors, _ = run(route, spoil)
    assert list(fusion.monitor.episodes)[:1] == codes
    assert not any(episode.problem.sensor for episode in fusion.monitor.episodes.values())
    assert seconds_overconfident(fused, errors) < 6  # a dispute takes 4 s to tell from slip
    assert (np.diff(variances(fused)) >= 0).all()
    assert all(sample.has_gyro for sample in fused[2:])


@pytest.mark.parametrize("separation", [0.7, 1.5])
def test_wheels_of_the_wrong_size_get_the_same_name_and_the_gyro_keeps_the_heading(separation):
    fusion, _, errors, _ = run("square", separation=separation)
    problem = fusion.monitor.episodes["gyro_scale"].problem
    assert "gyro's driver" in problem.remedy and "wheel_separation" in problem.remedy
    assert abs(errors[-1]) < 0.1


def test_the_variance_grows_in_every_turn_although_the_errors_cancel():
    _, fused, errors, _ = run("slalom", scaled(2))
    window = round(4 / STEP)
    start = round(10 / STEP)
    growth = variances(fused)[window:] - variances(fused)[:-window]
    change = errors[window:] - errors[:-window]
    assert (abs(change) < 0.1 + 3 * np.sqrt(growth))[start:].all()


@pytest.mark.parametrize(("size", "seconds"), [(0.01, 120), (-0.01, 60), (0.02, 300), (-0.02, 120)])
def test_a_bias_that_warms_up_is_learned_from_the_wheels(size, seconds):
    _, fused, errors, _ = run("patrol", warming(size, seconds), wheel_slip=0.001)
    times = STEP * np.arange(len(fused))
    unlearned = STEP * warming(size, seconds)(times, 0).sum()
    assert abs(errors).max() < 0.7 * abs(unlearned)
    assert seconds_overconfident(fused, errors) < 4


@pytest.mark.parametrize("radius", [1.01, 1.03, 1.05])
def test_very_unequal_wheels_are_no_problem(radius):
    times, _, odometry, rates = drive(ROUTES["bends"], true_radius_multipliers=(radius, 1.0))
    assert not fuse(odometry, times, rates)[0].monitor.episodes


@pytest.mark.parametrize("route", ["square", "slalom", "bends"])
@pytest.mark.parametrize(("seed", "separation"), [(1, 0.87), (2, 1.0), (3, 1.18)])
def test_a_sound_gyro_gets_no_problem(route, seed, separation):
    fusion, fused, errors, _ = run(route, seed=seed, separation=separation)
    assert not fusion.monitor.episodes
    assert not seconds_overconfident(fused, errors)
    assert abs(errors[-1]) < 0.25
