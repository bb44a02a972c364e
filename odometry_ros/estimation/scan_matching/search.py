"""Find the robot anywhere on the map: odometry joins the sweeps of scans until one place stands clear."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import ORIGIN, Pose, between, compose
from odometry_ros.core.records import SECOND
from odometry_ros.estimation.state import Array
from odometry_ros.mapping.fitting import WEAK
from odometry_ros.mapping.sweep import CLEARLY, Places, Sweep, alike
from odometry_ros.mapping.walls import Walls

# The share of the time between two scans for which a sweep may work.
_DUTY = 0.2
# In metres plus radians: a view from nearer than this is the same view, and no new evidence.
_NEW_VIEW = 0.7
# Handicaps are in units of the lead that settles the matter. A small one may be chance, and old ones fade.
_CHANCE, _FADING, _MOST_CARRIED = 0.35, 0.8, 1.5
# From one sweep to the next: for a robot that has a pose, and for a lost one that stands or moves.
_PAUSES = 8 * SECOND, 2 * SECOND, SECOND // 2
_REMEMBERED, _TRIES = 5, 3


class Verdict(Enum):
    UNIQUE = "one place fits"
    AMBIGUOUS = "several places fit"
    MIRRORED = "the scan's mirror image fits"
    NOWHERE = "no place fits"


class _View(NamedTuple):
    where: Pose
    """The laser's pose by odometry."""
    poses: Array
    handicaps: Array


class Search(NamedTuple):
    sweep: Sweep | None = None
    where: Pose = ORIGIN
    """The laser's pose by odometry, at the newest scan that was swept."""
    stamp: float = -math.inf
    """Of that scan."""
    views: tuple[_View, ...] = ()
    """The last two that differed."""
    verdicts: tuple[Verdict, ...] = ()

    def due(self, stamp: int, where: Pose, urgent: bool) -> bool:
        """Whether to sweep another scan."""
        moved = _size(between(self.where, where)) > _NEW_VIEW
        return not self.sweep and stamp - self.stamp >= (_PAUSES[1 + moved] if urgent else _PAUSES[0])

    def begun(self, sweep: Sweep, stamp: int, where: Pose) -> "Search":
        return self._replace(sweep=sweep, stamp=stamp, where=where)

    def continued(self, walls: Walls, stamp: int) -> tuple["Search", Pose | None]:
        """If the sweep ends now, also the best pose for the scan that was swept."""
        if not (self.sweep and (places := self.sweep.after(_DUTY * (stamp - self.stamp) / SECOND))):
            return self, None
        same = bool(self.views) and _size(between(self.views[-1].where, self.where)) < _NEW_VIEW
        earlier = self.views[:-1] if same else self.views[-1:]
        own = np.maximum((places.scores[0] - places.scores) / places.lead - _CHANCE, 0.0)
        handicaps = own + (_FADING * self._carried(walls, places, earlier[0]) if earlier else 0.0)
        handicaps -= handicaps.min()
        if places.mirrored > max(places.scores[0] + CLEARLY, WEAK):
            verdict = Verdict.MIRRORED
        elif not places.best.convincing:
            verdict = Verdict.NOWHERE
        else:
            verdict = Verdict.UNIQUE if (handicaps[1:] > 1 - _CHANCE).all() else Verdict.AMBIGUOUS
        views = self.views if same else (*earlier, _View(self.where, places.poses, handicaps))
        verdicts = (*self.verdicts[1 - _REMEMBERED :], verdict)
        return self._replace(sweep=None, views=views, verdicts=verdicts), Pose(*places.poses[0].tolist())

    @property
    def doubts_map(self) -> bool:
        """Somewhere a wrong map fits by chance. So one good sweep among bad ones is not enough."""
        return 2 * sum(each in (Verdict.MIRRORED, Verdict.NOWHERE) for each in self.verdicts) >= len(
            self.verdicts
        )

    @property
    def obstacle(self) -> Verdict | None:
        """Why the last few sweeps have not found the robot."""
        failed = [each for each in self.verdicts if each is not Verdict.UNIQUE]
        if len(failed) < _TRIES:
            return None
        wrong = Verdict.MIRRORED if 2 * failed.count(Verdict.MIRRORED) > len(failed) else Verdict.NOWHERE
        return wrong if self.doubts_map else Verdict.AMBIGUOUS

    def _carried(self, walls: Walls, places: Places, view: _View) -> Array:
        """The handicap of the earlier place that odometry leads here from. Unlisted ones were the worst."""
        step = between(view.where, self.where)
        moved = np.array([compose(Pose(*pose), step) for pose in view.poses.tolist()])
        joined = alike(walls, places.poses, moved, 0.15 * _size(step), 0.1 * _size(step))
        return np.asarray(
            np.where(joined, view.handicaps, view.handicaps.max()).min(axis=1).clip(0, _MOST_CARRIED)
        )


def _size(step: Pose) -> float:
    return math.hypot(step.x, step.y) + abs(step.yaw)
