"""Each mistake with each sensor, on the simulator: it is named, and the robot is not confidently wrong."""

import functools
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.records import SECOND, Status
from odometry_ros.offline.summary import assess
from odometry_ros.offline.verdict import Verdict

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from roaming import START, roam

SEED = 1
SECONDS = 18
FREEZES_AT = START + 8 * SECOND
FAR_OFF = 0.5
STREAMS = {"landmarks": "readings", "fixes": "fixes", "scans": "scans"}


@functools.cache
def sound_trip(**simulator):
    return roam(SEED, SECONDS, **simulator)


def changed(event, **fields):
    return event._replace(**fields) if hasattr(event, "_replace") else replace(event, **fields)


def with_each_event(sensor, change):
    trip = sound_trip()
    stream = STREAMS[sensor]
    return replace(trip, **{stream: [change(event) for event in getattr(trip, stream)]})


def distorted(sensor, scale=1.0, side=1):
    """Scale all lengths. A `side` of -1 exchanges left and right."""

    def reading(event):
        seen = [
            each._replace(range=scale * each.range, bearing=side * each.bearing) for each in event.sightings
        ]
        return event._replace(sightings=tuple(seen))

    def fix(event):
        return replace(event, x=scale * event.x, y=side * scale * event.y)

    def scan(event):
        return event._replace(ranges=scale * event.ranges[::side])

    return with_each_event(sensor, {"landmarks": reading, "fixes": fix, "scans": scan}[sensor])


def wheel_radius(sensor):
    return sound_trip(true_radius_multipliers=(1 / 1.4, 1 / 1.4))


def turns_mirrored(sensor):
    trip = sound_trip()
    odometry = [
        sample._replace(
            pose=Pose(sample.pose.x, -sample.pose.y, -sample.pose.yaw),
            velocity=sample.velocity._replace(turn=-sample.velocity.turn),
        )
        for sample in trip.odometry
    ]
    return replace(trip, odometry=odometry)


def mirrored(sensor):
    return distorted(sensor, side=-1)


def scaled(sensor):
    return distorted(sensor, scale=1.4)


def another_clock(sensor):
    """As in a log folder, nothing tells when the events arrived. Only their values show the offset."""
    return with_each_event(sensor, lambda event: changed(event, stamp=event.stamp + 3 * SECOND))


def frozen(sensor):
    last = next(event for event in getattr(sound_trip(), STREAMS[sensor]) if event.stamp >= FREEZES_AT)
    return with_each_event(
        sensor, lambda event: changed(last, stamp=event.stamp) if event.stamp > last.stamp else event
    )


def replayed(trip, *sensors):
    return trip.replay(sensors, initial_pose=[0.0, 0.0, 0.0])


def misses(trip, estimates):
    return np.array([distance(each.pose, trip.truth[each.stamp]) for each in estimates])


def confidently_wrong(trip, run):
    """Return the seconds at which the robot was `tracking` far from the truth."""
    tracking = [each for each in run.estimates if each.status is Status.TRACKING]
    wrong = [each for each in tracking if distance(each.pose, trip.truth[each.stamp]) > FAR_OFF]
    return [(each.stamp - START) / SECOND for each in wrong]


@pytest.mark.parametrize("sensor", STREAMS)
def test_a_sound_sensor_gets_no_blame(sensor):
    run = replayed(sound_trip(), sensor)
    assert assess(run).judgement == (Verdict.GOOD, [])
    assert misses(sound_trip(), run.estimates).max() < 0.1


# The codes for landmarks, fixes and scans.
CODES = {
    wheel_radius: ("odometry_scale", "odometry_scale", "odometry_scale"),
    turns_mirrored: ("odometry_sign", "odometry_sign", "odometry_sign"),
    mirrored: ("bearing_sign", "fix_mirrored", "map_mirrored"),
    scaled: ("range_scale", "fix_scale", "wrong_map"),
    another_clock: ("clock_offset", "clock_offset", "clock_offset"),
    frozen: ("sensor_frozen", "sensor_frozen", "sensor_frozen"),
}
# Fixes alone have nothing but the odometry to be checked by, so these need some seconds of travel to show.
HIDDEN_UNTIL = {("fixes", mirrored): 9.0, ("fixes", another_clock): 9.5}


def code_for(sensor, mistake):
    return CODES[mistake][list(STREAMS).index(sensor)]


@pytest.mark.parametrize("mistake", CODES)
@pytest.mark.parametrize("sensor", STREAMS)
def test_a_mistake_is_named_and_the_robot_is_not_confidently_wrong(sensor, mistake):
    trip = mistake(sensor)
    run = replayed(trip, sensor)
    verdict, problems = assess(run).judgement
    assert verdict is not Verdict.GOOD
    # Where one sensor cannot tell whether it or the odometry is at fault, both causes are named.
    assert code_for(sensor, mistake) in [problem.code for problem in problems]
    assert len(problems) == 1 or [problem.sensor for problem in problems] == [None, None]
    shows_at = HIDDEN_UNTIL.get((sensor, mistake), 0.0)
    assert [second for second in confidently_wrong(trip, run) if second >= shows_at] == []


@pytest.mark.parametrize("lead", [1.2, 2.0])
def test_fixes_that_are_too_little_ahead_for_the_streams_check_are_named_from_their_values(lead):
    trip = with_each_event("fixes", lambda fix: replace(fix, stamp=fix.stamp + round(lead * SECOND)))
    (problem,) = assess(replayed(trip, "fixes")).judgement.problems
    assert problem.code == "clock_offset" and f"{lead} s ahead" in problem.message


@pytest.mark.parametrize(
    ("faulty", "mistake", "sound"),
    [
        ("landmarks", mirrored, "fixes"),
        ("landmarks", another_clock, "fixes"),
        ("landmarks", frozen, "scans"),
        ("fixes", mirrored, "landmarks"),
        ("fixes", another_clock, "landmarks"),
        ("fixes", scaled, "scans"),
        ("scans", mirrored, "landmarks"),
        ("scans", frozen, "fixes"),
    ],
)
def test_a_faulty_sensor_beside_a_sound_one_does_not_stop_the_robot(faulty, mistake, sound):
    trip = mistake(faulty)
    run = replayed(trip, faulty, sound)
    verdict, problems = assess(run).judgement
    assert verdict is Verdict.DOUBTFUL
    assert [(problem.code, problem.sensor) for problem in problems] == [(code_for(faulty, mistake), faulty)]
    assert confidently_wrong(trip, run) == []
    last_seconds = [each for each in run.estimates if each.stamp > START + 10 * SECOND]
    assert {each.status for each in last_seconds} == {Status.TRACKING}
    assert misses(trip, last_seconds).max() < 0.2
    assert misses(trip, last_seconds)[-1] < 0.1
