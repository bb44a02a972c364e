import numpy as np
import pytest
from drives import LANDMARKS, drive, localiser, ns, settle

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import (
    GivenPose,
    OdometrySample,
    Outcome,
    Reading,
    Sighting,
    in_order,
)

START = {"initial_pose": [0, 0, 0]}


def straight(start, end):
    return [OdometrySample(ns(n / 10), Pose(0.05 * n)) for n in range(round(start * 10), round(end * 10) + 1)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("start", [START, {}])
def test_shuffled_arrival_settles_exactly_as_sorted_arrival(seed, start):
    run = drive(12, seed, scales=(1.03, 0.95, 0.05), carried={6.0: (1.5, -1.0, 2.0)})
    halves = [
        r._replace(sightings=r.sightings[n::2]) for r in run.events if type(r) is Reading for n in (0, 1)
    ]
    given = GivenPose(ns(103.02), run.truth[ns(103)], Covariance(xx=0.1, yy=0.1, yawyaw=0.1))
    events = [*halves, given, *(event for event in run.events if type(event) is OdometrySample)]
    random = np.random.default_rng(seed)
    shuffled = sorted(events, key=lambda event: event.stamp + ns(random.uniform(0, 0.95)))
    ordered = sorted(events, key=lambda event: event.stamp)
    expected = settle(localiser(**start), ordered)
    assert len(expected[0]) > 200
    assert repr(settle(localiser(**start), shuffled)) == repr(expected)
    at_once = localiser(**start)
    at_once.add_recording(in_order(shuffled))
    assert repr(settle(at_once, [])) == repr(expected)


def test_a_late_sighting_is_fused_at_its_own_stamp():
    late = Reading(ns(2.0), (Sighting(2.0, 0.0, 1),))
    estimates, (decision,) = settle(localiser(**START), [*straight(0, 2.4), late, *straight(2.5, 3)])
    assert decision.outcome is Outcome.USED
    assert decision.errors[0] == pytest.approx(0, abs=1e-9)
    assert estimates[-1].pose == pytest.approx((1.5, 0, 0))


def test_a_sighting_between_two_samples_is_fused_between_them():
    events = [*straight(0, 2), Reading(ns(2.06), (Sighting(1.97, 0.0, 1),)), *straight(2.1, 3)]
    assert settle(localiser(**START), events)[1][0].errors[0] == pytest.approx(0, abs=1e-9)


def test_a_late_sighting_neither_delays_the_output_nor_pulls_its_stamp_back():
    timeline = localiser(**START)
    for event in straight(0, 5):
        timeline.add(event)
        assert timeline.estimate.stamp == event.stamp
    before = timeline.estimate
    timeline.add(Reading(ns(4.7), (Sighting(0.7, 0.0, 1),)))
    assert timeline.estimate.stamp == ns(5)
    assert timeline.estimate.pose.x < before.pose.x


def test_a_sighting_older_than_the_history_is_dropped_and_counted():
    estimates, (decision,) = settle(
        localiser(**START), [*straight(0, 3.1), Reading(ns(2), (Sighting(1.9, 0, 1),))]
    )
    assert decision.outcome is Outcome.TOO_LATE
    assert estimates == settle(localiser(**START), straight(0, 3.1))[0]


def test_an_estimate_uses_nothing_stamped_after_it():
    events = drive(6, scales=(1.05, 1, 0)).events
    early = settle(localiser(**START), [event for event in events if event.stamp <= ns(103.05)])[0]
    assert settle(localiser(**START), events)[0][: len(early)] == early


def test_each_odometry_stamp_gives_one_estimate():
    estimates, _ = settle(localiser([]), [*straight(0, 1), *straight(0.5, 2)])
    assert [estimate.stamp for estimate in estimates] == [sample.stamp for sample in straight(0, 2)]


def test_sightings_on_another_clock_do_not_pile_up():
    timeline = localiser(**START)
    timeline.add(OdometrySample(0, Pose()))
    for number in range(600):
        timeline.add(Reading(ns(1e9 + number), (Sighting(1, 0, 1),)))
    assert [decision.outcome for decision in timeline.take_settled()] == [Outcome.NO_ODOMETRY] * 100


def test_sightings_do_not_pile_up_while_the_clock_stands(monkeypatch):
    monkeypatch.setattr("odometry_ros.estimation.engine.timeline._MOST_WAITING", 20)
    timeline = localiser(**START)
    timeline.add(OdometrySample(ns(1), Pose()))
    for number in range(30):
        timeline.add(Reading(ns(0.9), (Sighting(1000 + number, 0, 99),)))
    assert [decision.outcome for decision in timeline.take_settled()] == [Outcome.NO_ODOMETRY] * 10


@pytest.mark.parametrize("shift", [-50.0, 1e6])
def test_it_keeps_its_pose_when_the_odometrys_clock_is_set(shift):
    later = [sample._replace(stamp=sample.stamp + ns(shift)) for sample in straight(2.1, 4)]
    timeline = localiser([], initial_pose=[1, 1, 0])
    for sample in [*straight(0, 2), *later]:
        timeline.add(sample)
    assert timeline.estimate.stamp == later[-1].stamp
    assert timeline.estimate.pose == pytest.approx((3, 1, 0))


def test_one_stamp_from_the_far_future_does_not_silence_it():
    events = drive(6).events
    events.insert(61, events[61]._replace(stamp=ns(1e7)))
    timeline = localiser(LANDMARKS, **START)
    for event in events:
        timeline.add(event)
    assert timeline.estimate.stamp == ns(106)
    assert timeline.estimate.pose == pytest.approx(drive(6).truth[ns(106)], abs=0.05)


@pytest.mark.parametrize("stamp", [0, ns(1.7e9)])
def test_a_pose_given_on_another_clock_holds_now(stamp):
    timeline = localiser()
    for sample in straight(5, 7):
        timeline.add(sample)
    timeline.give_pose_now(GivenPose(stamp, Pose(1, 2, 0), Covariance()))
    timeline.add(straight(7.1, 7.1)[0])
    assert timeline.estimate.pose == pytest.approx((1.05, 2, 0))


@pytest.mark.parametrize("values", [{}, {"initial_pose": [0, 0, 0]}, {"mapping": True, "landmarks": []}])
def test_times_before_zero_change_nothing(values):
    """As in a log whose times count from some event."""
    events = drive(8, carried={4.0: (1.0, -1.0, 2.0)}).events
    early = [event._replace(stamp=event.stamp - ns(106)) for event in events]
    usual, shifted = (settle(localiser(**values), each)[0] for each in (events, early))
    assert [each.status for each in shifted] == [each.status for each in usual]
    assert shifted[-1].pose == pytest.approx(usual[-1].pose)
