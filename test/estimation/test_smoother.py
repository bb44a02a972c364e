"""Smoothing and mapping, on simulated drives."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from drives import LANDMARKS, drive, ns
from scipy.sparse import csr_matrix

from odometry_ros.cli import main
from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import SECOND, GivenPose, OdometrySample, Outcome, Reading, Sighting
from odometry_ros.core.settings import load
from odometry_ros.estimation.calibration import NewMap, starting_belief
from odometry_ros.estimation.sensors.landmarks.model import SENSOR
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.smoothing.solver import NormalEquations
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.replay import localise
from odometry_ros.offline.smoothing import make_landmark_map, smooth

START = {"initial_pose": [0.0, 0.0, 0.0], "initial_sigma": [0.01] * 3}


def recorded(events, given=()):
    return Recording(
        Path("drive"),
        odometry=[event for event in events if isinstance(event, OdometrySample)],
        readings=[event for event in events if isinstance(event, Reading)],
        given_poses=list(given),
    )


def both(trip, given=(), **values):
    settings = load(LocalizerSettings, values)
    run = localise(recorded(trip.events, given), settings, LANDMARKS)
    return run.estimates, smooth(run).estimates


def mapped(trip, **values):
    return make_landmark_map(recorded(trip.events), load(LocalizerSettings, {"mapping": True, **values}))


def misses(trip, estimates):
    return np.hypot(*trip.errors(estimates)[:, :2].T)


def worst_landmark(found, true=LANDMARKS):
    return max(min(math.dist(mark[1:3], other[1:3]) for other in found) for mark in true)


def test_the_solver_agrees_with_a_dense_inverse():
    random, blocks, width, border = np.random.default_rng(0), 20, 3, 70
    jacobian = np.zeros((12 * (blocks - 1), blocks * width + border))
    jacobian[:, -border:] = random.normal(size=(len(jacobian), border))
    for block in range(blocks - 1):
        jacobian[12 * block : 12 * block + 12, 3 * block : 3 * block + 6] = random.normal(size=(12, 6))
    normal, inverse = (
        NormalEquations(csr_matrix(jacobian), blocks, width),
        np.linalg.inv(jacobian.T @ jacobian),
    )
    gradient = random.normal(size=len(inverse))
    assert normal.solve(gradient) == pytest.approx(inverse @ gradient)
    assert normal.border == pytest.approx(inverse[-border:, -border:])
    diagonal = [inverse[row : row + 3, row : row + 3] for row in range(0, blocks * width, 3)]
    assert normal.covariances() == pytest.approx(np.array(diagonal))


def test_smoothing_bridges_blind_stretches_better_and_is_honest():
    totals, nees = np.zeros(2), []
    for seed in range(4):
        trip = drive(
            42, seed, scales=(1.04, 0.95, 0.05), see=lambda t, seen: seen if t % 20 < 2 else [], slip=0.01
        )
        causal, smoothed = both(trip, **START)
        assert [one.stamp for one in smoothed] == list(trip.truth)
        assert np.mean(trip.nees(smoothed) < 7.815) > 0.9
        nees += list(trip.nees(smoothed))
        totals += misses(trip, causal).mean(), misses(trip, smoothed).mean()
    assert totals[1] < 0.6 * totals[0]
    assert np.median(nees) > 0.3


@pytest.mark.parametrize("named", [True, False])
def test_smoothing_covers_the_time_before_the_first_fix(named):
    def see(t, seen):
        return [one if named else one._replace(id=-1) for one in seen if t > 4]

    trip = drive(14, start=(0.5, -0.4, 3.0), see=see)
    causal, smoothed = both(trip)
    assert causal[0].stamp > ns(104)
    assert len(smoothed) == len(trip.truth)
    assert misses(trip, smoothed).max() < 0.08
    assert smoothed[0].covariance.xx > 4 * smoothed[-1].covariance.xx


@pytest.mark.parametrize("shift", [(1.0, -1.0, 2.0), (0.3, 0.2, 0.3)])
def test_a_kidnapping_or_a_kick_is_not_smeared(shift):
    there = tuple(np.add(drive(8).truth[ns(108)], shift))
    trip = drive(16, carried={8.0: there})
    causal, smoothed = both(trip, **START)
    assert np.sum(misses(trip, causal) > 0.1) > 2
    assert np.sum(misses(trip, smoothed) > 0.04) <= 2


def test_an_unseen_kidnapping_leaves_both_places_open():
    trip = drive(18, carried={7.0: (1.0, -1.0, 2.0)}, see=lambda t, seen: [] if 6 < t < 10 else seen)
    smoothed = both(trip, **START)[1]
    assert trip.nees(smoothed).max() < 20
    assert misses(trip, [one for one in smoothed if not ns(106) < one.stamp < ns(110)]).max() < 0.04


def test_a_given_pose_holds_from_its_stamp_and_not_before():
    there = Pose(1.0, -1.0, 2.0)
    trip = drive(10, carried={5.0: there}, see=lambda t, seen: [] if 4 < t < 7 else seen)
    given = GivenPose(ns(105), there, Covariance(xx=1e-4, yy=1e-4, yawyaw=1e-4))
    assert misses(trip, both(trip, [given], **START)[1]).max() < 0.04


@pytest.mark.parametrize("seconds", [0, 5])
def test_with_nothing_seen_smoothing_is_dead_reckoning(seconds):
    causal, smoothed = both(drive(seconds, see=lambda t, seen: []))
    assert np.array([one.pose for one in smoothed]) == pytest.approx(
        np.array([one.pose for one in causal]), abs=1e-4
    )


def test_a_fit_that_has_not_settled_says_so(monkeypatch):
    monkeypatch.setattr("odometry_ros.offline.smoothing._MOST_STEPS", 1)
    monkeypatch.setattr("odometry_ros.estimation.smoothing.smoother._SETTLED", 1e-12)
    run = smooth(localise(recorded(drive(3).events), load(LocalizerSettings, START), LANDMARKS))
    assert "had not settled" in run.recording.warnings[0]


@pytest.mark.parametrize(
    ("doubt", "scanner", "scale"),
    [(1.0, False, 0.03), (1.0, True, 0.005), (0.05, True, 0.005), (0.05, False, 0.005)],
)
def test_a_new_map_trusts_a_scanners_metre_to_half_a_percent(doubt, scanner, scale):
    belief = starting_belief(LocalizerSettings(distortion_doubt=doubt), NewMap(scanner))
    sigmas = {state.name: state.sigma for state in belief.layout.prior(SENSOR).states}
    assert sigmas["range_scale"] == scale


def test_map_and_live_mapping_put_a_turned_sensors_map_in_one_place():
    trip = drive(20, see=lambda t, seen: [one._replace(bearing=one.bearing + 0.04) for one in seen])
    live = localise(recorded(trip.events), LocalizerSettings(mapping=True), []).localizer.belief.landmarks()
    turns = []
    for built in live, mapped(trip).landmarks:
        places = [[complex(mark.x, mark.y) for mark in marks] for marks in (LANDMARKS, sorted(built))]
        turns.append(np.angle(np.vdot(*places)))
    assert turns[0] == pytest.approx(turns[1], abs=0.01)
    # The robot drives where its wheels point, so most of the sensor's turn is blamed on its mount.
    assert np.abs(turns).max() < 0.02


def test_a_map_lies_in_the_frame_of_the_initial_pose_and_has_no_cap():
    trip = drive(20, start=(1.0, -0.5, 3.0), scales=(1.03, 0.96, 0.03))
    run = mapped(trip, initial_pose=[1.0, -0.5, 3.0], initial_sigma=[0.01] * 3, max_landmarks=2)
    assert [mark.id for mark in run.landmarks] == [1, 2, 3, 4]
    assert worst_landmark(run.landmarks) < 0.08
    assert all(0.001 < mark.sigma < 0.03 for mark in run.landmarks)
    assert run.recording.warnings == []


def test_a_map_leaves_out_what_moves_and_what_is_misread():
    def see(t, seen):
        tick = round(10 * t)
        wrong = {50: 77, 51: 77, 52: 77, 53: 77, 90: 88, 0: 2, 120: 2}.get(tick, 1)
        return [seen[0]._replace(id=wrong), *seen[1:], Sighting(2 + math.sin(t / 3), 0.3, 9)]

    run = mapped(drive(20, see=see))
    assert [mark.id for mark in run.landmarks] == [1, 2, 3, 4]
    assert worst_landmark(run.landmarks) < 0.08
    moving, ghost, rare = run.recording.warnings
    assert "id 9: not always" in moving and "id 77" in ghost and "id 88" in rare
    assert {one.outcome for one in run.decisions if one.measured.id == 9} == {Outcome.NOT_ON_MAP}


def test_a_map_needs_no_ids():
    random = np.random.default_rng(1)

    def see(t, seen):
        return [*(one._replace(id=-1) for one in seen), Sighting(random.uniform(1, 4), random.uniform(-3, 3))]

    run = mapped(drive(15, see=see))
    assert len(run.landmarks) == len(LANDMARKS)
    assert worst_landmark(run.landmarks) < 0.08


@pytest.fixture
def log(tmp_path):
    folder, recording = tmp_path / "log", recorded(drive(8).events)
    folder.mkdir()
    poses = [(one.stamp / SECOND, *one.pose) for one in recording.odometry]
    seen = [(one.stamp / SECOND, *each[:3]) for one in recording.readings for each in one.sightings]
    np.savetxt(folder / "odometry.csv", poses, "%.6f", ",", header="t,x,y,yaw", comments="")
    np.savetxt(
        folder / "observations.csv", seen, "%.6f,%.6f,%.6f,%d", header="t,range,bearing,id", comments=""
    )
    return folder


def test_the_map_command_makes_a_map_that_replay_smooths_on(log, tmp_path):
    (log / "landmarks.csv").write_text("not a map")
    built, replayed = tmp_path / "built", tmp_path / "replayed"
    assert main(["map", str(log), "--out", str(built), "--no-report"]) == 0
    assert worst_landmark(read_landmarks(built / "landmarks.csv")) < 0.08
    options = ["--landmarks", str(built / "landmarks.csv"), "--out", str(replayed), "--no-report"]
    assert main(["replay", str(log), "--smooth", *options]) == 0
    tracks = [np.loadtxt(out / "trajectory.csv", delimiter=",", skiprows=1) for out in (built, replayed)]
    assert tracks[1][:, :3] == pytest.approx(tracks[0][:, :3], abs=0.03)
    summary = json.loads((replayed / "summary.json").read_text())
    scale = summary["calibration"]["turn_scale"]
    assert summary["smoothed"] and abs(scale["value"]) < 3 * scale["sigma"] < 0.2


def test_the_map_command_refuses_in_one_line(log, tmp_path, capsys):
    (log / "landmarks.csv").write_text("surveyed")
    assert main(["map", str(log), "--out", str(log)]) == 2
    assert (log / "landmarks.csv").read_text() == "surveyed"
    for rows, code in (("t,range,bearing,id\n101,2,0,5\n", 1), ("t,range,id\n101,2,5\n", 2)):
        (log / "observations.csv").write_text(rows)
        assert main(["map", str(log), "--out", str(tmp_path / "out")]) == code
    errors = capsys.readouterr().err
    assert "would be overwritten" in errors and "often enough" in errors and "range and bearing" in errors
    assert not (tmp_path / "out" / "landmarks.csv").exists()
