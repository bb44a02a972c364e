"""A scan made ready for the search for landmarks, and how well a scanner can place one."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.records import UNKNOWN_ID, Sighting
from odometry_ros.core.scans import Scan

GRAZING = math.radians(8)
"""A surface that a beam meets at a smaller angle may give no return."""
_EDGE = math.radians(1.5)  # of beams that may be lost at the edge of anything
_DROPOUT, _ALIKE = 0.15, 0.1  # m of a surface that may give no return; share of the range
# What no fit can see: a surface's colour and roughness (m), the scanner's scale, and its aim (rad), which
# wobbles with the rotor and lags in a turn.
_SURFACE = 0.015
_SCALE = 0.005
_AIM = 0.005
_VAGUE = 0.06  # m


class Beams(NamedTuple):
    """Arrays, with one item for each beam but the dropouts."""

    free: Any
    """How far it is known to be free."""
    hit: Any
    directions: Any
    step: float
    around: bool
    """Whether the last beam is next to the first."""
    noise: float


def beams_of(scan: Scan, least_noise: float) -> Beams | None:
    free = scan.free_ranges()
    hit = scan.hits()
    step = abs(scan.angle_step)
    if not 0 < step < GRAZING / 2 or hit.sum() < 3:
        return None
    noise = max(least_noise, _noise(free[hit]))
    around = step * (len(free) + 2.5) >= math.tau
    # A few beams with no return, between two like ranges, may have met a dark patch or a strut of the robot.
    # A narrow gap is closed, and a wider one says nothing.
    met = np.flatnonzero(hit)
    missing = np.diff(met, append=met[0] + len(hit)) - 1
    before = free[met]
    after = np.roll(free[met], -1)
    alike = (np.abs(after - before) < _ALIKE * before + 5 * noise) & (missing * step < GRAZING)
    narrow = (missing <= max(1, _EDGE / step)) | (alike & (missing * step * before < _DROPOUT))
    narrow[-1] &= around
    alike, narrow = (np.roll(np.repeat(each, missing + 1), met[0]) & ~hit for each in (alike, narrow))
    free = np.where(alike, 0.0, free)
    kept = ~narrow
    return Beams(free[kept], hit[kept], np.exp(1j * scan.angles()[kept]), step, around, noise)


def sighting_at(point: complex, along: float, across: float) -> Sighting | None:
    """`along` and `across` are the fit's own sigmas along and across the beam, in metres.

    None if it is too vague.
    """
    r = abs(point)
    if not (r > 0 and max(along, across) <= _VAGUE):
        return None
    sigmas = math.hypot(along, _SURFACE, _SCALE * r), math.hypot(across, _SURFACE, _AIM * r) / r
    return Sighting(r, cmath.phase(point), UNKNOWN_ID, *sigmas)


def _noise(ranges: Any) -> float:
    """Along a surface, a second difference has √6 times the noise. 30% of those are below 0.385 sigma."""
    measured = ranges[np.diff(ranges, prepend=0) != 0]  # some drivers copy a return into the next beams
    if len(measured) < 3:
        return 0.0
    return min(float(np.quantile(np.abs(np.diff(measured, 2)), 0.3)) / 0.385 / math.sqrt(6), _VAGUE / 2)
