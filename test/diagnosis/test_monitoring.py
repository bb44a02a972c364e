"""When problems begin and end, and what the diagnosis does with odd input."""

import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_up_logs import Log, diagnose, room, scaled, swapped, turned

from odometry_ros.core.records import Reading

MRCLAM = Path(__file__).parents[3] / "shared/data/mrclam6"


@pytest.mark.parametrize("mistake", [turned(math.pi), scaled("marks", 2, -1)])
@pytest.mark.parametrize("seed", range(3))
def test_the_robot_is_stopped_within_half_a_metre(mistake, seed):
    log = mistake(room(seed, seconds=8))
    when = diagnose(log)[1][0][0]
    assert log.odometry[log.odometry[:, 0] < when, 1].sum() * 0.05 < 0.5


def test_a_robot_that_holds_still_does_not_forget_its_problem():
    log = turned(math.pi / 2)(room(seconds=8))
    last, times = log.seen[log.seen[:, 0] == log.seen[-1, 0]], np.arange(8, 150, 0.25)
    seen = np.vstack([log.seen, *(np.c_[np.full(len(last), t + 0.2), last[:, 1:]] for t in times)])
    seen[:, 2] += np.random.default_rng(0).normal(0, 0.005, len(seen))
    resting = np.vstack([log.odometry, np.c_[times, 0 * times, 0 * times]])
    diagnosis, changes = diagnose(replace(log, odometry=resting, seen=seen))
    assert all(problems for _, problems in changes)
    assert diagnosis.problems[0].code == "sensor_mount"


def test_a_problem_ends_when_it_is_mended_and_stays_in_the_history():
    log = room(seconds=90)
    early = log.seen[:, 0] < 50
    diagnosis, changes = diagnose(
        log.changed("seen", 3, lambda bearings: np.where(early, -bearings, bearings))
    )
    assert changes[-1][1] == () and 50 < changes[-1][0] < 85
    assert [(episode.problem.code, episode.end is None) for episode in diagnosis.history()] == [
        ("bearing_sign", False)
    ]


def test_a_sensor_that_is_knocked_round_later_is_noticed():
    log = room(seconds=110)
    _, changes = diagnose(log.changed("seen", 3, lambda b: np.where(log.seen[:, 0] > 40, b + 1.5, b)))
    assert changes[0][0] > 40
    assert changes[-1][1][0].code == "sensor_mount"


def test_of_two_sensors_only_the_wrong_one_is_blamed():
    log = room(seconds=12)
    rear = [event for event in turned(2.0)(log).events("rear") if isinstance(event[1], Reading)]
    diagnosis, _ = diagnose(log, events=sorted(log.events("front") + rear, key=lambda event: event[0]))
    assert [(problem.code, problem.frame) for problem in diagnosis.problems] == [("sensor_mount", "rear")]


def test_the_same_events_give_the_same_problems():
    log = swapped(room(seconds=10))
    assert diagnose(log)[1] == diagnose(log)[1] != []


def test_memory_is_bounded():
    def size_after(seconds):
        t = np.arange(0, seconds, 0.1)
        seen = np.c_[t, 1 + 0 * t, 1 + 0.01 * np.sin(t), np.pi / 2 + 0 * t]
        circling = Log(np.c_[t, 0.3 + 0 * t, 0.3 + 0 * t], seen, np.array([[1, 0.0, 1.0]]))
        return len(pickle.dumps(diagnose(circling)[0]))

    assert size_after(1500) < 1.2 * size_after(500)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_nonsense_does_no_harm(seed):
    random, log = np.random.default_rng(seed), room(seed, seconds=10, count=1 + seed)
    odd = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e-300, 1e300, 1e8]
    for column in 2, 3:
        log = log.changed(
            "seen", column, lambda v: np.where(random.random(len(v)) < 0.3, random.choice(odd, len(v)), v)
        )
    log = log.changed("seen", 1, lambda ids: np.where(random.random(len(ids)) < seed / 7, -1, ids))
    log = log.changed("marks", [1, 2], lambda xy: xy * (seed != 3))
    for problem in diagnose(log)[0].problems:
        assert "nan" not in problem.message + problem.remedy


def real_robot(number):
    tables = (np.loadtxt(MRCLAM / f"Robot{number}_{kind}.dat") for kind in ("Odometry", "Measurement"))
    odometry, seen = tables
    subjects = {code: subject for subject, code in np.loadtxt(MRCLAM / "Barcodes.dat")}
    seen[:, 1] = [subjects.get(code, 999) for code in seen[:, 1]]
    seen[:, 0] -= odometry[0, 0]
    odometry[:, 0] -= odometry[0, 0]
    return Log(odometry, seen, np.loadtxt(MRCLAM / "Landmark_Groundtruth.dat")[:, :3])


@pytest.mark.skipif(not MRCLAM.exists(), reason="the MRCLAM data set is absent")
@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_real_robots_are_left_alone_until_their_map_is_mirrored(number):
    log = real_robot(number)
    assert diagnose(log)[1] == []
    start = replace(log, odometry=log.odometry[log.odometry[:, 0] < 300], seen=log.seen[log.seen[:, 0] < 300])
    assert diagnose(scaled("marks", 2, -1)(start))[0].problems[0].code == "map_mirrored"
