"""What the localizer says of landmarks, of a new map and of a run must be true."""

import math
import re

import numpy as np
import pytest
from drives import LANDMARKS, drive, measured, ns, sight
from made_up_fixes import fixes, recording, replayed, roam

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import UNKNOWN_ID, GivenPose, Landmark, Outcome, Sighting, Status
from odometry_ros.estimation.calibration import as_parameters, doubts_as_parameters, starting_belief
from odometry_ros.estimation.findings import effective_errors, learned_belief
from odometry_ros.estimation.integrity.resection import resect
from odometry_ros.estimation.sensor import TrailPoint
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.offline.replay import localise
from odometry_ros.offline.smoothing import make_landmark_map
from odometry_ros.offline.summary import assess
from odometry_ros.reports.wording import verdict_sentence


def problems(run):
    return {problem.code: problem for problem in assess(run).judgement.problems}


def narrow(_, seen):
    return [each for each in seen if abs(each.bearing) < 0.6]


def test_a_sensor_that_reports_seldom_still_makes_a_map():
    def seldom(seconds, seen):
        return [each._replace(id=UNKNOWN_ID) for each in seen] if round(seconds, 2) % 4 == 0 else []

    run = drive(50, scales=(1.03, 0.93, 0.05), see=seldom)
    mapped = make_landmark_map(recording(run, []), LocalizerSettings(mapping=True))
    assert len(mapped.landmarks) == len(LANDMARKS)
    assert np.abs(run.errors(mapped.estimates)).max() < 0.2
    assert "map_astray" not in problems(mapped)


def test_a_map_that_explains_few_readings_is_not_good():
    random = np.random.default_rng(0)

    def mostly_clutter(seconds, seen):
        if seconds > 3:
            seen = [Sighting(random.uniform(6, 12), random.uniform(-3, 3)) for _ in seen]
        return [each._replace(id=UNKNOWN_ID) for each in seen]

    mapped = make_landmark_map(recording(drive(12, see=mostly_clutter), []), LocalizerSettings(mapping=True))
    assert "does not explain the drive" in problems(mapped)["map_astray"].message


@pytest.mark.parametrize("distance_scale", [1.0, 0.88])
def test_a_new_map_shows_no_range_scale(distance_scale):
    run = replayed(drive(40, scales=(distance_scale, 0.95, 0.08)), [], mapping=True)
    known = learned_belief(run.localizer), run.settings
    saved = as_parameters(*known)
    assert saved["sensor_range_scale"] == 0
    learned_scale, _ = effective_errors(run.localizer)["distance_scale"]
    assert learned_scale == pytest.approx(distance_scale - 1, abs=0.015)
    assert "range_scale" not in str(doubts_as_parameters(*known))
    assert not any("ranges read" in sentence for sentence in run.learned)


def test_the_first_pose_does_not_hinge_on_one_tag():
    """Two of five tags on a far wall are smaller than stated, so they are seen a third too far away."""
    places = (2.8, -1.5), (3.5, -0.8), (3.5, 0.1), (2.8, 2.5), (3.5, 0.9), (3.5, 1.8)
    tags = [Landmark(number, x, y) for number, (x, y) in enumerate(places) if number != 3]

    def see(_, seen):
        return [each._replace(range=each.range / 0.75) if each.id in (0, 2) else each for each in seen]

    run = drive(3, landmarks=tags, see=see, command=lambda _: (0.0, 0.0), noise=(0.005, 0.002))
    posed = [each for each in replayed(run, [], tags).estimates if each.status is Status.TRACKING]
    assert all(math.hypot(*each.pose[:2]) < 0.25 for each in posed)


def test_two_tags_do_not_outweigh_a_pose_that_one_of_them_agrees_with():
    right = Landmark(1, 2.0, 0.0)
    wrong = Landmark(2, 2.0, 0.9)
    too_far = sight(Pose(), wrong._replace(x=2.6, y=0.67))
    points = [TrailPoint(measured(sight(Pose(), right), right)), TrailPoint(measured(too_far, wrong))] * 2
    belief = starting_belief(LocalizerSettings(self_calibration=False))
    best, rival = resect(points, belief, has_pose=True).candidates
    assert math.hypot(best.pose.x, best.pose.y) > 0.5
    assert (rival.pose, rival.cost) == (belief.pose, 0)


def test_a_long_gap_counts_the_sightings_that_were_used_in_it():
    run = drive(25, see=narrow, carried={8.0: (2.0, 1.0, 2.0)})
    result = replayed(run, [], LANDMARKS)
    message = problems(result)["few_landmarks"].message
    start, end, used = map(int, re.findall(r"\d+", message))
    stamps = [each.stamp for each in result.sightings if each.outcome is Outcome.USED]
    assert used == pytest.approx(sum(ns(100 + start) < stamp < ns(100 + end) for stamp in stamps), abs=10)


def test_a_track_that_used_sightings_is_not_said_to_be_odometry_alone():
    summary = assess(replayed(drive(2), [], LANDMARKS)).summary
    summary["status_durations"]["tracking"] = 0.0
    assert "odometry alone" not in verdict_sentence(summary)


def test_a_run_with_no_pose_blames_only_what_was_refused():
    run = drive(3, see=lambda _, seen: [each._replace(range=-1.0) for each in seen])
    no_pose = problems(replayed(run, [], LANDMARKS))["no_pose"]
    assert "Of 124 sightings, 124 could not be used: no usable range" in no_pose.message
    standing = roam(seconds=3, command=lambda _: (0.0, 0.0))
    no_pose = problems(replayed(standing, fixes(standing)))["no_pose"]
    assert "could not be used" not in no_pose.message and "Drive further" in no_pose.remedy


@pytest.mark.parametrize("error", [(0.5, 0.2, 0.1), (0, 0, 0.7), (1, 0, 0), (2, 1, 2)])
@pytest.mark.parametrize("sensor", ["landmarks", "narrow camera", "fixes"])
def test_a_wrong_given_pose_is_no_wheel_slip(sensor, error):
    if sensor == "fixes":
        run = roam(seconds=18)
    else:
        run = drive(18, see=narrow) if sensor == "narrow camera" else drive(18)
    recorded = recording(run, fixes(run) if sensor == "fixes" else [])
    stamp = ns(110)
    recorded.given_poses.append(GivenPose(stamp, Pose(*np.add(run.truth[stamp], error)), Covariance()))
    result = localise(recorded, LocalizerSettings(), [] if sensor == "fixes" else LANDMARKS)
    assert "wheel_slip" not in problems(result)
    assert math.hypot(*run.errors(result.estimates[-1:])[0, :2]) < 0.3
