"""Each mistake is named with its size, and a sound robot is left alone."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from made_up_logs import (
    diagnose,
    kidnapped,
    late,
    moved,
    one_landmark,
    resized,
    room,
    scaled,
    slipping,
    swapped,
    turned,
    wheel_reversed,
    without,
    wrong_ids,
)

from odometry_ros.core.geometry import wrap, wrap_all
from odometry_ros.core.problems import Effect

ROOM = room(seconds=22)


def first_problem(log, known=None):
    return diagnose(log, known)[0].history()[0].problem


def parameters(problem):
    assert all(line in problem.remedy for line in problem.parameters)
    return yaml.safe_load("\n".join(problem.parameters))


@pytest.mark.parametrize(
    ("mistake", "code", "words"),
    [
        (scaled("marks", 1, -1), "map_mirrored", "mirror"),
        (lambda log: log.changed("marks", [1, 2], lambda xy: xy[:, ::-1]), "map_mirrored", "exchange"),
        (scaled("marks", [1, 2], 1000), "map_scale", "millimetres"),
        (scaled("marks", [1, 2], 1 / 0.3048), "map_scale", "feet"),
        (scaled("seen", 2, 1 / 0.0254), "range_scale", "inches"),
        (scaled("seen", 3, -1), "bearing_sign", "clockwise"),
        (scaled("seen", 3, 180 / math.pi), "bearing_units", "in degrees"),
        (lambda log: log.changed("seen", 3, lambda b: wrap_all(np.degrees(b))), "bearing_units", "degrees"),
        (scaled("odometry", 2, -1), "odometry_sign", "swapped"),
        (scaled("odometry", [1, 2], -1), "odometry_sign", "Both wheels"),
        (wheel_reversed(0.1), "odometry_sign", "left wheel"),
        (wheel_reversed(-0.25), "odometry_sign", "right wheel"),
        (scaled("odometry", [1, 2], 2), "odometry_scale", "wheel_radius"),
        (scaled("odometry", 2, 0.6), "odometry_scale", "wheel_separation"),
        (scaled("odometry", 1, 2), "odometry_scale", "If a gyro gives the turns, leave wheel_separation"),
        (lambda log: log.changed("marks", 0, lambda ids: ids + 1), "wrong_map", "1 higher"),
        (lambda log: replace(log, marks=room(seed=5, seconds=1).marks), "wrong_map", "no known mistake"),
    ],
)
def test_a_mistake_of_the_whole_set_up_is_named(mistake, code, words):
    problem = first_problem(mistake(ROOM))
    assert (problem.code, problem.effect) == (code, Effect.CONTRADICTED)
    assert words in problem.message + problem.remedy


@pytest.mark.parametrize("angle", [0.6, -math.pi / 2, 2.4])
def test_a_turned_sensor_gets_its_true_mount(angle):
    problem = first_problem(turned(angle)(ROOM))
    x, y, yaw = parameters(problem)["sensor_pose"]
    assert (problem.code, x, y) == ("sensor_mount", 0.08, 0.0)
    assert abs(wrap(yaw - angle)) < 0.08


def test_the_line_that_is_offered_mends_the_set_up():
    log = scaled("seen", 2, 1.35)(ROOM)
    problem = first_problem(log)
    assert (problem.code, problem.effect) == ("range_scale", Effect.SCALED)
    scale = parameters(problem)["sensor_range_scale"]
    assert scale == pytest.approx(0.35, abs=0.06)
    assert diagnose(log, {"range_scale": scale})[1] == []


@pytest.mark.parametrize("offset", [1.7, -3.0, 14.0])
def test_a_clock_offset_is_measured(offset):
    problem = first_problem(late(offset)(room(seconds=50) if offset == 14 else ROOM))
    size, way = re.search(r"([\d.]+) s (ahead|behind)", problem.message).groups()
    assert problem.code == "clock_offset"
    assert float(size) * (1 if way == "ahead" else -1) == pytest.approx(offset, abs=0.5)


def test_causes_that_look_the_same_are_both_named():
    first, second = diagnose(scaled("marks", 2, -1)(room(seconds=2)))[0].problems
    assert {first.code, second.code} == {"map_mirrored", "bearing_sign"}
    assert second.message.startswith("Or")


def test_odometry_that_runs_backwards_may_be_a_sensor_that_faces_backwards():
    problems = diagnose(scaled("odometry", 1, -1)(room(seconds=12)))[0].problems
    assert [problem.code for problem in problems] == ["odometry_sign", "sensor_mount"]


def test_no_tag_is_said_to_be_many_metres_wide():
    problems = diagnose(scaled("marks", [1, 2], 100)(room(seconds=2)))[0].problems
    assert [problem.code for problem in problems] == ["map_scale", "range_scale"]
    assert "tag" not in problems[1].remedy


@pytest.mark.parametrize("size", [0.2, 1, 20])
def test_a_moved_landmark_is_found_in_a_room_of_any_size(size):
    log = room(seconds=22, size=size)
    number, x, y = log.marks[log.commonest()[0]]
    (problem,) = diagnose(moved(0.3 * size, -0.4 * size)(log))[0].problems
    assert (problem.code, problem.effect, problem.ids) == ("landmark_moved", Effect.SET_ASIDE, (number,))
    near = re.search(r"m of \((\S+), (\S+)\)", problem.remedy).groups()
    assert math.dist(map(float, near), (x, y)) < 0.12 * size


@pytest.mark.parametrize(("size", "factor"), [(0.2, 0.75), (1, 0.5), (1, 1.5), (20, 0.75)])
def test_a_tag_of_another_size_is_named_with_that_size(size, factor):
    log = room(seconds=22, size=size)
    number = log.marks[log.commonest()[0], 0]
    (episode,) = diagnose(resized([number], factor)(log))[0].history()
    problem = episode.problem
    assert (problem.code, problem.effect, problem.ids) == ("range_scale", Effect.SET_ASIDE, (number,))
    assert "tag size" in problem.message
    assert float(re.search(r"([\d.]+) times tag_size", problem.remedy)[1]) == pytest.approx(factor, rel=0.07)


def test_a_third_of_the_tags_may_be_of_another_size():
    log = room(seconds=40, count=12)
    numbers = log.marks[log.commonest()[::3], 0]
    problems = diagnose(resized(numbers, 0.7)(log))[0].problems
    assert {problem.code for problem in problems} == {"range_scale"}
    named = {number for problem in problems for number in problem.ids}
    assert set(numbers[:3]) <= named <= set(numbers)


def test_swapped_ids_are_named():
    (problem,) = diagnose(swapped(ROOM))[0].problems
    assert (problem.code, set(problem.ids)) == ("ids_swapped", set(ROOM.marks[ROOM.commonest()[:2], 0]))


def test_the_evidence_lies_on_the_landmarks_only_after_the_correction():
    evidence = first_problem(scaled("marks", 2, -1)(ROOM)).evidence

    def miss(points, landmarks):
        places = {number: place for number, *place in landmarks}
        return np.mean([math.dist(p, places[n]) for n, p in zip(evidence.ids, points, strict=True)])

    assert miss(evidence.after, evidence.landmarks_after) < 0.15
    assert miss(evidence.before, evidence.landmarks_before) > 0.5


@pytest.mark.parametrize(
    ("lacking", "mistake", "code"),
    [
        ("ids", turned(math.pi / 2), "sensor_mount"),
        ("ids", scaled("marks", 2, -1), "map_mirrored"),
        ("ids", scaled("marks", [1, 2], 100), "map_scale"),
        ("ids", late(2), "clock_offset"),
        ("bearings", scaled("seen", 2, 100), "range_scale"),
        ("bearings", scaled("odometry", [1, 2], 2), "odometry_scale"),
        ("ranges", scaled("seen", 3, -1), "bearing_sign"),
    ],
)
def test_sensors_that_measure_less_are_diagnosed_too(lacking, mistake, code):
    assert first_problem(mistake(without(lacking)(room(seconds=15, count=12)))).code == code


def test_with_no_map_the_sensor_is_still_compared_with_the_odometry():
    assert first_problem(replace(turned(1.5)(ROOM), marks=np.zeros((0, 3)))).code == "sensor_mount"


@pytest.mark.parametrize("seed", range(12))
def test_a_sound_robot_is_left_alone(seed):
    size, speed, view = (0.2, 1, 10)[seed % 3], (0.1, 0.5)[seed % 2], (1.2, 6.3)[seed // 6]
    assert diagnose(room(seed, 30, size, speed, view, noise=1 + seed % 4 / 2))[1] == []


@pytest.mark.parametrize(
    "fault",
    [
        wrong_ids,
        slipping(15),
        kidnapped(15),
        one_landmark,
        scaled("seen", 2, 1.12),
        scaled("odometry", [1, 2], 0.88),
        late(0.3),
        without("ids"),
        without("ranges"),
        without("bearings"),
    ],
)
def test_events_and_small_errors_are_no_mistake(fault):
    assert diagnose(fault(room(seconds=40)))[1] == []
