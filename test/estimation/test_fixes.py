import functools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from drives import LANDMARKS, any_belief, drive, localiser, ns, settle
from made_up_fixes import START, fixes, recording, replayed, roam, scores

from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.records import OdometrySample, Outcome, Status
from odometry_ros.core.resets import is_reset
from odometry_ros.core.settings import load
from odometry_ros.estimation.innovation import Innovation
from odometry_ros.estimation.models.measurement import Viewpoint
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.sensors.fixes.model import FixHeading, FixPosition
from odometry_ros.estimation.sensors.fixes.variogram import Sigmas
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.offline.smoothing import make_landmark_map, smooth
from odometry_ros.offline.summary import assess

roam = functools.cache(roam)


def codes(run):
    return [problem.code for problem in assess(run).judgement.problems]


def seconds_in(run, status):
    return assess(run).summary["status_durations"][status.value]


def test_the_jacobians_equal_finite_differences():
    view, sigmas = Viewpoint(Pose(0.7, -0.2), Twist(0.8, 0.1, 0.5)), Sigmas(0.1, 0.2, 0.3, 0.4)
    both = [
        FixPosition(0, "pose", 1.0, 2.0, view, 0.4, (sigmas, Sigmas(0.2, 0.1, 0.5, 0.4)), step=3),
        FixHeading(0, "pose", 0.3, view, sigmas),
    ]
    model = Innovation(belief := any_belief(1, both), both)
    for column, step in enumerate(1e-6 * np.eye(belief.layout.size)):
        before, after = model.linearised(belief.mean - step)[0], model.linearised(belief.mean + step)[0]
        assert model.jacobian[:, column] == pytest.approx((before - after) / 2e-6, abs=1e-5)


@pytest.mark.parametrize(
    ("size", "sensor", "most"),
    [
        (1, {"white": 0.1, "rate": 2}, 0.07),
        (1, {"white": 0.1, "stated": 0.002}, 0.06),
        (1, {"white": 0.1, "stated": 1e-6}, 0.06),
        (1, {"white": 0.08, "lasting": (0.15, 3.0)}, 0.2),
        (1, {"white": 0.002, "heading": 0.01}, 0.01),
        (3, {"white": 0.1, "rate": 1, "lasting": (1.0, 60.0), "stated": 1.0}, 2.0),
        (25, {"white": 0.01, "stated": 0.014, "offset": 2 + 0.5j}, 0.1),
    ],
    ids=[
        "no covariance",
        "optimistic",
        "nearly zero",
        "lasting errors",
        "overhead camera",
        "plain GNSS",
        "truck with RTK",
    ],
)
def test_one_default_finds_any_robot_by_any_fixes_and_is_honest(size, sensor, most):
    run = replayed(truth := roam(size), fixes(truth, **sensor))
    error, inside, median = scores(truth, run.estimates)
    assert error < most and inside > 0.8 and median > 0.1
    assert np.median(np.abs(truth.errors(run.estimates)[:, 2])) < 0.15
    assert seconds_in(run, Status.WAITING) < (1 if "heading" in sensor else 15)
    assert not codes(run)


@pytest.mark.parametrize("name", ["ukf", "srckf", "particle", "smooth"])
def test_every_filter_and_the_smoother_use_them(name):
    truth = roam(seconds=25)
    seen = fixes(truth, rate=2, heading=0.05, offset=0.2j)
    run = smooth(replayed(truth, seen)) if name == "smooth" else replayed(truth, seen, filter=name)
    error, inside, _ = scores(truth, run.estimates)
    assert error < (0.03 if name == "smooth" else 0.05) and inside > 0.9


@pytest.mark.parametrize("white", [0.05, 0.0])
def test_a_robot_that_stands_has_no_heading_and_is_told_to_drive(white):
    truth = drive(seconds=12, command=lambda _: (0.0, 0.0), landmarks=[])
    run = replayed(truth, fixes(truth, white=white))
    assert not run.estimates
    assert "Drive further" in assess(run).judgement.problems[-1].remedy


@pytest.mark.parametrize("stated", [0.0, 0.01])
def test_a_constant_fix_with_a_heading_starts_a_robot_that_stands(stated):
    truth = drive(seconds=6, command=lambda _: (0.0, 0.0), landmarks=[], start=START)
    run = replayed(truth, fixes(truth, white=0.0, stated=stated, heading=0.0))
    assert seconds_in(run, Status.TRACKING) > 4.5 and run.estimates[-1].pose == pytest.approx(START, abs=1e-3)


def test_one_fix_in_five_seconds_with_no_covariance_finds_the_robot():
    run = replayed(truth := roam(), fixes(truth, rate=0.2))
    assert seconds_in(run, Status.WAITING) < 21 and scores(truth, run.estimates)[0] < 0.15


@pytest.mark.parametrize(("size", "rate"), [(1, 5), (5, 1)])
def test_a_fix_that_is_sent_ten_times_counts_once(size, rate):
    seen = fixes(truth := roam(size, seconds=20), rate=rate)
    held = [replace(fix, stamp=fix.stamp + ns(n / 10 / rate)) for fix in seen for n in range(10)]
    once, often = replayed(truth, seen), replayed(truth, held)
    assert often.estimates[-1].pose == pytest.approx(once.estimates[-1].pose, abs=0.005) and not codes(often)


def test_of_a_hundred_fixes_a_second_at_most_fifteen_are_used():
    truth, random = roam(seconds=20), np.random.default_rng(0)
    stamps, poses = zip(*sorted(truth.truth.items()), strict=True)
    times = range(stamps[0], stamps[-1], ns(0.01))
    x, y = (
        np.interp(times, stamps, axis) + random.normal(0, 0.002, len(times))
        for axis in np.transpose(poses)[:2]
    )
    seen = [Fix(*row) for row in zip(times, x.tolist(), y.tolist(), strict=True)]
    run = replayed(truth, seen, initial_pose=START)
    assert 250 < assess(run).summary["measurements"]["fixes"]["used"] <= 300 and not codes(run)
    assert scores(truth, run.estimates)[0] < 0.05


def test_gnss_that_wanders_further_than_a_slow_robot_drives_is_no_mistake():
    truth = drive(seconds=40, command=lambda _: (0.05, 0.0), landmarks=[])
    seen = fixes(truth, rate=1, white=0.01, stated=2.0, edit=lambda t, place: place + 0.06 * t)
    assert not codes(replayed(truth, seen, initial_pose=[0, 0, 0]))


def test_a_diameter_given_as_the_radius_is_named():
    run = replayed(truth := roam.__wrapped__(seconds=35, scales=(0.5, 0.5, 0.0)), fixes(truth, white=0.02))
    assert codes(run)[0] == "odometry_scale"


def test_fixes_of_another_clock_are_not_called_sightings():
    run = replayed(truth := roam(seconds=15), fixes(truth, delay=1000))
    assert "same clock" in assess(run).judgement.problems[-1].remedy


def test_late_stamps_are_learned():
    run = replayed(truth := roam(3), fixes(truth, white=0.02, delay=0.25))
    assert assess(run).summary["calibration"]["fix_delay"]["value"] == pytest.approx(0.25, abs=0.06)


def test_fixes_that_arrive_late_and_out_of_order_give_the_same_track():
    truth, shuffle = roam(seconds=15), random.Random(1)
    events = recording(truth, fixes(truth)).events()
    late = sorted(events, key=lambda e: e.stamp + isinstance(e, Fix) * ns(shuffle.uniform(0, 0.8)))
    first, second = (settle(localiser([], use_gnss=True), each)[0] for each in (events, late))
    assert len(first) > 100 and first == second


@pytest.mark.parametrize("jump", [1.0, 30.0])
def test_a_glitch_of_some_seconds_is_ridden_out(jump):
    run = replayed(truth := roam(), fixes(truth, edit=lambda t, place: place + jump * (t % 20 > 16)))
    assert np.hypot(*truth.errors(run.estimates)[-800:, :2].T).max() < 0.2
    assert seconds_in(run, Status.LOST) == 0 and not codes(run)


def test_errors_that_change_in_steps_are_not_taken_for_turns():
    steps = np.random.default_rng(3).normal(0, 1.0, (20, 2)) @ (1, 1j)
    seen = fixes(truth := roam(12), edit=lambda t, place: place + steps[int(t / 4)])
    run = replayed(truth, seen, initial_pose=START, robot_width=2.4)
    assert np.median(np.abs(truth.errors(run.estimates)[-600:, 2])) < 0.15
    assert scores(truth, run.estimates[-600:])[1] > 0.8 and seconds_in(run, Status.LOST) < 3


def test_in_an_outage_the_covariance_grows_and_the_verdict_says_so():
    run = replayed(truth := roam(), fixes(truth, edit=lambda t, place: None if 25 < t < 50 else place))
    assert scores(truth, run.estimates)[1] > 0.95 and scores(truth, run.estimates[-150:])[0] < 0.06
    assert seconds_in(run, Status.DEAD_RECKONING) == pytest.approx(23, abs=1.5)
    assert codes(run) == ["few_fixes"]


@pytest.mark.parametrize(("shift", "within"), [(Pose(0.2, 0.1, 0.0), 3), (Pose(3.0, 1.0, 2.0), 11)])
def test_a_robot_that_is_pushed_or_carried_is_found_again(shift, within):
    moved = np.add(roam().truth[ns(130)], shift)
    truth = roam.__wrapped__(seconds=45, carried={30.0: moved})
    run = replayed(truth, fixes(truth, white=0.01))
    later = [each for each in run.estimates if each.stamp > ns(130 + within)]
    assert np.abs(truth.errors(later)).max() < 0.15 and later[-1].status is Status.TRACKING
    wrong = [each for each in run.estimates if ns(131) < each.stamp and each.status is Status.TRACKING]
    assert np.abs(truth.errors(wrong)[:, :2]).max() < 0.15


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("fix_mirrored", lambda fix: replace(fix, x=fix.y, y=fix.x, yaw=math.nan)),
        ("fix_scale", lambda fix: replace(fix, x=100 * fix.x, y=100 * fix.y)),
        ("fix_heading", lambda fix: replace(fix, yaw=fix.yaw + math.pi / 2)),
    ],
)
def test_a_mistake_is_named_and_stops_the_robot(code, spoil):
    truth = drive(seconds=35, landmarks=[])
    run = replayed(truth, [spoil(fix) for fix in fixes(truth, white=0.01, heading=0.02)])
    summary = assess(run).summary
    assert codes(run)[0] == code and summary["verdict"] == "failed"
    assert summary["final_status"] in ("lost", "waiting")


def test_a_frozen_sensor_is_named_and_not_believed():
    seen = fixes(truth := roam(seconds=40))
    run = replayed(truth, seen[:150] + [replace(seen[149], stamp=fix.stamp) for fix in seen[150:]])
    assert codes(run) == ["sensor_frozen"] and run.estimates[-1].status is Status.DEAD_RECKONING
    assert scores(truth, run.estimates[-200:])[0] < 0.2


def test_a_covariance_that_is_long_in_one_direction_fixes_only_the_other():
    truth, along = roam(seconds=20), np.exp(0.5j)
    spread = np.outer([along.real, along.imag], [along.real, along.imag]) * 100 + 1e-4 * np.eye(2)
    seen = fixes(truth, white=0.01, edit=lambda _, place: place + 5 * along)
    seen = [replace(fix, spread=tuple(spread.ravel()[[0, 1, 3]].tolist())) for fix in seen]
    x, y, _ = truth.errors(replayed(truth, seen, initial_pose=START).estimates)[-1]
    error = complex(x, y) / along
    assert abs(error.imag) < 0.03 and abs(error.real) < 0.5


def test_beside_landmarks_fixes_of_another_origin_are_named_and_do_no_harm():
    truth = drive(seconds=30)
    run = replayed(truth, fixes(truth, edit=lambda _, place: place + 4), LANDMARKS, initial_pose=[0, 0, 0])
    assert codes(run) == ["fix_elsewhere"] and scores(truth, run.estimates)[0] < 0.03
    assert assess(run).summary["verdict"] == "doubtful"


def test_a_map_is_made_in_the_frame_of_the_fixes():
    truth = drive(seconds=25, start=(1.0, -1.0, 2.0))
    run = make_landmark_map(recording(truth, fixes(truth)), load(LocalizerSettings, {"mapping": True}))
    assert np.array(run.landmarks)[:, :3] == pytest.approx(np.array(LANDMARKS)[:, :3], abs=0.1)
    assert not run.adrift and all(one.outcome is Outcome.USED for one in run.by_sensor["fixes"])


def test_live_mapping_starts_again_in_the_frame_of_the_first_fix():
    truth = drive(seconds=25, start=(1.0, -1.0, 2.0))
    timeline = localiser([], mapping=True)
    settle(timeline, recording(truth, fixes(truth)[10:]).events())
    mapped = sorted(timeline.localizer.belief.landmarks())
    assert np.array(mapped)[:, :3] == pytest.approx(np.array(LANDMARKS)[:, :3], abs=0.15)


def test_a_fast_vehicle_is_not_taken_for_a_reset():
    fast = OdometrySample(0, Pose(), velocity=Twist(15.0))
    assert not is_reset(fast, OdometrySample(ns(0.1), Pose(1.5)))
    assert is_reset(fast._replace(velocity=Twist(0.2)), OdometrySample(ns(0.1), Pose(1.5)))


@pytest.mark.parametrize("size", [1, 15])
def test_ranges_alone_find_a_robot_of_any_size(size):
    beacons = [mark._replace(x=3 + 3 * size * mark.x, y=3 * size * mark.y) for mark in LANDMARKS]

    def see(seconds, sightings):
        one = sightings[round(seconds * 10) % 4]
        return [one._replace(range=1.06 * one.range, bearing=math.nan)]

    truth = roam.__wrapped__(size, landmarks=beacons, see=see, noise=(0.03 * size, 0.0))
    run = replayed(truth, [], beacons)
    error, inside, _ = scores(truth, run.estimates[-600:])
    assert error < 0.05 * size and inside > 0.85 and seconds_in(run, Status.TRACKING) > 35


@pytest.mark.parametrize("error", [0.0, 3.0])
def test_the_track_of_coarse_fixes_corrects_a_wrong_start_heading(error):
    seen = fixes(truth := roam(5, seconds=30), rate=1, white=0.1, lasting=(1.0, 60.0), stated=2.5)
    run = replayed(truth, seen, initial_pose=(*START[:2], START[2] + error))
    errors = truth.errors(run.estimates[-300:])
    assert np.abs(errors[:, 2]).max() < 0.4 and np.abs(errors[:, :2]).max() < 3
    assert seconds_in(run, Status.LOST) == 0


@pytest.mark.parametrize("smoothed", [False, True])
def test_odometry_that_returns_after_an_outage_leaves_the_pose_right(smoothed):
    truth = drive(seconds=36, start=START, landmarks=[], scales=(1.03, 0.95, 0.0))
    heard = truth._replace(events=[each for each in truth.events if not ns(118) < each.stamp < ns(130)])
    run = replayed(heard, fixes(truth))
    later = [each for each in (smooth(run) if smoothed else run).estimates if each.stamp > ns(132)]
    assert scores(truth, later)[0] < 0.12 and {each.status for each in later} == {Status.TRACKING}


def test_fixes_count_between_distant_rows_of_a_velocity_that_holds():
    truth = drive(seconds=20, start=START, landmarks=[], command=lambda _: (0.2, 0.1))
    samples = [each for each in truth.events if isinstance(each, OdometrySample)]
    rows = [each._replace(velocity=Twist(0.2, 0.0, 0.1)) for each in (*samples[:200], samples[-1])]
    run = replayed(truth._replace(events=rows), fixes(truth))
    assert {each.outcome for each in run.decisions if each.stamp > ns(112)} == {Outcome.USED}


def test_a_stretch_of_poor_fixes_does_not_undo_what_good_ones_have_shown():
    truth = roam(seconds=60)
    exact, draws = fixes(truth, white=0.0), np.random.default_rng(0)
    lasting, kept, seen = complex(*draws.standard_normal(2)), math.exp(-0.2 / 8), []
    for fix in exact:
        sigma = 0.5 if ns(20) < fix.stamp - exact[0].stamp < ns(40) else 0.02
        lasting = kept * lasting + math.sqrt(1 - kept**2) * complex(*draws.standard_normal(2))
        error = sigma * (lasting + complex(*draws.standard_normal(2)))
        seen.append(
            Fix(fix.stamp, fix.x + error.real, fix.y + error.imag, math.nan, (sigma**2, 0.0, sigma**2))
        )
    run = replayed(truth, seen)
    assert np.hypot(*truth.errors(run.estimates)[:, :2].T).max() < 0.5
    assert scores(truth, run.estimates)[1] > 0.9
