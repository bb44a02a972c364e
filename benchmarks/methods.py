"""The rows of the accuracy benchmark. Each takes a log and an empty folder, and returns a score."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from datasets import Log
from scoring import Score, falsely_lost, score_map, score_track
from textbook import START_SIGMA, run_textbook

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Covariance
from odometry_ros.core.records import SECOND, Status
from odometry_ros.core.settings import load
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.offline.replay import Run, localise

_SYMMETRIC = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]


def _given(log: Log) -> dict[str, object]:
    """All that the localiser is told: where the robot starts, and where its sensor sits."""
    return {
        "initial_pose": log.start,
        "initial_sigma": [START_SIGMA] * 3,
        "sensor_pose": [log.sensor_ahead, 0.0, 0.0],
    }


def _textbook(log: Log, folder: Path) -> Score:
    began = time.process_time()
    track = run_textbook(log)
    cpu = time.process_time() - began
    return score_track(log, *track)._replace(cpu=cpu)


def _dead_reckoning(log: Log, folder: Path) -> Score:
    return Score(_textbook(log._replace(sightings=log.sightings[:0]), folder).rmse)


def replayed(log: Log, folder: Path, **values: object) -> tuple[Run, float]:
    """Do what `replay` does, in this process. Also return its processor time without reading and writing."""
    settings = load(LandmarkEkfParameters, _given(log) | values)
    recording = read_recording(log.write(folder), ReadOptions(mount=settings.mount))
    landmarks = read_landmarks(folder / "landmarks.csv")
    began = time.process_time()
    run = localise(recording, settings.localizer, landmarks)
    return run, time.process_time() - began


def score_run(log: Log, run: Run) -> Score:
    estimates = run.estimates
    if not estimates:
        raise JobError(f"{log.name}: the localiser never found a pose")
    times = np.array([each.stamp / SECOND for each in estimates])
    poses = np.array([each.pose for each in estimates])
    covariances = np.array([each.covariance for each in estimates])[:, _SYMMETRIC]
    lost = np.array([each.status is Status.LOST for each in estimates])
    return score_track(log, times, poses, covariances)._replace(
        first_fix=None if run.settings.initial_pose else times[0] - log.odometry[0, 0],
        falsely_lost=falsely_lost(log, times, poses, lost),
    )


def _localised(log: Log, folder: Path, **values: object) -> Score:
    run, cpu = replayed(log, folder, **values)
    return score_run(log, run)._replace(cpu=cpu)


def _anonymous(log: Log, folder: Path) -> Score:
    return _localised(log.only_landmarks().without_ids(), folder)


def _tuned(log: Log, folder: Path) -> Score:
    out = _command(log, log.write(folder), "tune")
    return _localised(log, folder, **read_parameters([out / "params.yaml"], []).of("landmark_ekf"))


def _smoothed(log: Log, folder: Path) -> Score:
    out = _command(log, log.write(folder), "replay", "--smooth")
    rows = np.genfromtxt(out / "trajectory.csv", delimiter=",", names=True)
    poses = np.column_stack([rows["x"], rows["y"], rows["yaw"]])
    triangles = np.column_stack([rows[f"cov_{name}"] for name in Covariance._fields])
    return score_track(log, rows["t"], poses, triangles[:, _SYMMETRIC])


def _mapped(log: Log, folder: Path) -> Score:
    (log.only_landmarks().write(folder) / "landmarks.csv").unlink()
    built = read_landmarks(_command(log, folder, "map") / "landmarks.csv")
    return score_map(log, {landmark.id: complex(landmark.x, landmark.y) for landmark in built})


def _command(log: Log, folder: Path, *words: str) -> Path:
    """Run odometry-ros on a log folder, and return the folder that it wrote."""
    command = [sys.executable, "-m", "odometry_ros", *words, str(folder), "--no-report"]
    command += ["--out", str(folder / "out"), *(f"-p{name}:={value}" for name, value in _given(log).items())]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        raise JobError(f"{log.name}: {words[0]} failed: {reason}")
    return folder / "out"


FILTERS = {
    "dead-reckoning": _dead_reckoning,
    "textbook": _textbook,
    **{kind: partial(_localised, filter=kind) for kind in ("ekf", "ukf", "srckf", "particle")},
}
MODES = {
    "no-ids": _anonymous,
    "no-start": partial(_localised, initial_pose=None),
    "tuned": _tuned,
    "smooth": _smoothed,
    "map": _mapped,
}
