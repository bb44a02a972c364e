"""Fixes for a simulated drive, with errors of other kinds and sizes than the localizer assumes."""

import cmath
import math
from pathlib import Path

import numpy as np
from drives import drive, ns, weave

from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import OdometrySample, Reading
from odometry_ros.core.settings import load
from odometry_ros.estimation.sensors.fixes.fix import Fix
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.replay import localise

START = (3.0, -2.0, 2.0)


def roam(size=1.0, **options):
    """A badly measured robot. One of size 10 is ten times as fast, on curves ten times as wide."""

    def command(seconds):
        speed, turn = weave(seconds / 2)
        return speed * size, turn / 2 - 0.1

    usual = {"command": command, "scales": (1.03, 0.95, 0.04 / size), "slip": 0.01 / size**0.5}
    return drive(**{"seconds": 60, "start": START, "landmarks": []} | usual | options)


def fixes(
    run,
    rate=5,
    white=0.05,
    lasting=(0.0, 1.0),
    stated=0.0,
    heading=None,
    offset=0j,
    delay=0.0,
    edit=lambda seconds, place: place,
    seed=0,
):
    """`lasting` is a sigma and a correlation time. `edit` changes a place, or drops it with None."""
    random, stamps, found = np.random.default_rng([seed, 7]), sorted(run.truth), []
    kept, error = math.exp(-1 / rate / lasting[1]), complex(*random.normal(0, lasting[0], 2))
    for stamp in stamps[:: round(20 / rate)]:
        x, y, yaw = run.truth[stamp]
        error = kept * error + complex(*random.normal(0, lasting[0] * math.sqrt(1 - kept**2), 2))
        place = complex(x, y) + offset * cmath.rect(1, yaw) + error + complex(*random.normal(0, white, 2))
        if (place := edit((stamp - stamps[0]) / 1e9, place)) is not None:
            yaw = math.nan if heading is None else wrap(yaw + random.normal(0, heading))
            spread, mount = (stated**2, 0.0, stated**2), Pose(offset.real, offset.imag)
            found.append(Fix(stamp + ns(delay), place.real, place.imag, yaw, spread, 0.0, mount))
    return found


def recording(run, measurements):
    return Recording(
        Path("made up"),
        odometry=[event for event in run.events if isinstance(event, OdometrySample)],
        readings=[event for event in run.events if isinstance(event, Reading) and event.sightings],
        measurements=measurements,
    )


def replayed(run, measurements, landmarks=(), **values):
    return localise(recording(run, measurements), load(LocalizerSettings, values), landmarks)


def scores(run, estimates):
    """The position's RMSE, and the share and median of its NEES."""
    errors, spreads = run.errors(estimates)[:, :2], np.array([e.covariance.rows() for e in estimates])
    nees = np.sum(errors * np.linalg.solve(spreads[:, :2, :2], errors[:, :, None])[:, :, 0], axis=1)
    return np.sqrt(np.mean(errors**2) * 2), np.mean(nees < 5.991), np.median(nees)
