"""The localizer never claims a pose that the evidence is against."""

import math

import numpy as np
import pytest
from drives import LANDMARKS, drive, localiser, ns, settle, weave

from odometry_ros.core.geometry import Covariance, Pose, Twist, advance, between, compose
from odometry_ros.core.records import GivenPose, OdometrySample, Outcome, Status, in_order
from odometry_ros.estimation.findings import effective_errors, sentences
from odometry_ros.estimation.integrity.plausibility import implausible
from odometry_ros.estimation.sensors.landmarks.model import SENSOR

START = {"initial_pose": [0, 0, 0]}


def statuses(estimates, since=0.0, until=1e3):
    return {e.status for e in estimates if ns(100 + since) <= e.stamp <= ns(100 + until)}


def codes(timeline):
    return [problem.code for problem in timeline.problems()]


def clockwise(until=1e3):
    return lambda t, seen: [s._replace(bearing=-s.bearing) for s in seen] if t < until else seen


def with_odometry(run, change):
    return [
        e._replace(pose=change((e.stamp - ns(100)) / 1e9, e.pose)) if type(e) is OdometrySample else e
        for e in run.events
    ]


def test_a_contradicted_set_up_is_lost_and_teaches_nothing_until_it_is_mended():
    run, timeline = drive(70, see=clockwise(until=15)), localiser(**START)
    early = [event for event in run.events if event.stamp < ns(115)]
    for event in early:
        timeline.add(event)
    assert timeline.problems()[0].code in ("bearing_sign", "map_mirrored")
    assert sentences(timeline.localizer) == []
    estimates, decisions = settle(timeline, run.events[len(early) :])
    assert Status.TRACKING not in statuses(estimates, until=15) and statuses(estimates, 3, 15) == {
        Status.LOST
    }
    assert Outcome.CONTRADICTED in {each.outcome for each in decisions}
    assert codes(timeline) == [] and estimates[-1].status is Status.TRACKING
    assert np.abs(run.errors(estimates[-100:])).max() < 0.05


def test_live_and_replay_take_the_same_advice_at_the_same_time():
    moved = [*LANDMARKS[:3], LANDMARKS[3]._replace(x=0.3)]
    events, random = drive(25, landmarks=moved).events, np.random.default_rng(0)
    live = settle(
        localiser(**START), sorted(events, key=lambda event: event.stamp + ns(random.uniform(0, 0.9)))
    )
    replay = localiser(**START)
    replay.add_recording(in_order(events))
    assert Outcome.SET_ASIDE in {each.outcome for each in live[1]}
    assert repr(live) == repr(settle(replay, []))


def test_a_moved_landmark_is_set_aside_and_not_blamed_on_the_robot():
    run, timeline = drive(50, landmarks=[*LANDMARKS[:3], LANDMARKS[3]._replace(x=-0.3)]), localiser(**START)
    estimates, _ = settle(timeline, run.events)
    assert [(each.code, each.ids) for each in timeline.problems()] == [("landmark_moved", (4,))]
    assert Status.LOST not in statuses(estimates) and estimates[-1].status is Status.TRACKING
    assert np.abs(run.errors(estimates[-200:])).max() < 0.04 and sentences(timeline.localizer) == []


def test_a_slip_is_an_event_and_not_calibration():
    run, timeline = drive(40, command=lambda t: (0, 0) if 30 <= t < 33 else weave(t)), localiser(**START)
    at = next(e.pose for e in run.events if type(e) is OdometrySample and e.stamp == ns(130))

    def spinning(t, pose):
        spun = advance(at, Twist(0.3, 0, 0.3).scaled(min(max(t - 30, 0), 3)))
        return compose(spun, between(at, pose)) if t > 30 else pose

    estimates, _ = settle(timeline, with_odometry(run, spinning))
    errors = effective_errors(timeline.localizer)
    assert (
        abs(errors["distance_scale"][0]) < 0.02 and abs(errors["turn_scale"][0]) < 0.02
    )  # 11% of the way slipped
    assert codes(timeline) == ["wheel_slip"] and Status.LOST not in statuses(estimates)
    assert np.abs(run.errors(estimates[-100:])).max() < 0.03


def test_with_dead_odometry_it_does_not_stay_tracking():
    run = drive(45)
    at = next(e.pose for e in run.events if type(e) is OdometrySample and e.stamp == ns(115))
    estimates, _ = settle(localiser(**START), with_odometry(run, lambda t, pose: at if t > 15 else pose))
    later = [each.status for each in estimates if each.stamp > ns(117)]
    assert later.count(Status.TRACKING) < 0.05 * len(later) and Status.LOST in later


def test_a_frozen_detector_leaves_an_honest_covariance():
    frozen = []

    def see(t, seen):
        frozen[:] = seen if t < 15 else frozen
        return list(frozen)

    run, timeline = drive(45, scales=(1.03, 0.95, 0.05), see=see), localiser(**START)
    estimates, _ = settle(timeline, run.events)
    assert codes(timeline) == ["sensor_frozen"] and statuses(estimates, since=18) == {Status.DEAD_RECKONING}
    assert run.nees(estimates[300:]).max() < 7.815


def test_each_further_loss_holds_the_robot_longer():
    places = {5.0: (1.2, 1.6, 0.4), 10.0: (-1.0, -0.5, 2.0), 20.0: (1.0, -1.0, -1.0)}
    estimates, _ = settle(localiser(**START), drive(45, command=lambda t: (0, 0), carried=places).events)
    lost = [(each.stamp - ns(100)) / 1e9 for each in estimates if each.status is Status.LOST]
    first, second, third = (
        sum(start < t < end for t in lost) / 20 for start, end in ((5, 10), (10, 20), (20, 45))
    )
    assert 0 < first < 1 and 2 * first < second < 6 and third > 2 * second


def test_a_start_pose_that_the_first_sightings_refute_is_unsure_until_the_robot_has_driven():
    run = drive(45, start=(1.0, -0.8, 2.0), command=lambda t: (0.2, 0.3) if t > 10 else (0, 0))
    estimates, _ = settle(localiser(**START), run.events)
    assert statuses(estimates, 4, 14) == {Status.DEAD_RECKONING} and estimates[-1].status is Status.TRACKING


def test_a_given_pose_asks_for_a_new_trial_of_the_set_up():
    run = drive(12, command=lambda t: (0, 0), see=clockwise(until=5))
    given = GivenPose(ns(106), Pose(), Covariance())
    estimates, _ = settle(timeline := localiser(**START), in_order([*run.events, given]))
    assert statuses(estimates, 4, 5.9) == {Status.LOST} and statuses(estimates, since=8) == {Status.TRACKING}
    assert codes(timeline) == []


@pytest.mark.parametrize(("given", "code"), [(0.0, "implausible_calibration"), (math.pi / 4, None)])
def test_a_calibration_that_no_robot_has_is_a_problem_unless_the_user_gave_it(given, code):
    belief = localiser(sensor_bearing_offset=given).localizer.belief.including([SENSOR])
    mean = belief.mean.copy()
    mean[belief.layout.slices[SENSOR.name].start + 4] = 0.8
    problem = implausible(belief._replace(mean=mean))
    assert (problem and problem.code) == code
