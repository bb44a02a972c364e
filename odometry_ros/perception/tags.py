"""AprilTag and ArUco tags in a grey image, and where they are.

OpenCV finds and reads the tags. Its corners creep inwards as an image blurs, which makes ranges too long.
So a line is fitted to each edge, after the lens distortion is undone, and the corners are where those meet.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import cv2
import numpy as np

from odometry_ros.core.records import Landmark
from odometry_ros.perception.camera import Camera
from odometry_ros.perception.tag_settings import PrintedTagSettings

_SQUARE = np.array([[-0.5, 0.5, 0.0], [0.5, 0.5, 0.0], [0.5, -0.5, 0.0], [-0.5, -0.5, 0.0]])
_UNIT = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)
_ACROSS = np.linspace(-1.0, 1.0, 25)
_MARGIN = 30  # pixels round a tag that may be looked at
_NARROWEST, _WIDEST = 1.5, 6.0  # pixels to each side of an edge, within which it is sought
# What a fit cannot see. An edge may be off by a share of its blur. A good calibration still errs in the
# focal length (a share) and in a direction (rad).
_BLEEDING = 0.12
_FOCAL_ERROR = 0.005
_AIMING_ERROR = 0.003
_MOST_MISFIT = 0.05  # of a side; a worse fit is no flat square


class Tag(NamedTuple):
    """A tag's centre in the optical frame: x right, y down, z forward."""

    x: float
    y: float
    z: float
    id: int
    range_sigma: float
    bearing_sigma: float


class TagFamily:
    """It hides the change that OpenCV 4.7 made to its aruco module."""

    def __init__(self, settings: PrintedTagSettings) -> None:
        aruco: Any = getattr(cv2, "aruco", None)
        if aruco is None:
            raise ModuleNotFoundError(name="cv2.aruco")
        codes = aruco.getPredefinedDictionary(getattr(aruco, settings.dictionary_name))
        self.count = len(codes.bytesList)
        self.cells = codes.markerSize + 2
        if "h" in settings.tag_family:
            # OpenCV 4 mends no wrong cell of an AprilTag. This mends two of 36h11's, and none of 16h5's.
            codes.maxCorrectionBits = (int(settings.tag_family.partition("h")[2]) - 3) // 2
        old = not hasattr(aruco, "ArucoDetector")
        options = aruco.DetectorParameters_create() if old else aruco.DetectorParameters()
        # Only the middle of each cell is read, which blur spoils last.
        options.perspectiveRemovePixelPerCell = 8
        options.perspectiveRemoveIgnoredMarginPerCell = 0.3
        self._draw = codes.drawMarker if old else codes.generateImageMarker
        self._detect = (
            partial(aruco.detectMarkers, dictionary=codes, parameters=options)
            if old
            else aruco.ArucoDetector(codes, options).detectMarkers
        )

    def pattern(self, number: int) -> Any:
        """True for each black cell, with the border."""
        return self._draw(number, self.cells) == 0

    def outlines(self, image: Any) -> list[tuple[int, Any]]:
        """Each tag's id, and its rough corners in pixels, clockwise."""
        corners, ids, _ = self._detect(image)
        found = zip(np.ravel(ids).tolist(), corners, strict=False)
        return [(number, each.reshape(4, 2).astype(float)) for number, each in found]


class TagFinder:
    def __init__(self, settings: PrintedTagSettings, landmarks: Sequence[Landmark] = ()) -> None:
        """A tag has the size that its landmark gives, or else that of the settings."""
        self._family = TagFamily(settings)
        self._usual_size = settings.tag_size
        self._sizes = {mark.id: mark.size for mark in landmarks if mark.size}

    def find(self, image: Any, camera: Camera) -> list[Tag]:
        found = []
        for number, outline in self._family.outlines(image):
            with np.errstate(all="ignore"), suppress(cv2.error):  # an outline with no area
                found.append(self._located(number, outline, image, camera))
        return sorted((tag for tag in found if tag), key=lambda tag: tag.id)

    def _located(self, number: int, outline: Any, image: Any, camera: Camera) -> Tag | None:
        for _ in range(2):
            pixels, blur = _edges(image, outline, self._family.pattern(number))
            if not np.isfinite(outline := _corners(pixels)).all():
                return None
        edges = camera.rays(pixels)
        if not np.isfinite(edges).all():
            return None
        size = self._sizes.get(number, self._usual_size)
        square = size * _SQUARE
        corners = _corners(edges)
        side = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).max()
        if not 1e-4 < side < 1e2:
            return None
        solved, turn, place = cv2.solvePnP(square, corners, np.eye(3), None)
        fitted = cv2.projectPoints(square, turn, place, np.eye(3), None)[0].reshape(4, 2)
        misfit = float(np.linalg.norm(fitted - corners) / side)
        x, y, z = place.ravel().tolist()
        if not (solved and z > 0 and misfit < _MOST_MISFIT):
            return None
        # Opposite edges bleed in opposite directions. That changes the size, but hardly the centre.
        longest = np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1).max()
        share = math.hypot(2 * _BLEEDING * blur / longest, misfit)
        distance = math.hypot(x, y, z)
        bearing_sigma = math.hypot(share * size / distance / 4, _AIMING_ERROR, _FOCAL_ERROR * x / distance)
        return Tag(x, y, z, number, distance * math.hypot(share, _FOCAL_ERROR), bearing_sigma)


def _edges(image: Any, outline: Any, pattern: Any) -> tuple[Any, float]:
    """Points on each of the four outer edges, and the blur, in pixels."""
    cells = len(pattern)
    along = np.add.outer(np.arange(1, cells - 1), (0.3, 0.5, 0.7)).ravel() / cells
    border = np.stack(np.meshgrid(along, (0.0, 1 / cells)), axis=2)
    views = [cv2.getPerspectiveTransform(_UNIT, np.roll(outline, -n, 0).astype(np.float32)) for n in range(4)]
    outer, inner = np.stack([cv2.perspectiveTransform(border, view) for view in views], axis=1)
    sides = np.roll(outline, -1, axis=0) - outline
    outwards = (sides[:, ::-1] * (1, -1) / np.linalg.norm(sides, axis=1, keepdims=True))[:, None]
    widths = ((outer - inner) * outwards).sum(axis=2, keepdims=True)
    reach = np.clip(0.8 * widths, _NARROWEST, _WIDEST) * outwards
    low = np.maximum(outline.min(axis=0) - _MARGIN, 0).astype(int)
    high = (outline.max(axis=0) + _MARGIN).astype(int)
    patch = image[low[1] : high[1], low[0] : high[0]].astype(np.float32)
    found, blur = _brightening(patch, outer - low, reach)
    inside, _ = _brightening(patch, found + inner - outer, -reach)
    # White bleeds into the border from both sides alike. That shows wherever the next cell inwards is white.
    bleeding = (widths - ((found - inside) * outwards).sum(axis=2, keepdims=True))[..., 0] / 2
    white = np.array([~np.rot90(pattern, n)[1, 1:-1].repeat(3) for n in range(4)])
    for opposite in np.s_[0::2], np.s_[1::2]:
        if white[opposite].any():
            found[opposite] += np.median(bleeding[opposite][white[opposite]]) * outwards[opposite]
    return found + low, blur


def _brightening(patch: Any, points: Any, reach: Any) -> tuple[Any, float]:
    """Each point, moved along its `reach` to where the image brightens most; and the widest edge's blur."""
    middles = (_ACROSS[1:] + _ACROSS[:-1]) / 2
    for _ in range(2):
        probes = points[:, :, None] + _ACROSS[:, None] * reach[:, :, None]
        x, y = probes.reshape(-1, len(_ACROSS), 2).astype(np.float32).transpose(2, 0, 1)
        grey = cv2.remap(patch, x, y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        weights = np.maximum(np.diff(grey).reshape(4, -1, len(middles)), 1e-3) ** 2
        weights /= weights.sum(axis=2, keepdims=True)
        shifts = weights @ middles
        points = points + shifts[..., None] * reach
    # The weights are the gradient's square, whose variance is half the gradient's.
    variances = 2 * (weights @ middles**2 - shifts**2) * (reach**2).sum(axis=2)
    return points, float(np.median(variances, axis=1).max()) ** 0.5


def _corners(edges: Any) -> Any:
    """Where the lines through neighbouring edges cross. A speck on an edge gets little weight."""
    lines = []
    for points in edges:
        size = np.ptp(points, axis=0).max() / 100 + 1e-12  # OpenCV's robust fit expects pixels
        dx, dy, x, y = cv2.fitLine((points / size).astype(np.float32), cv2.DIST_HUBER, 0, 1e-3, 1e-4).ravel()
        lines.append((-dy, dx, float(dy * x - dx * y) * size))
    crossings = np.cross(np.roll(lines, 1, axis=0), lines)
    return crossings[:, :2] / crossings[:, 2:]
