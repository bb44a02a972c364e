"""Walls, posts and legs: what a laser sees of them, and whether the robot touches them.

Points are complex: x + iy.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.geometry import Pose, compose
from odometry_ros.core.records import Landmark, TruePose, Wall
from odometry_ros.core.scans import Scan
from odometry_ros.core.settings import Settings, setting
from odometry_ros.simulation.cadence import Cadence
from odometry_ros.simulation.turning_head import Numbers, TurningHead

Points = NDArray[np.complex128]

LEG_RADIUS = 0.06
_NEAREST = 0.02  # m that the laser can measure
_NO_RETURN = {"infinite": math.inf, "zero": 0.0, "not_a_number": math.nan}


class Glass(Wall):
    """A wall that stops the robot, and that the laser passes through."""


class LowObstacle(Wall):
    """Something that stops the robot, and that lies under the laser's plane."""


class Door(Wall):
    """A wall that is there only while it is shut."""


KINDS: dict[str, type[Wall]] = {"wall": Wall, "glass": Glass, "low": LowObstacle, "door": Door}
"""The kinds of wall, by their names in a file."""


def kind_of(wall: Wall) -> str:
    return next(name for name, kind in KINDS.items() if type(wall) is kind)


@dataclass(frozen=True)
class WallSettings(Settings):
    walls_file: str = setting("", "A CSV file of walls: x1, y1, x2, y2, and kind. Unset: there are none.")
    door_times: tuple[float, ...] = setting(
        (), "When the doors shut, open, shut again and so on. Unset: they stay open.", unit="s", at_least=0.0
    )
    post_radius: float = setting(0.0, "If not 0, every landmark is a solid post.", unit="m", at_least=0.0)
    true_footprint: tuple[float, ...] = setting(
        (0.2, 0.15), "[length, width] of the robot, centred on its base.", unit="m", length=2, above=0.0
    )
    scan_rate: float = setting(10.0, "Scans per second, if there is anything solid.", unit="Hz", above=0.0)
    scan_beams: int = setting(720, "Beams in a scan.", at_least=2, at_most=10_000)
    scan_field_of_view: float = setting(
        math.tau, "The full angle of a scan.", unit="rad", above=0.0, at_most=6.2832
    )
    scan_range: float = setting(8.0, "How far the scanner sees.", unit="m", above=0.0)
    scan_turning: bool = setting(
        False, "The laser turns once for each scan, while the robot moves. False: a scan takes no time."
    )
    scan_no_return: str = setting(
        "infinite", "The range of a beam that meets nothing.", choices=tuple(_NO_RETURN)
    )
    true_scan_noise: float = setting(0.01, "Standard deviation of a scan's ranges.", unit="m", at_least=0.0)


class Solids:
    """All that stands in the robot's way at this moment."""

    def __init__(self, settings: WallSettings, walls: Sequence[Wall], landmarks: Sequence[Landmark]) -> None:
        self._post_radius = settings.post_radius
        self._half = complex(*settings.true_footprint) / 2
        self._legs: list[complex] = []
        self.place_walls(walls)
        self.place_posts(landmarks)

    def place_walls(self, walls: Iterable[Wall]) -> None:
        self.walls = tuple(walls)
        self._solid = _segments(self.walls)
        self._visible = _segments([wall for wall in self.walls if not isinstance(wall, (Glass, LowObstacle))])

    def place_posts(self, landmarks: Sequence[Landmark]) -> None:
        self._posts = [complex(mark.x, mark.y) for mark in landmarks if self._post_radius]
        self._gather_discs()

    def place_legs(self, legs: Iterable[complex]) -> None:
        self._legs = list(legs)
        self._gather_discs()

    def ranges(self, sensor: Pose, angles: Numbers) -> Numbers:
        """Return the range along each beam from one pose. It is infinite where the beam meets nothing."""
        return self.cast(np.array([complex(sensor.x, sensor.y)]), sensor.yaw + angles)

    def cast(self, origins: Points, headings: Numbers) -> Numbers:
        """Return the range along each beam, where each has an origin of its own."""
        starts, spans = self._visible
        centres, radii = self._discs
        # Seen along a beam, a wall is hit where it crosses the real axis.
        back = np.exp(-1j * headings)[:, None]
        starts = (starts - origins[:, None]) * back
        spans = spans * back
        centres = (centres - origins[:, None]) * back
        with np.errstate(all="ignore"):
            share = -starts.imag / spans.imag
            walls = np.where((share >= 0) & (share <= 1), starts.real + share * spans.real, math.inf)
            discs = centres.real - np.sqrt(radii**2 - centres.imag**2)
            ranges = np.hstack([walls, discs])
            return np.asarray(np.where(ranges > 0, ranges, math.inf).min(axis=1, initial=math.inf))

    def touch(self, pose: Pose) -> bool:
        """Tell whether the footprint overlaps anything."""
        centres, radii = self._discs
        if len(centres) and (self.gaps(pose, centres) < radii).any():
            return True
        return bool(self.walls) and self._overlaps(pose, *self._solid)

    def touch_wall(self, pose: Pose, wall: Wall) -> bool:
        """Tell whether the footprint would overlap this wall, which need not be standing."""
        return self._overlaps(pose, *_segments([wall]))

    def gaps(self, pose: Pose, points: Points) -> Numbers:
        """Return the distance from the footprint to each point."""
        local = (points - complex(pose.x, pose.y)) * cmath.rect(1, -pose.yaw)
        ahead = np.maximum(np.abs(local.real) - self._half.real, 0)
        aside = np.maximum(np.abs(local.imag) - self._half.imag, 0)
        return np.asarray(np.hypot(ahead, aside))

    def _overlaps(self, pose: Pose, starts: Points, spans: Points) -> bool:
        """A box and a segment overlap unless one of three axes separates them."""
        half = self._half
        back = cmath.rect(1, -pose.yaw)
        arms = spans * back / 2
        middles = (starts - complex(pose.x, pose.y)) * back + arms
        half_x = np.abs(arms.real)
        half_y = np.abs(arms.imag)
        along_x = np.abs(middles.real) <= half.real + half_x
        along_y = np.abs(middles.imag) <= half.imag + half_y
        across_wall = np.abs((middles * arms.conj()).imag) <= half.real * half_y + half.imag * half_x
        return bool((along_x & along_y & across_wall).any())

    def _gather_discs(self) -> None:
        centres = np.array(self._posts + self._legs, dtype=complex)
        radii = np.array([self._post_radius] * len(self._posts) + [LEG_RADIUS] * len(self._legs))
        self._discs = centres, radii


class Scanner:
    """It takes all its beams at one instant, or one after another as its head turns."""

    def __init__(
        self, settings: WallSettings, solids: Solids, mount: Pose, random: np.random.Generator
    ) -> None:
        self._settings = settings
        self._solids = solids
        self._mount = mount
        self._random = random
        self._cadence = Cadence(settings.scan_rate)
        self._step = settings.scan_field_of_view / settings.scan_beams
        self._angles = (np.arange(settings.scan_beams) - (settings.scan_beams - 1) / 2) * self._step
        self._head = (
            TurningHead(solids.cast, self._angles, settings.scan_rate) if settings.scan_turning else None
        )

    def update(self, stamp: int, pose: Pose) -> Scan | None:
        """Return a scan, if one is ready. Call this at every step, since a turning laser is always at work.

        The ranges are as the driver sends them: a beam that met nothing has the value of `scan_no_return`.
        """
        laser = compose(pose, self._mount)
        if self._head:
            finished = self._head.turn(TruePose(stamp, laser))
            return self._scan(*finished, self._head.beam_time) if finished else None
        if self._cadence.tick(stamp):
            return self._scan(stamp, self._solids.ranges(laser, self._angles), 0.0)
        return None

    def _scan(self, stamp: int, exact: Numbers, beam_time: float) -> Scan:
        settings = self._settings
        ranges = self._random.normal(exact, settings.true_scan_noise)
        ranges[ranges > settings.scan_range] = _NO_RETURN[settings.scan_no_return]
        first = float(self._angles[0])
        return Scan(stamp, first, self._step, ranges, _NEAREST, settings.scan_range, beam_time)


def _segments(walls: Sequence[Wall]) -> tuple[Points, Points]:
    """Return where each wall starts, and the step from there to its end."""
    starts = np.array([complex(wall.x1, wall.y1) for wall in walls], dtype=complex)
    ends = np.array([complex(wall.x2, wall.y2) for wall in walls], dtype=complex)
    return starts, ends - starts
