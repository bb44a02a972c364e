"""Which landmarks a sighting with no id may show."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.geometry import compose, wrap_all
from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.estimation.models.measurement import Measurement
from odometry_ros.estimation.noise.student_t import DISAGREES
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.state import Belief, triangle

# At most so many landmarks are tried for one sighting, and so many for a whole reading.
_MOST_FOR_ONE = 6
_MOST_IN_ALL = 150
# A sighting with no range may be of a landmark this many metres away.
_BEARING_REACH = 15.0


def alternatives(
    sightings: Sequence[RangeBearing], known: LandmarkMap, belief: Belief
) -> list[list[Measurement]]:
    """Return for each sighting the same sighting, taken for each landmark that is roughly in place."""
    spread = triangle(belief.covariance)
    shift = math.sqrt(spread.xx + spread.yy)
    swing = math.sqrt(spread.yawyaw)
    x, y, yaw = compose(belief.pose, sightings[0].view.mount)
    anonymous = [each for each in sightings if each.sighting.id == UNKNOWN_ID]
    farthest = max(each.distance if each.ranged else _BEARING_REACH for each in anonymous)
    radius = 1.5 * farthest + 5 * shift + 1
    landmarks = [known.landmarks[index] for index in known.near(x, y, radius)]
    landmarks += belief.landmarks()
    offsets = np.array([complex(mark.x - x, mark.y - y) for mark in landmarks]) * cmath.rect(1, -yaw)
    distances = np.maximum(np.abs(offsets), 0.01)
    directions = np.angle(offsets)
    shifts = shift + np.array([mark.sigma for mark in landmarks])
    most = max(1, min(_MOST_FOR_ONE, _MOST_IN_ALL // len(sightings)))

    def tried(seen: RangeBearing) -> list[Measurement]:
        of_range, of_bearing = seen.rough_sigmas()
        along = (distances - seen.sighting.range) / (shifts + of_range)
        across = wrap_all(directions - seen.sighting.bearing) / (of_bearing + swing + shifts / distances)
        # fmax turns the NaN of a missing range or bearing into zero.
        scores = np.fmax(along * along, 0.0) + np.fmax(across * across, 0.0)
        likeliest = scores.argsort()[:most].tolist()
        return [seen.of(landmarks[index]) for index in likeliest if scores[index] < DISAGREES]

    return [tried(each) if each.sighting.id == UNKNOWN_ID else [each] for each in sightings]
