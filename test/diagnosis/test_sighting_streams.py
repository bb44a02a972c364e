"""Sightings that are on another clock, frozen or of foreign ids, through the whole localizer."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

from odometry_ros.core.geometry import distance
from odometry_ros.core.problems import Effect
from odometry_ros.core.records import SECOND, Outcome, Reading, Sighting, Status, in_order
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.inputs.sources import SOURCES
from odometry_ros.offline.replay import localise
from odometry_ros.offline.summary import assess
from odometry_ros.offline.verdict import Verdict

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from roaming import START, roam

AT_ORIGIN = {"initial_pose": (0.0, 0.0, 0.0)}
LEADS = [(3600.0, "3600.0 s ahead of"), (-3600.0, "3600.0 s behind"), (-1.6e9, "1600000000 s behind")]


@pytest.fixture(scope="module")
def trip():
    return roam(seed=2, seconds=24)


@pytest.mark.parametrize(("lead", "words"), LEADS)
def test_recorded_sightings_from_a_distant_clock_are_named(trip, lead, words):
    (source,) = [each for each in SOURCES if each.name == "landmarks"]
    recording = trip.recording([])
    recording.sources[source.name] = "observations.csv"
    shifted = [each._replace(stamp=each.stamp + round(lead * SECOND)) for each in trip.readings]
    recording.keep(source, shifted)
    verdict, problems = assess(localise(recording, LocalizerSettings(), trip.landmarks)).judgement
    assert (verdict, problems[0].code) == (Verdict.FAILED, "clock_offset")
    assert words in problems[0].message


@pytest.mark.parametrize(("lead", "words"), LEADS)
def test_live_sightings_from_a_distant_clock_are_named_until_it_is_set(trip, lead, words):
    timeline = make_timeline(LocalizerSettings(), trip.landmarks, live=True)
    events = in_order([*trip.odometry[:300], *trip.readings[:75]])
    set_at = START + 6 * SECOND
    for event in [each for each in events if each.stamp < set_at]:
        shift = round(lead * SECOND) if isinstance(event, Reading) else 0
        timeline.add(event._replace(stamp=event.stamp + shift), clock=event.stamp)
    (problem,) = timeline.problems()
    assert problem.code == "clock_offset" and words in problem.message
    assert timeline.estimate is None
    for event in [each for each in events if each.stamp >= set_at]:
        timeline.add(event, clock=event.stamp)
    assert timeline.problems() == []
    assert timeline.estimate.status is Status.TRACKING


def test_ids_that_are_not_on_the_map_are_listed(trip):
    renumbered = [mark._replace(id=mark.id + 100) for mark in trip.landmarks]
    verdict, problems = assess(replace(trip, landmarks=renumbered).replay(["landmarks"])).judgement
    assert (verdict, problems[0].code) == (Verdict.FAILED, "wrong_map")
    assert "It reports 1, 2" in problems[0].message
    assert "The map has 101, 102" in problems[0].message


def test_foreign_ids_beside_known_ones_are_no_problem(trip):
    run = replace(trip, landmarks=trip.landmarks[:3]).replay(["landmarks"])
    assert Outcome.NOT_ON_MAP in {each.outcome for each in run.sightings}
    assert assess(run).judgement == (Verdict.GOOD, [])


def test_a_frozen_sensor_is_a_problem_while_it_lasts(trip):
    start = START + 8 * SECOND
    end = START + 16 * SECOND
    (last,) = [each for each in trip.readings if each.stamp == start]
    readings = [
        last._replace(stamp=each.stamp) if start < each.stamp < end else each for each in trip.readings
    ]
    run = replace(trip, readings=readings).replay(["landmarks"])
    (episode,) = run.problems
    assert (episode.problem.code, episode.problem.effect) == ("sensor_frozen", Effect.NO_NEWS)
    assert start < episode.start < start + 3.5 * SECOND
    assert episode.end == end
    assert {each.outcome for each in run.sightings if start + SECOND < each.stamp < end} == {Outcome.REPEATED}
    assert max(distance(each.pose, trip.truth[each.stamp]) for each in run.estimates) < 0.2
    assert run.estimates[-1].status is Status.TRACKING


@pytest.mark.parametrize("sensors", [[], ["gyro"], ["gyro", "fixes"]], ids=["wheels", "gyro", "fixes"])
def test_one_unused_sighting_does_not_change_the_final_sigma(trip, sensors):
    plain = trip.replay(sensors, **AT_ORIGIN)
    stray = Reading(START + 5 * SECOND, (Sighting(1.0, 0.0, 99),))
    with_stray = replace(trip, readings=[stray]).replay([*sensors, "landmarks"], **AT_ORIGIN)
    assert [each.outcome for each in with_stray.sightings] == [Outcome.NOT_ON_MAP]
    expected = assess(plain).track.covariances[-1]
    assert assess(with_stray).track.covariances[-1] == pytest.approx(expected, rel=0.01, abs=1e-9)
