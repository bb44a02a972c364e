"""Simulated drives for the estimator's tests. The motion here is written apart from the product's."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.records import (
    SECOND,
    UNKNOWN_ID,
    Decision,
    Estimate,
    Landmark,
    OdometrySample,
    Reading,
    Sighting,
)
from odometry_ros.core.settings import load
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.calibration import starting_belief
from odometry_ros.estimation.models.measurement import Viewpoint
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.sensor import LandmarkSensor
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.state import Belief

_SENSOR = LandmarkSensor.of(
    Reading(0, ()), LocalizerSettings(), True, LandmarkMap([]), Belief.at_origin(), None
)
LANDMARKS = [Landmark(1, 3.0, 0.0), Landmark(2, 0.5, 2.8), Landmark(3, -2.0, 1.2), Landmark(4, -0.7, -1.9)]


def ns(seconds):
    return round(seconds * SECOND)


def sight(pose, landmark, identified=True):
    offset = complex(landmark.x - pose.x, landmark.y - pose.y) * cmath.rect(1, -pose.yaw)
    return Sighting(abs(offset), cmath.phase(offset), landmark.id if identified else UNKNOWN_ID)


def localiser(landmarks=LANDMARKS, live=False, **values):
    return make_timeline(load(LocalizerSettings, values), landmarks, live)


def measured(sighting, landmark, view=None):
    return _SENSOR.measurement(0, sighting, view or Viewpoint(), landmark, Pose())


def any_belief(seed, measurements=()):
    """With the blocks of these measurements, and every state drawn from its prior."""
    belief = starting_belief(LocalizerSettings()).including(b for each in measurements for b in each.blocks())
    random = np.random.default_rng(seed)
    mean = random.normal(belief.mean, np.sqrt(belief.covariance.diagonal()))
    mean[:3] = random.uniform(-3, 3, 3)
    return belief._replace(mean=mean)


def settle(timeline, events):
    for event in events:
        timeline.add(event)
    timeline.finish()
    results = timeline.take_settled()
    return [r for r in results if isinstance(r, Estimate)], [r for r in results if isinstance(r, Decision)]


def weave(seconds):
    """Speed and turn rate of a drive that stays near the origin, and turns both ways."""
    return 0.2 + 0.08 * math.sin(0.9 * seconds), 0.35 + 0.6 * math.sin(0.7 * seconds)


class Drive(NamedTuple):
    events: list
    truth: dict

    def errors(self, estimates):
        errors = np.array([np.subtract(e.pose, self.truth[e.stamp]) for e in estimates])
        errors[:, 2] = (errors[:, 2] + math.pi) % math.tau - math.pi
        return errors

    def nees(self, estimates):
        errors, covariances = self.errors(estimates), np.array([e.covariance.rows() for e in estimates])
        return np.sum(errors * np.linalg.solve(covariances, errors[:, :, None])[:, :, 0], axis=1)


def drive(
    seconds=30,
    seed=0,
    start=(0.0, 0.0, 0.0),
    command=weave,
    scales=(1.0, 1.0, 0.0),
    landmarks=LANDMARKS,
    see=lambda seconds, sightings: sightings,
    carried=None,
    noise=(0.02, 0.01),
    slip=0.005,
):
    """`scales`: true distance and turn over odometry's, and drift. `carried`: new poses, by second."""
    random, dt = np.random.default_rng(seed), 0.05
    true, believed, events, truth = Pose(*start), Pose(), [], {}
    for step in range(round(seconds / dt) + 1):
        t, stamp = step * dt, ns(100 + step * dt)
        true = truth[stamp] = Pose(*(carried or {}).get(round(t, 3), true))
        if step % 2 == 0:
            exact = [sight(true, landmark) for landmark in landmarks]
            noisy = [
                s._replace(
                    range=random.normal(s.range, noise[0]), bearing=wrap(random.normal(s.bearing, noise[1]))
                )
                for s in exact
            ]
            events.append(Reading(stamp, tuple(see(t, noisy))))
        events.append(OdometrySample(stamp, believed))
        forward, turn = (rate * dt for rate in command(t))
        believed = _moved(believed, forward, turn)
        slid = random.normal(0, slip * math.sqrt(abs(forward) + 0.1 * abs(turn)), 2)
        true = _moved(
            true, forward * scales[0] + slid[0], turn * scales[1] + forward * scales[2] + 2 * slid[1]
        )
    return Drive(events, truth)


def _moved(pose, forward, turn):
    heading = pose.yaw + turn / 2
    return Pose(
        pose.x + forward * math.cos(heading), pose.y + forward * math.sin(heading), wrap(pose.yaw + turn)
    )
