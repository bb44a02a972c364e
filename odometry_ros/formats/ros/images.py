"""Turn a camera's messages into sightings of tags. The node and the bag reader both use it."""

import re
from typing import Any

import cv2
import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.formats.ros.clouds import SPATIAL, marked
from odometry_ros.formats.ros.detections import Detections
from odometry_ros.formats.ros.messages import frame_of, stamp_of
from odometry_ros.perception.camera import Camera
from odometry_ros.perception.tags import TagFinder

# By the encoding's name: the values in a pixel, and which of them shows the brightness. Green does.
_LAYOUTS = {
    r"mono(8|16)|8UC1|bayer_[rgb]{4}(8|16)|nv(12|21|24)": (1, 0),
    r"(rgb|bgr)(8|16)|8UC3": (3, 1),
    r"(rgb|bgr)a(8|16)|8UC4": (4, 1),
    r"yuv422|uyvy": (2, 1),
    r"yuv422_yuy2|yuyv": (2, 0),
}
_MOST_COEFFICIENTS = {"plumb_bob": 14, "rational_polynomial": 14, "equidistant": 4, "fisheye": 4}
_CALIBRATE = "calibrate the camera (docs/camera.md), and give its driver the file as camera_info_url"


def tags_in(message: Any, camera: Camera, finder: TagFinder) -> Detections:
    """Find the tags in a sensor_msgs/Image or CompressedImage."""
    image = grey_of(message)
    if image.shape != (camera.height, camera.width):
        raise InputError(
            f"the image is {image.shape[1]} x {image.shape[0]} pixels, but camera_info is for "
            f"{camera.width} x {camera.height}; set the camera to that size, or calibrate it at this one"
        )
    points = marked(np.array(finder.find(image, camera), dtype=SPATIAL), "optical")
    return Detections(stamp_of(message), frame_of(message), points)


def grey_of(message: Any) -> Any:
    data = np.frombuffer(message.data, np.uint8)
    if hasattr(message, "format"):
        encoding = message.format
        image = _decompressed(data, message.format)
    else:
        encoding = message.encoding
        image = _brightness(data, message)
    if image.itemsize > 1:  # a camera of 10 or 12 bits leaves the upper ones empty
        image = image * (255 / max(int(image.max()), 1))
    image = np.ascontiguousarray(image, np.uint8)
    # This filter mixes the three colours in the same shares at every pixel of a Bayer mosaic.
    return cv2.GaussianBlur(image, (3, 3), 0) if encoding.startswith("bayer") else image


def camera_of(info: Any, image_topic: str) -> Camera:
    """Read a sensor_msgs/CameraInfo. A topic with a name like image_rect has no distortion left."""
    names = "kpd" if hasattr(info, "k") else "KPD"  # as in ROS 1
    k, p, d = (np.array(getattr(info, name), float) for name in names)
    matrix = k.reshape(3, 3)
    model = info.distortion_model
    if re.search(r"[/_]rect(ified)?(_|/|$)", image_topic):
        matrix = p.reshape(3, 4)[:, :3] if p[0] > 0 else matrix
        d = d[:0]
        model = ""
    (fx, _, cx), (_, fy, cy), _ = matrix
    if not (np.isfinite(matrix).all() and np.isfinite(d).all() and min(fx, fy) > 1):
        raise InputError(
            f"camera_info holds no calibration (its focal length is {fx:g} pixels); {_CALIBRATE}"
        )
    if not (0 < cx < info.width and 0 < cy < info.height):
        raise InputError(
            f"camera_info has its optical centre at {cx:.0f}, {cy:.0f}, outside its {info.width} x "
            f"{info.height} pixels; {_CALIBRATE}"
        )
    most = _MOST_COEFFICIENTS.get(model, 0)
    if d[most:].any():  # drivers fill the list up with zeros, or leave those out
        raise InputError(
            f"camera_info has the distortion model '{model}' with {len(d)} coefficients; "
            "give plumb_bob with 5, rational_polynomial with 8, or equidistant with 4"
        )
    # The calibration is for the whole sensor, of which the image may be a part, with pixels joined.
    window = info.roi
    bins = np.maximum([info.binning_x, info.binning_y], 1)
    size = np.array([window.width or info.width, window.height or info.height]) // bins
    cx, cy = (np.array([cx - window.x_offset, cy - window.y_offset]) + 0.5) / bins - 0.5
    matrix = np.array([[fx / bins[0], 0, cx], [0, fy / bins[1], cy], [0, 0, 1]])
    distortion = np.append(d, np.zeros(14))[: most or 4]
    return Camera(int(size[0]), int(size[1]), matrix, distortion, model in ("equidistant", "fisheye"))


def _decompressed(data: Any, kind: str) -> Any:
    try:
        image = cv2.imdecode(data, cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION)
    except cv2.error:
        image = None
    if image is None or image.dtype.kind != "u":
        raise InputError(f"the image ('{kind}') cannot be decoded; send a whole JPEG or PNG picture")
    return image


def _brightness(data: Any, message: Any) -> Any:
    encoding = message.encoding
    width = message.width
    height = message.height
    layout = next((layout for names, layout in _LAYOUTS.items() if re.fullmatch(names, encoding)), None)
    if layout is None:
        raise InputError(
            f"the image's encoding is '{encoding}'; send mono8, rgb8, bgr8, YUV or Bayer, not depth"
        )
    channels, channel = layout
    size = 2 if encoding.endswith("16") else 1
    step = max(message.step, width * channels * size)
    if not 0 < width * height * size <= height * step <= len(data):
        raise InputError(f"{len(data)} bytes are no {width} x {height} {encoding} image; mend its publisher")
    kind = f"{'>' if message.is_bigendian else '<'}u{size}"
    return np.ndarray((height, width), kind, data, channel * size, (step, channels * size))
