"""First fix, kidnapping, and landmarks with no id."""

import math

import numpy as np
import pytest
from drives import LANDMARKS, drive, localiser, ns, settle, sight

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import UNKNOWN_ID, Landmark, OdometrySample, Outcome, Reading, Sighting, Status
from odometry_ros.estimation.engine.hypotheses import Association, Hypothesis
from odometry_ros.estimation.sensor import Match

SQUARE = [Landmark(n, x, y) for n, (x, y) in enumerate([(2, 2), (-2, 2), (-2, -2), (2, -2)])]
LATTICE = [Landmark(5 * i + j, 1.5 * i - 3, 1.5 * j - 3) for i in range(5) for j in range(5)]
CLUSTERS = [
    Landmark(3 * n + k, m.x + 0.2 * k, m.y + 0.1 * (k == 1))
    for n, m in enumerate(LANDMARKS)
    for k in range(3)
]


def still(_):
    return 0, 0


def without(field):
    return lambda _, seen: [s._replace(**{field: math.nan}) for s in seen]


def anonymous(seed=0, clutter=0.0, misses=0.0, reach=10.0, view=math.pi):
    random = np.random.default_rng(seed)

    def see(_, seen):
        kept = [s for s in seen if random.random() >= misses and s.range < reach and abs(s.bearing) <= view]
        false = [
            Sighting(random.uniform(0.3, 4), random.uniform(-view, view))
            for _ in range(random.poisson(clutter))
        ]
        return [s._replace(id=UNKNOWN_ID) for s in kept + false]

    return see


def anywhere(seed):
    random = np.random.default_rng(seed)
    return *random.uniform(-1, 1, 2).tolist(), random.uniform(-math.pi, math.pi)


def found(run, landmarks=LANDMARKS, **values):
    return settle(localiser(landmarks, **values), run.events)[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("landmarks", "see"),
    [
        (LANDMARKS[:2], lambda _, seen: seen),
        ([LANDMARKS[n] for n in (0, 2, 3)], without("range")),
        (LANDMARKS, anonymous()),
        (LANDMARKS, anonymous(clutter=1.0, misses=0.1)),
    ],
    ids=["two ids", "three bearings", "pattern", "pattern in clutter"],
)
def test_a_first_fix_at_rest(landmarks, see, seed):
    run = drive(3, seed, anywhere(seed), still, landmarks=landmarks, see=see)
    estimates = found(run)
    assert estimates[0].stamp <= ns(101.5)
    assert np.abs(run.errors(estimates)).max() < 0.15
    assert run.nees(estimates).max() < 16


@pytest.mark.parametrize("seed", range(3))
def test_three_ranges_give_a_fix_once_motion_shows_the_heading(seed):
    run = drive(
        14,
        seed,
        anywhere(seed),
        lambda t: (0.2 * (t > 3), 0),
        landmarks=LANDMARKS[:3],
        see=without("bearing"),
    )
    estimates = found(run)
    assert ns(103) < estimates[0].stamp < ns(109)
    assert np.abs(run.errors(estimates[-50:])).max() < 0.2


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_camera_gathers_its_fix_while_turning(seed):
    def narrow(_, seen):
        return [s for s in seen if abs(s.bearing) < 0.25]

    run = drive(15, seed, anywhere(seed), lambda t: (0.05, 0.6), scales=(1.03, 0.95, 0), see=narrow)
    assert max(len(event.sightings) for event in run.events if type(event) is Reading) == 1
    estimates = found(run)
    assert estimates[0].stamp < ns(110)
    assert np.abs(run.errors(estimates[-20:])).max() < 0.3 and run.nees(estimates).max() < 16


@pytest.mark.parametrize(
    ("landmarks", "see", "command"),
    [
        (LANDMARKS[:1], lambda _, seen: seen, lambda t: (0.2, 0.3)),
        (LANDMARKS[:2], without("range"), still),
        (LANDMARKS[:3], without("bearing"), still),
        (LANDMARKS[:2], without("bearing"), lambda t: (0.2, 0)),
        ([Landmark(n, 2 * math.cos(n), 2 * math.sin(n) + 2) for n in (1, 3, 6)], without("range"), still),
        (LANDMARKS[:2], anonymous(), lambda t: (0.2, 0.3)),
        (SQUARE, anonymous(clutter=1.0, misses=0.2), lambda t: (0.2, 0.3)),
        (LATTICE, anonymous(reach=2.5), lambda t: (0.2, 0.3)),
    ],
    ids=[
        "one id",
        "two bearings",
        "ranges at rest",
        "mirrored",
        "danger circle",
        "pair",
        "square",
        "lattice",
    ],
)
def test_an_ambiguous_layout_stays_waiting(landmarks, see, command):
    assert not found(drive(8, command=command, landmarks=landmarks, see=see), landmarks)


def test_clutter_alone_gives_no_fix():
    assert not found(drive(10, see=anonymous(clutter=5, misses=1.0)))


def test_a_misread_id_does_not_spoil_the_fix():
    run = drive(3, 1, anywhere(1), still, landmarks=[*LANDMARKS[:3], Landmark(4, 1.0, -3.0)])
    assert np.abs(run.errors(found(run))).max() < 0.15


def test_a_noiseless_sensor_at_rest_is_found_lost_and_found_again():
    events = []
    for step in range(60):
        sightings = tuple(sight(Pose() if step < 20 else Pose(1.2, 1.6, 0.4), mark) for mark in LANDMARKS[:3])
        events += Reading(ns(step / 10), sightings), OdometrySample(ns(step / 10), Pose())
    estimates, _ = settle(localiser(), events)
    assert Status.LOST in {estimate.status for estimate in estimates}
    assert (estimates[-1].status, estimates[-1].pose) == (
        Status.TRACKING,
        pytest.approx((1.2, 1.6, 0.4), abs=1e-3),
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("landmarks", "see"), [(LANDMARKS[:2], lambda _, seen: seen), (LANDMARKS, anonymous(clutter=0.5))]
)
def test_carried_away_while_driving_it_recovers_within_three_seconds(landmarks, see, seed):
    run = drive(
        10, seed, landmarks=landmarks, see=see, carried={5.0: np.add(anywhere(seed), (-0.5, -1, 0)).tolist()}
    )
    estimates = found(run, initial_pose=[0, 0, 0])
    assert Status.LOST in {estimate.status for estimate in estimates}
    assert {estimate.status for estimate in estimates[160:]} == {Status.TRACKING}
    assert np.abs(run.errors(estimates[160:])).max() < 0.15


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("landmarks", [SQUARE, LATTICE], ids=["square", "lattice"])
def test_carried_off_in_a_symmetric_layout_it_is_lost_and_never_tracks_a_wrong_pose(landmarks, seed):
    see = anonymous(seed, clutter=0.5, reach=2.2 if landmarks is LATTICE else 10)
    run = drive(12, seed, landmarks=landmarks, see=see, carried={4.0: (-0.9 + 0.2 * seed, 0.6, 2.5 + seed)})
    estimates = found(run, landmarks, initial_pose=[0, 0, 0])
    assert {estimate.status for estimate in estimates[10:80]} >= {Status.TRACKING}
    assert Status.TRACKING not in {estimate.status for estimate in estimates[82:]}
    assert estimates[-1].status is Status.LOST


def test_clustered_landmarks_are_told_apart_through_clutter_misses_and_blind_stretches():
    view = anonymous(clutter=0.3, misses=0.3, view=0.5)
    run = drive(
        60,
        2,
        scales=(1.04, 0.94, 0.05),
        landmarks=CLUSTERS,
        see=lambda t, s: view(t, s) if t % 15 < 8 else [],
    )
    estimates = found(run, CLUSTERS, initial_pose=[0, 0, 0], initial_sigma=[0.02] * 3)
    assert np.sqrt(np.mean(run.errors(estimates)[:, :2] ** 2)) < 0.08
    assert np.mean(run.nees(estimates) < 7.815) > 0.85
    assert Status.LOST not in {estimate.status for estimate in estimates}


def test_one_reading_is_matched_jointly_where_each_sighting_alone_is_nearer_another_landmark():
    row = [Landmark(n, 3.0, y) for n, y in enumerate((0.0, 0.3, 0.9))]
    reading = Reading(0, tuple(sight(Pose(0, 0.25, 0), mark, identified=False) for mark in row))
    timeline = localiser(row, initial_pose=[0, 0, 0], initial_sigma=[0.05, 0.3, 0.01])
    _, decisions = settle(timeline, [reading, OdometrySample(0, Pose())])
    assert [decision.landmark_id for decision in decisions] == [0, 1, 2]


def test_rival_hypotheses_widen_the_covariance_until_a_later_reading_decides():
    marks = [Landmark(0, 3, 0.0), Landmark(1, 3, 0.8), Landmark(2, -2, 1.0)]
    truth, events = Pose(0, 0.5, 0), []
    for step, mark in enumerate(marks[1:]):
        events += (
            Reading(ns(3 * step), (sight(truth, mark, identified=False),)),
            OdometrySample(ns(3 * step), Pose()),
        )
    (unsure, sure), _ = settle(
        localiser(marks, initial_pose=[0, 0, 0], initial_sigma=[0.05, 0.6, 0.01]), events
    )
    assert unsure.pose.y < 0 and unsure.covariance.yy > 0.4**2 and unsure.status is Status.DEAD_RECKONING
    assert sure.pose.y == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("unmeasured", ["range", "bearing"])
def test_anonymous_sightings_may_lack_range_or_bearing(unmeasured):
    hide = anonymous()
    run = drive(30, scales=(1.02, 0.97, 0.02), see=lambda t, seen: without(unmeasured)(t, hide(t, seen)))
    estimates, decisions = settle(localiser(initial_pose=[0, 0, 0], initial_sigma=[0.03] * 3), run.events)
    assert np.abs(run.errors(estimates[200:])[:, :2]).max() < 0.1
    assert np.mean([decision.outcome is Outcome.USED for decision in decisions]) > 0.95


def test_shuffled_arrival_changes_nothing_without_ids():
    events, random = (
        drive(6, landmarks=CLUSTERS, see=anonymous(clutter=1, view=1.5)).events,
        np.random.default_rng(0),
    )
    shuffled = sorted(events, key=lambda event: event.stamp + ns(random.uniform(0, 0.5)))
    first, second = (settle(localiser(CLUSTERS, initial_pose=[0, 0, 0]), each) for each in (events, shuffled))
    assert repr(first) == repr(second)


def test_hypotheses_that_become_one_add_their_weights():
    bank = localiser(initial_pose=[0, 0, 0]).localizer.bank
    here, there = (
        bank.hypotheses[0].filter.restarted(bank.belief.placed(Pose(x), Covariance(1, 0, 0, 1, 0, 1)))
        for x in (0, 9)
    )
    branches = [
        (Hypothesis(each, math.log(weight)), None) for each, weight in ((here, 1), (there, 0.8), (there, 0.7))
    ]
    bank.update(Association(branches, [Match(None, (), 0.0)]))
    assert [(each.filter.belief.pose.x, math.exp(each.log_weight)) for each in bank.hypotheses] == [
        (9, 1),
        (0, pytest.approx(1 / 1.5)),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_rare_ranges_that_are_too_long_find_a_fast_robot_in_the_right_place(seed):
    """All beacons lie to one side, where a wrong scale looks like another place."""
    beacons = [
        Landmark(1, 60.0, 0.0),
        Landmark(2, 40.0, 45.0),
        Landmark(3, 10.0, 70.0),
        Landmark(4, 80.0, 50.0),
    ]

    def see(seconds, sightings):
        turn, rest = divmod(round(seconds * 10), 5)
        one = sightings[turn % 4]
        return [] if rest else [one._replace(range=1.08 * one.range, bearing=math.nan)]

    trip = drive(
        30,
        seed,
        (0, 0, 2 * seed),
        lambda _: (3.0, 0.15),
        landmarks=beacons,
        see=see,
        noise=(0.4, 0),
        slip=0.002,
    )
    estimates, _ = settle(localiser(beacons), trip.events)
    assert len(estimates) > 300 and trip.nees(estimates).max() < 15
    assert np.hypot(*trip.errors(estimates)[-1, :2]) < 2
