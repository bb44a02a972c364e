"""The scans that a map is made of. Points are complex numbers, x + iy, in the laser's frame."""

from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import STILL, Pose, Twist
from odometry_ros.mapping.deskewing import deskewed

FARTHEST = 25.0
"""Beams of more metres than this are left out. A slight tilt lets them meet the floor."""
# Points lie on a line if they scatter round it by less than so many metres, and this share of its length.
_THICKNESS = 0.04
_FLATNESS = 0.2


class OdometryScan(NamedTuple):
    """A scan, with what the odometry says about it."""

    stamp: int
    laser: str
    """It tells two lasers apart."""
    points: Array
    ages: Array
    """For each beam, this runs from 1 for the first to 0 for the last."""
    by_odometry: Pose
    """The laser's pose in the odometry's frame."""
    motion: Twist = STILL
    """How far the laser moved during the scan."""
    has_gyro: bool = False

    def deskewed(self, last_beam_first: bool) -> Array:
        near = np.abs(self.points) < FARTHEST
        ages = 1 - self.ages if last_beam_first else self.ages
        return deskewed(self.points[near], ages[near], self.motion)


class Keyframe(NamedTuple):
    scan: OdometryScan
    points: Array
    normals: Array
    """Each is a unit vector that faces the laser. It is 0 where the point lies on no line."""
    extents: Array
    """Each point stands for its wall up to so many metres to either side."""

    @classmethod
    def of(cls, scan: OdometryScan, last_beam_first: bool) -> "Keyframe":
        points = scan.deskewed(last_beam_first)
        normals = np.zeros(len(points), complex)
        # A point at the end of a wall has its neighbours on one side only.
        for first, last in (-2, 2), (-3, 0), (0, 3):
            normals = np.where(normals == 0, _normals(points, first, last), normals)
        normals *= -np.sign((normals * points.conj()).real)
        gaps = np.abs(np.diff(points, prepend=np.inf, append=np.inf))
        extents = np.minimum(np.minimum(gaps[:-1], gaps[1:]), 1.0) * np.abs(normals)
        return cls(scan, points, normals, extents)


def placed(points: Array, pose: Array | Pose) -> Array:
    """Return the points in the frame in which their own has this pose."""
    x, y, yaw = pose
    return np.asarray(complex(x, y) + points * np.exp(1j * yaw))


def _normals(points: Array, first: int, last: int) -> Array:
    """Return the normal of the line through each point's neighbours, from the `first` to the `last`."""
    neighbours = np.arange(len(points)) + np.arange(first, last + 1)[:, None]
    exist = (neighbours[0] >= 0) & (neighbours[-1] < len(points))
    offsets = points.take(neighbours, mode="clip")
    offsets = offsets - offsets.mean(axis=0)
    # The mean square's length is the variance along the line less that across. Its angle is twice the line's.
    elongation = np.mean(offsets**2, axis=0)
    spread = np.mean(np.abs(offsets) ** 2, axis=0)
    across = (spread - np.abs(elongation)) / 2
    is_line = exist & (across < np.minimum(_THICKNESS**2, _FLATNESS**2 * spread))
    return np.asarray(1j * np.exp(0.5j * np.angle(elongation)) * is_line)
