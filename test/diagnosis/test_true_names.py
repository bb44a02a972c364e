"""The diagnosis claims no more than the sightings show."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from made_up_logs import diagnose, kidnapped, late, moved, room, scaled, turned, without


def all_said(log):
    return [problem for _, problems in diagnose(log)[1] for problem in problems]


@pytest.mark.parametrize(
    "log",
    [
        moved(0.5, 0.3)(room(11, seconds=10, count=5)),
        moved(0.5, 0.3)(room(19, seconds=10, count=5)),
        moved(0.5, 0.3)(room(1, seconds=10, count=5)),
        kidnapped(8)(room(0, seconds=25, count=5, view=2)),
    ],
)
def test_one_wrong_distance_does_not_condemn_the_whole_map(log):
    assert all(problem.ids for problem in all_said(log))


@pytest.mark.parametrize("world", [{}, {"view": 1.2, "count": 14}, {"count": 5}, {"view": 2, "noise": 2.5}])
@pytest.mark.parametrize("seed", [2, 8])
def test_a_moved_landmark_is_as_near_to_its_new_place_as_is_said(world, seed):
    log = room(seed, seconds=25, **world)
    number, *place = log.marks[log.commonest()[0]]
    remedies = [problem.remedy for problem in all_said(moved(0.5, -0.3)(log)) if problem.ids == (number,)]
    claims = re.findall(r"within (\S+) m of \((\S+), (\S+)\)", " ".join(remedies))
    assert claims
    for radius, *claimed in claims:
        assert math.dist(map(float, claimed), place) < float(radius)


@pytest.mark.parametrize(
    "mistake", [late(0.9), turned(1.0), scaled("seen", 2, 1.4), scaled("odometry", [1, 2], 2)]
)
def test_a_remedy_is_whole_and_quotes_its_parameters(mistake):
    problems = all_said(mistake(room(seconds=20)))
    assert any(problem.parameters for problem in problems)
    for problem in problems:
        assert problem.remedy.endswith(".") and not re.search(r"\bset\.", problem.remedy)
        assert all(f"`{line}`" in problem.remedy for line in problem.parameters)


@pytest.mark.parametrize("angle", [0.7, -0.7])
def test_a_turned_camera_is_named_from_single_sightings(angle):
    log = room(3, seconds=60, view=1.0)
    _, first_of_reading = np.unique(log.seen[:, 0], return_index=True)
    log = turned(angle)(replace(log, seen=log.seen[first_of_reading]))
    assert "sensor_mount" in [problem.code for problem in diagnose(log)[0].problems]


def test_readings_far_apart_do_not_show_stuck_wheels():
    """Among things with no id, something is often where something else was seen before."""
    for seed in range(3):
        log = without("ids")(room(seed, seconds=150, count=16, view=3.1))
        times = np.unique(log.seen[:, 0])[::27]
        assert not all_said(replace(log, seen=log.seen[np.isin(log.seen[:, 0], times)]))
