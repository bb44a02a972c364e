"""Put the posts and corners that a laser saw on the map that its scans have made."""

from collections.abc import Sequence

import numpy as np

from odometry_ros.core.records import Landmark, Reading
from odometry_ros.estimation.sensors.landmarks.mapping import FIRST_FREE_ID
from odometry_ros.mapping.grid import Grid
from odometry_ros.offline.mapped_track import MappedTrack

# Sightings within so many metres are of one thing, and so many make a landmark.
_SAME_THING = 0.12
_FEWEST_SIGHTINGS = 3
# No landmark is placed better than this many metres.
_LEAST_SIGMA = 0.01


def scanned_landmarks(readings: Sequence[Reading], track: MappedTrack, grid: Grid) -> list[Landmark]:
    """A place counts if it was sighted often, and the map has something there. So nothing that moved does."""
    from scipy.spatial import cKDTree

    places = []
    bases = track.at(track.moments_of([reading.stamp for reading in readings]))
    for reading, (x, y, yaw) in zip(readings, bases, strict=True):
        mount = reading.mount
        seen = np.array([each.range * np.exp(1j * (each.bearing + mount.yaw)) for each in reading.sightings])
        places.append(complex(x, y) + np.exp(1j * yaw) * (complex(mount.x, mount.y) + seen))
    points = np.concatenate(places)
    points = points[np.isfinite(points)]
    rows = np.column_stack([points.real, points.imag])
    tree = cKDTree(rows)
    crowds = tree.query_ball_point(rows, _SAME_THING / 2, return_length=True)
    is_taken = np.zeros(len(points), bool)
    landmarks: list[Landmark] = []
    for index in np.argsort(-crowds, kind="stable"):
        if is_taken[index]:
            continue
        own = points[[each for each in tree.query_ball_point(rows[index], _SAME_THING) if not is_taken[each]]]
        if len(own) < _FEWEST_SIGHTINGS:
            continue
        is_taken[tree.query_ball_point(rows[index], 2 * _SAME_THING)] = True
        middle = complex(np.median(own.real), np.median(own.imag))
        if grid.clearance(np.array([middle]), 2 * _SAME_THING)[0] < _SAME_THING:
            sigma = max(
                float(np.median(np.abs(own - middle))) / np.sqrt(len(own) / _FEWEST_SIGHTINGS), _LEAST_SIGMA
            )
            landmarks.append(Landmark(FIRST_FREE_ID + len(landmarks), middle.real, middle.imag, float(sigma)))
    return landmarks
