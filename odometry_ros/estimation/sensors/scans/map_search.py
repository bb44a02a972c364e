"""Search the whole map for a scan now and then, and remember how the last searches went."""

import math
from enum import Enum
from typing import NamedTuple

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import ORIGIN, Covariance, Pose, between, compose, inverse
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.integrity.arbiter import CLEAR_LEAD, is_new_view
from odometry_ros.estimation.sensor import Candidate, Proposal
from odometry_ros.estimation.sensors.scans.prepared_scan import PreparedScan
from odometry_ros.mapping.hindsight import EarlierScan, moved
from odometry_ros.mapping.sweep import Places, Sweep

# A sweep may work for this share of the time.
_DUTY = 0.2
# A robot with no pose pauses so long between two sweeps, or a quarter of it if its view has changed.
# One that has a pose pauses four times as long.
_PAUSE = 2 * SECOND
# This share of the lead that a sweep needs may be mere chance.
_CHANCE = 0.35
# So many results of sweeps are remembered, and so many scans from different points of view.
_REMEMBERED = 5
_VIEWS = 20
# The doubt of a place that a sweep has found, before a scan is fused there.
_FOUND = Covariance(xx=0.3**2, yy=0.3**2, yawyaw=0.15**2)


class SweepResult(Enum):
    FITS = "the scan fits somewhere"
    MIRRORED = "the scan's mirror image fits"
    NOWHERE = "no place fits"


class _View(NamedTuple):
    laser: Pose
    """The laser's pose in the odometry's frame."""
    points: Array


class MapSearch(NamedTuple):
    sweep: Sweep | None = None
    """The sweep that is under way."""
    stamp: float = -math.inf
    """The stamp of the newest scan that was swept."""
    laser: Pose = ORIGIN
    """The laser's pose at that scan, in the odometry's frame."""
    mount: Pose = ORIGIN
    results: tuple[SweepResult, ...] = ()
    views: tuple[_View, ...] = ()
    """Scans from the last points of view, the latest first."""
    found: Array | None = None
    """The poses that the last sweep has found."""

    def continued(self, stamp: int) -> tuple["MapSearch", Places | None]:
        """Work on the sweep. Also return the places that it has found, if it ends now."""
        places = self.sweep.after(_DUTY * (stamp - self.stamp) / SECOND) if self.sweep else None
        if places is None:
            return self, None
        if places.is_mirrored:
            result = SweepResult.MIRRORED
        else:
            result = SweepResult.FITS if places.best.convincing else SweepResult.NOWHERE
        return self._replace(
            sweep=None, found=places.poses, results=(*self.results, result)[-_REMEMBERED:]
        ), places

    def with_scan(self, scan: PreparedScan, urgent: bool) -> "MapSearch":
        """Remember the scan if it is from a new point of view, and begin a sweep for it if that is due."""
        earlier = self.views
        if earlier and not is_new_view(between(earlier[0].laser, scan.by_odometry)):
            search = self
            earlier = earlier[1:]
        else:
            search = self._replace(views=(_View(scan.by_odometry, scan.few_points()), *earlier[: _VIEWS - 1]))
        step = between(self.laser, scan.by_odometry)
        pause = 4 * _PAUSE
        if urgent:
            pause = _PAUSE // 4 if is_new_view(step) else _PAUSE
        if self.sweep or scan.scan.stamp - self.stamp < pause:
            return search
        lasers = [scan.by_odometry, *(view.laser for view in earlier)]
        scans = [
            EarlierScan(view.points, _rounded(between(later, view.laser)))
            for later, view in zip(lasers, earlier, strict=False)
        ]
        known = None if self.found is None else moved(self.found, _rounded(step))
        return search._replace(
            sweep=scan.sweep(scans, known),
            stamp=scan.scan.stamp,
            laser=scan.by_odometry,
            mount=scan.scan.mount,
        )

    def proposal(self, places: Places) -> Proposal:
        """Turn the laser's places at the swept scan into candidates for the base."""
        to_base = inverse(self.mount)
        candidates = []
        for pose, score in zip(places.poses.tolist(), places.scores.tolist(), strict=True):
            shortfall = max((places.scores[0] - score) / places.lead - _CHANCE, 0.0)
            cost = CLEAR_LEAD * shortfall / (1 - _CHANCE)
            candidates.append(Candidate(compose(Pose(*pose), to_base), _FOUND, cost))
        return Proposal(candidates, compose(self.laser, to_base))

    @property
    def mostly_fits(self) -> bool:
        """Somewhere a wrong map fits by chance. So one good sweep among bad ones is not enough."""
        return 2 * self.results.count(SweepResult.FITS) > len(self.results)

    @property
    def usual_result(self) -> SweepResult | None:
        """It is None until there have been three sweeps."""
        if len(self.results) < 3:
            return None
        if self.mostly_fits:
            return SweepResult.FITS
        mirrored = self.results.count(SweepResult.MIRRORED) > self.results.count(SweepResult.NOWHERE)
        return SweepResult.MIRRORED if mirrored else SweepResult.NOWHERE


def _rounded(step: Pose) -> Pose:
    """A late event changes a step a little. Rounding keeps that from restarting the sweep."""
    return Pose(*(round(each, 2) for each in step))
