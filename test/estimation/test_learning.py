import math

import numpy as np
import pytest
from drives import LANDMARKS, Drive, drive, localiser, ns, settle, sight

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, Twist
from odometry_ros.core.records import OdometrySample, Outcome, Reading, Sighting, Status, WheelSample
from odometry_ros.core.settings import load
from odometry_ros.estimation.calibration import as_parameters, doubts_as_parameters
from odometry_ros.estimation.findings import effective_errors, sentences
from odometry_ros.estimation.sensors.landmarks.model import SENSOR
from odometry_ros.simulation.robot import Body, BodySettings
from odometry_ros.simulation.sensors import LandmarkSensorSettings, SimulatedLandmarkSensor
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings

START = {"initial_pose": [0, 0, 0], "initial_sigma": [0.01] * 3}


def learn(run, **values):
    timeline = localiser(**START | values)
    estimates, _ = settle(timeline, run.events)
    errors = effective_errors(timeline.localizer)
    return timeline, estimates, errors


def saved(timeline):
    known = timeline.localizer.belief, timeline.localizer.settings
    return as_parameters(*known) | doubts_as_parameters(*known)


def test_it_learns_the_wheels_errors_and_says_them_plainly():
    timeline, _, errors = learn(drive(120, scales=(1.03, 0.94, 0.1)))
    found = [errors[name][0] for name in ("distance_scale", "turn_scale", "drift")]
    assert found == pytest.approx([0.03, -0.06, 0.1], rel=0.12)
    distance, turn, drift = sentences(timeline.localizer)
    assert distance.startswith("distances are ") and distance.endswith("% longer than odometry says")
    assert turn.endswith("% smaller than odometry says") and drift.endswith("per metre to the left")


def test_of_a_good_robot_it_has_nothing_to_say():
    assert sentences(learn(drive(60))[0].localizer) == []


def test_it_learns_that_ranges_are_a_cameras_depth_and_stamped_late():
    def camera(_, seen):
        return [s._replace(range=1.03 * s.range * math.cos(s.bearing)) for s in seen if abs(s.bearing) < 0.7]

    run = drive(120, see=camera)
    late = [e._replace(stamp=e.stamp + ns(0.15)) if type(e) is Reading else e for e in run.events]
    timeline, estimates, errors = learn(run._replace(events=sorted(late, key=lambda event: event.stamp)))
    assert errors["depth"][0] == pytest.approx(1, abs=0.1)
    assert errors["delay"][0] == pytest.approx(0.15, abs=0.015)
    assert np.abs(run.errors(estimates[-600:])).max() < 0.06
    assert sum("depth" in text or "late" in text for text in sentences(timeline.localizer)) == 2


@pytest.mark.parametrize("noise", [(0.004, 0.002), (0.15, 0.05)])
def test_it_learns_the_sensors_noise_so_that_a_precise_one_pays_nothing_and_a_poor_one_is_honest(noise):
    run = drive(60, scales=(1.03, 0.94, 0.1), noise=noise)
    timeline, estimates, _ = learn(run)
    sigmas = np.sqrt(
        next(iter(timeline.localizer.sensors)).noise.of(Sighting(2.5, 0), 2.5, Twist(0.2, 0, 0.3))[0]
    )
    assert sigmas == pytest.approx(noise, rel=0.4)
    assert np.sqrt(np.mean(run.errors(estimates[400:])[:, :2] ** 2)) < noise[0]
    assert np.mean(run.nees(estimates) < 7.815) > 0.85
    assert math.sqrt(estimates[-1].covariance.xx) < noise[0]


def test_the_wrong_size_of_lego_wheel_is_learned_too():
    run = drive(60, scales=(43.2 / 56, 43.2 / 56, 0))
    _, estimates, errors = learn(run)
    assert errors["distance_scale"][0] == pytest.approx(43.2 / 56 - 1, abs=0.02)
    assert Status.LOST not in {estimate.status for estimate in estimates}


def test_saved_errors_give_the_next_run_a_head_start():
    scales = (1.04, 0.93, 0.15)
    stored = saved(learn(drive(60, scales=scales))[0])
    blind = drive(20, 1, scales=scales, see=lambda t, seen: [])
    fresh, primed = (np.abs(blind.errors(learn(blind, **values)[1])).max() for values in ({}, stored))
    assert primed < fresh / 4


def test_a_saved_calibration_is_surer_only_of_what_was_learned():
    def sigmas(**values):
        return {
            name: sigma for name, (_, sigma) in learn(drive(0, see=lambda t, seen: []), **values)[2].items()
        }

    fresh = sigmas()
    assert sigmas(**saved(learn(drive(5, see=lambda t, seen: []))[0])) == pytest.approx(fresh, rel=0.01)
    straight = sigmas(**saved(learn(drive(10, command=lambda t: (0.2, 0)))[0]))
    assert straight["drift"] == pytest.approx(fresh["drift"] / 2)
    assert straight["turn_scale"] == fresh["turn_scale"]


def test_even_wild_errors_are_saved_so_that_they_load():
    timeline = localiser()
    belief = timeline.localizer.belief.including([SENSOR])
    timeline.localizer.bank.restart(belief._replace(mean=belief.mean - 5))
    assert localiser(**saved(timeline)).localizer.belief.values(SENSOR)[-1] == -0.99


@pytest.mark.parametrize("items", [["sensor_delay"], ["sensor_delay=soon"], ["=1"], ["sensor_delay=nan"]])
def test_a_malformed_calibration_value_is_refused_with_an_example(items):
    with pytest.raises(InputError, match=r"'calibration_values' holds .* give NAME=NUMBER"):
        localiser(calibration_values=items)


def two_cameras(seconds, turned):
    """The left one sees the first two landmarks, and the right one the others."""
    run, events = drive(seconds), []
    for event in run.events:
        if type(event) is not Reading:
            events.append(event)
            continue
        for frame, part, angle in (
            ("left", event.sightings[:2], turned),
            ("right", event.sightings[2:], -turned),
        ):
            events.append(
                Reading(event.stamp, tuple(s._replace(bearing=s.bearing + angle) for s in part), frame=frame)
            )
    return run._replace(events=events)


def test_each_of_two_cameras_has_its_own_calibration_and_keeps_it_when_saved():
    run, angle = two_cameras(60, math.radians(2)), math.radians(2)
    timeline, estimates, errors = learn(run)
    assert errors["bearing_offset@left"][0] == pytest.approx(angle, abs=0.008)
    assert errors["bearing_offset@right"][0] == pytest.approx(-angle, abs=0.008)
    assert sorted(text.split(":")[0] for text in sentences(timeline.localizer)) == ["left", "right"]
    for sensor in timeline.localizer.sensors:
        assert sensor.noise.of(Sighting(2.5, 0), 2.5, Twist())[0][1] ** 0.5 < 0.013
    assert np.abs(run.errors(estimates[200:])).max() < 0.03
    again = learn(two_cameras(0.1, angle), **saved(timeline))[2]
    assert again["bearing_offset@right"][0] == pytest.approx(-angle, abs=0.008)


def test_a_sensor_that_is_not_in_use_adds_no_state_and_endless_frames_add_few():
    assert learn(drive(1, see=lambda t, seen: []))[0].localizer.belief.layout.size == 12
    run = drive(3)
    events = [e._replace(frame=f"f{n}") if type(e) is Reading else e for n, e in enumerate(run.events)]
    assert len([*learn(run._replace(events=events))[0].localizer.sensors]) == 8


@pytest.mark.parametrize("seed", range(3))
def test_a_map_that_is_off_by_its_sigma_is_not_blamed_on_the_robot(seed):
    random, run = np.random.default_rng(seed), drive(90, seed)
    off = [
        m._replace(x=m.x + random.normal(0, 0.1), y=m.y + random.normal(0, 0.1), sigma=0.1) for m in LANDMARKS
    ]
    timeline, estimates, _ = learn(run, landmarks=off)
    assert sentences(timeline.localizer) == []
    assert np.mean(run.nees(estimates) < 7.815) > 0.9


def test_it_can_be_turned_off():
    timeline, _, errors = learn(
        drive(20, scales=(1.03, 0.94, 0.1)), self_calibration=False, odometry_drift=0.1
    )
    assert {name: value for name, (value, sigma) in errors.items() if value or sigma} == {"drift": 0.1}
    levels = next(iter(timeline.localizer.sensors)).noise.persistent
    assert levels.variances == levels.given


@pytest.mark.parametrize("speed", [0.0, 0.1])
def test_an_hour_that_reveals_little_leaves_it_sane(speed):
    random, events = np.random.default_rng(0), []
    posts = [LANDMARKS[0]._replace(id=n, x=2.0 * (n // 2), y=1.5 - 3 * (n % 2)) for n in range(370)]
    flaws = random.normal(0, (0.03, 0.01), (len(posts), 2))
    for second in range(3600):
        pose = Pose(speed * second)
        near = [sight(pose, post) for post in posts[2 * int(pose.x / 2) :][:4]]
        errors = [flaws[s.id] + random.normal(0, (0.01, 0.005)) for s in near]
        seen = [
            s._replace(range=s.range + a, bearing=s.bearing + b)
            for s, (a, b) in zip(near, errors, strict=True)
        ]
        events += Reading(ns(second), tuple(seen)), OdometrySample(ns(second), pose)
    timeline = localiser(posts, **START)
    last, belief = settle(timeline, events)[0][-1], timeline.localizer.belief
    error = np.subtract(last.pose, pose)
    assert last.status is Status.TRACKING and error @ np.linalg.solve(last.covariance.rows(), error) < 11.3
    assert np.all(np.abs(belief.mean[3:22]) < 3 * np.sqrt(belief.layout.variances[3:22]))
    assert belief.layout.size < 60 and np.linalg.eigvalsh(belief.covariance).min() > 0
    assert effective_errors(timeline.localizer)["turn_scale"][1] >= 0.99 * 0.08


@pytest.mark.parametrize("speed", [0.0, 0.2])
@pytest.mark.parametrize("identified", [True, False])
def test_a_detection_that_is_repeated_unchanged_is_not_new_evidence(speed, identified):
    frozen = tuple(sight(Pose(0.05), mark, identified) for mark in LANDMARKS)
    odometry = [OdometrySample(ns(n / 10), Pose(speed * n / 10)) for n in range(50)]
    readings = [Reading(sample.stamp, frozen) for sample in odometry]
    events = [event for pair in zip(readings, odometry, strict=True) for event in pair]
    estimates, decisions = settle(localiser(initial_pose=[0, 0, 0]), events)
    blind = [e._replace(sightings=()) if type(e) is Reading and e.stamp else e for e in events]
    assert estimates[-1][:3] == settle(localiser(initial_pose=[0, 0, 0]), blind)[0][-1][:3]
    assert [decision.outcome for decision in decisions] == [Outcome.USED] * 4 + [Outcome.REPEATED] * 196


def test_it_tracks_and_learns_a_mecanum_robot_that_drives_sideways():
    values = {
        "drive": "mecanum",
        "wheel_joints": list("abcd"),
        "sideways_multiplier": 1.1,
        "sensor_latency": 0,
    }
    values["true_radius_multipliers"] = [0.98, 1.02, 1.0, 1.01]
    random = np.random.default_rng(0)
    body, wheels = Body(load(BodySettings, values), random), DeadReckoning(load(OdometrySettings, values))
    sensor, run = (
        SimulatedLandmarkSensor(load(LandmarkSensorSettings, values), LANDMARKS, random),
        Drive([], {}),
    )
    for step in range(1200):
        run.truth[stamp := ns(step / 20)] = body.pose
        run.events.extend(
            [*sensor.update(stamp, body.pose), wheels.update(WheelSample(stamp, body.joint_positions()))]
        )
        body.drive(
            Twist(0.2 * math.cos(step / 50), 0.3 * math.cos(step / 70), 0.3 * math.sin(step / 30)), 0.05
        )
    _, estimates, errors = learn(run)
    assert np.abs(run.errors(estimates[200:])).max() < 0.04 and np.mean(run.nees(estimates) < 7.815) > 0.9
    assert errors["sideways_scale"][0] == pytest.approx(1 / 1.1 - 1, abs=0.01)
