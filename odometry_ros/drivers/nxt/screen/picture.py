"""What the brick's screen shows: the pose on the left, and the track so far on the right."""

import itertools
import math
from collections.abc import Sequence

from odometry_ros.core.geometry import ORIGIN, Pose, distance
from odometry_ros.core.records import OdometrySample
from odometry_ros.drivers.nxt.screen import font

WIDTH, HEIGHT = 100, 56
"""Pixels, below the firmware's status line."""

_MAP_CENTRE = (75, 28)
_MAP_SIZE = 38
_NOSE = 5
_MOST_POINTS = 200
_FIRST_SPACING = 0.02


class ScreenPicture:
    """One thread may add to it while another draws it. It is thinned as it grows."""

    def __init__(self) -> None:
        self._points: tuple[Pose, ...] = ()
        self._spacing = _FIRST_SPACING
        self._last = OdometrySample(0, ORIGIN)

    def add(self, sample: OdometrySample) -> None:
        points = self._points
        if sample.covariance.yawyaw < self._last.covariance.yawyaw / 2:  # the odometry was reset
            points = ()
            self._spacing = _FIRST_SPACING
        if not points or distance(points[-1], sample.pose) >= self._spacing:
            points = (*points, sample.pose)
        if len(points) > _MOST_POINTS:
            points = points[::2]
            self._spacing = 2 * self._spacing
        self._points = points
        self._last = sample

    def draw(self) -> bytes:
        """Return the picture as the display wants it: rows of bytes, each byte eight pixels high."""
        pose = self._last.pose
        pixels = bytearray(WIDTH * HEIGHT // 8)
        lines = f"x{_metres(pose.x)}m", f"y{_metres(pose.y)}m", f"h{round(math.degrees(pose.yaw)):6}°"
        for row, line in zip((1, 3, 5), lines, strict=True):
            text = b"\0" + font.columns(line)
            pixels[row * WIDTH : row * WIDTH + len(text)] = text
        places = _places([*self._points, pose])
        x, y = places[-1]
        nose = x + _NOSE * math.cos(pose.yaw), y - _NOSE * math.sin(pose.yaw)
        body = [(x + dx, y + dy) for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]
        for start, end in (*itertools.pairwise([*places, nose]), *itertools.pairwise(body)):
            _draw_line(pixels, start, end)
        return bytes(pixels)


def _metres(value: float) -> str:
    """Six characters."""
    value = min(max(value, -99999.0), 99999.0)
    texts = (f"{round(value, digits) + 0.0:6.{digits}f}" for digits in (2, 1, 0))
    return next(text for text in texts if len(text) == 6)


def _places(poses: Sequence[Pose]) -> list[tuple[float, float]]:
    """Return the places in pixels, with x to the right and y up.

    The view changes in steps, so that most pixels stay.
    """
    xs, ys = ([min(max(pose[axis], -1e9), 1e9) for pose in poses] for axis in (0, 1))
    extent = max(max(xs) - min(xs), max(ys) - min(ys), 0.4)
    span = 1.25 ** math.ceil(math.log(extent * 9 / 8, 1.25))
    grid = span / 9
    scale = _MAP_SIZE / span
    middle_x, middle_y = (grid * round((min(each) + max(each)) / 2 / grid) for each in (xs, ys))
    return [
        (_MAP_CENTRE[0] + round((x - middle_x) * scale), _MAP_CENTRE[1] - round((y - middle_y) * scale))
        for x, y in zip(xs, ys, strict=True)
    ]


def _draw_line(pixels: bytearray, start: tuple[float, float], end: tuple[float, float]) -> None:
    dx, dy = end[0] - start[0], end[1] - start[1]
    steps = max(math.ceil(max(abs(dx), abs(dy))), 1)
    for step in range(steps + 1):
        x, y = round(start[0] + dx * step / steps), round(start[1] + dy * step / steps)
        pixels[y // 8 * WIDTH + x] |= 1 << y % 8
