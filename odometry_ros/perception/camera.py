"""A calibrated camera: the pinhole model, with OpenCV's models of lens distortion."""

from typing import Any, NamedTuple

import cv2
import numpy as np

# OpenCV's usual five steps leave errors of several pixels at the edge of a wide lens.
_UNTIL_SETTLED = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-4
_undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)  # one function since OpenCV 5


class Camera(NamedTuple):
    width: int
    height: int
    matrix: Any
    """3 x 3: the focal lengths and the optical centre, in pixels."""
    distortion: Any
    fisheye: bool = False

    def rays(self, pixels: Any) -> Any:
        """Turn rows of pixel coordinates into undistorted x / z and y / z in the optical frame."""
        given = np.ascontiguousarray(pixels, float).reshape(-1, 1, 2), self.matrix, self.distortion
        if self.fisheye:
            return cv2.fisheye.undistortPoints(*given).reshape(pixels.shape)
        return _undistort(*given, R=None, P=None, criteria=_UNTIL_SETTLED).reshape(pixels.shape)
