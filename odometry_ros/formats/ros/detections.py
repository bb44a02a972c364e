"""Turn any detector's message into `landmarks` clouds. The bridge and the bag reader both use it.

A tag's orientation is never used, because it flips when the tag is small or faces the camera. A message
with no header is taken to be from the base.
"""

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Sighting
from odometry_ros.core.settings import FrameSettings
from odometry_ros.formats.ros import detector_fields as fields
from odometry_ros.formats.ros.clouds import SPATIAL, decode_cloud, encode_points, point_fields
from odometry_ros.formats.ros.messages import frame_of, stamp_of
from odometry_ros.formats.ros.mounts import mount_from_matrix, transform_matrix
from odometry_ros.formats.ros.tags import TagSettings


class NotMetric(InputError):
    """The message's type is of no use, so its later messages will be no better."""


class PixelsOnly(NotMetric):
    pass


class Detections(NamedTuple):
    """What one sensor saw at one instant, in that sensor's frame."""

    stamp: int
    frame: str
    points: NDArray[np.void]
    mount: Pose | None = None
    """Where the message itself puts the sensor on the base. The points are then level."""

    def cloud(self) -> Any:
        """Return an object with the fields of a sensor_msgs/PointCloud2."""
        layout = [SimpleNamespace(**field) for field in point_fields(self.points)]
        stamp = SimpleNamespace(sec=self.stamp // SECOND, nanosec=self.stamp % SECOND)
        sizes = {"height": 1, "width": len(self.points), "point_step": self.points.itemsize}
        return SimpleNamespace(
            header=SimpleNamespace(stamp=stamp, frame_id=self.frame),
            fields=layout,
            is_bigendian=False,
            row_step=self.points.nbytes,
            data=self.points.tobytes(),
            **sizes,
        )


class _Seen(NamedTuple):
    sighting: Sighting
    point: fields.Point | None


class DetectionDecoder:
    """Equal detections give equal points, by which the estimator knows a repeat."""

    def __init__(self, tags: TagSettings, frames: FrameSettings) -> None:
        self._tags = tags
        self._fixed_frames = (frames.map_frame, frames.odom_frame, "world")
        self._newest: dict[tuple[str, int], int] = {}

    def decode(self, message: Any, arrival: int) -> list[Detections]:
        """One item for each frame and stamp. The time of arrival stands in for a missing stamp."""
        entries = fields.entries(message)
        if entries is None:
            raise NotMetric(_no_use(message))
        groups: dict[tuple[int, str], list[_Seen]] = {}
        for entry in entries:
            name = fields.first(entry, fields.NAMES)
            labels = [name] if name is not None else [getattr(h, n, None) for h in entry for n in fields.IDS]
            number = next((n for n in map(self._tags.id_of, labels) if n != UNKNOWN_ID), UNKNOWN_ID)
            if name is not None and number == UNKNOWN_ID:
                continue
            stamp, frame = _origin(message, entry, arrival)
            if name is not None:
                # TF also carries the map's own tags, and relays send a transform twice.
                if frame in self._fixed_frames or self._newest.get((frame, number)) == stamp:
                    continue
                self._newest[frame, number] = stamp
            if seen := _seen(entry, message, number, frame):
                # A range and bearing are from the robot, even where a simulator labels them 'world'.
                is_relative = frame in self._fixed_frames and not fields.has_place(entry)
                groups.setdefault((stamp, "" if is_relative else frame), []).append(seen)
            elif not groups and entry is entries[-1]:
                _check_metric(entry, message)
        if not groups and hasattr(message, "header"):
            stamp, frame = _origin(message, [], arrival)
            groups[stamp, "" if frame in self._fixed_frames else frame] = []
        for (_, frame), group in groups.items():
            if group and frame in self._fixed_frames:
                raise InputError(f"its poses are in '{frame}'; have the detector give them in its own frame")
        return [_levelled(Detections(*key, _points(group)), message) for key, group in groups.items()]


def _no_use(message: Any) -> str:
    names = ", ".join(fields.field_names(message)[:12])
    return f"its fields ({names}) hold no list of poses, or of ranges and bearings; name a topic that does"


def _check_metric(entry: Sequence[Any], message: Any) -> None:
    """An entry gave nothing. That is an empty slot, unless its type can hold nothing better."""
    box = fields.first(entry, ["bbox"])
    if hasattr(box, "size") or fields.has_place(entry[:1] if box is not None else entry):
        return
    if fields.first(entry, fields.PIXELS) is not None:
        raise PixelsOnly("it holds pixels but no metric pose; use the detector's TF frames, on /tf")
    if fields.first(entry, (*fields.RANGES, *fields.BEARINGS)) is None:
        raise NotMetric(_no_use(message))


def _origin(message: Any, entry: Sequence[Any], arrival: int) -> tuple[int, str]:
    """The message's header, unless the entry's names another frame."""
    headed = [one for one in (message, *entry) if hasattr(one, "header")]
    frame = next((frame_of(one) for one in reversed(headed) if frame_of(one)), "")
    stamps = [stamp_of(one) for one in sorted(headed, key=lambda one: frame_of(one) != frame)]
    return next(filter(None, stamps), arrival), frame


def _seen(entry: Sequence[Any], message: Any, number: int, frame: str) -> _Seen | None:
    sigmas = [
        fields.number([*entry, message], names, 0.0) for names in (fields.RANGE_SIGMAS, fields.BEARING_SIGMAS)
    ]
    reach = fields.number(entry, fields.RANGES)
    bearing = fields.number(entry, fields.BEARINGS)
    # Beside a position, a yaw is the tag's own orientation, and a distance is no news.
    polar = fields.first(entry, fields.BEARINGS[:2]) is not None and not math.isnan(reach)
    if not polar and (found := fields.place(entry)):
        x, y, _ = found[0]
        spread = _sigmas(*found, frame) or sigmas
        return _Seen(Sighting(math.hypot(x, y), math.atan2(y, x), number, *spread), found[0])
    if (not polar and fields.has_place(entry)) or not (math.isfinite(reach) or math.isfinite(bearing)):
        return None
    reach, bearing, pitch = (
        value if math.isfinite(value) else math.nan
        for value in (reach, bearing, fields.number(entry, fields.PITCHES))
    )
    if math.isnan(pitch):
        return _Seen(Sighting(reach, bearing, number, *sigmas), None)
    # A pitch turns about the y axis, and so downwards; an elevation is upwards.
    level = reach * math.cos(pitch)
    up = reach * math.sin(pitch if fields.first(entry, ["pitch"]) is None else -pitch)
    point = level * math.cos(bearing), level * math.sin(bearing), up
    placed = level > 0 and math.isfinite(sum(point))
    return _Seen(Sighting(level, bearing, number, *sigmas), point if placed else None)


def _sigmas(point: fields.Point, covariance: Sequence[float], frame: str) -> list[float]:
    """Along and across the level line of sight, from a 3 x 3 or 6 x 6 matrix."""
    side = {9: 3, 36: 6}.get(np.size(covariance))
    x, y, z = point
    axes = [2, 0] if "optical" in frame or abs(z) > math.hypot(x, y) else [0, 1]
    ahead = point[axes[0]]
    aside = point[axes[1]]
    if not side or not (reach := math.hypot(ahead, aside)):
        return []
    turn = np.array([[ahead, aside], [-aside, ahead]]) / reach
    with np.errstate(all="ignore"):
        spread = np.sqrt(np.diag(turn @ np.reshape(covariance, (side, side))[np.ix_(axes, axes)] @ turn.T))
    return [spread[0], spread[1] / reach] if np.isfinite(spread).all() and spread.any() else []


def _points(group: Sequence[_Seen]) -> NDArray[np.void]:
    """Positions stay three-dimensional, because only the sensor's mount says which way is up."""
    with np.errstate(over="ignore"):
        rows = [(*seen.point, *seen.sighting[2:]) for seen in group if seen.point]
        if len(rows) == len(group):
            return np.array(rows, dtype=SPATIAL)
        return encode_points([seen.sighting for seen in group])


def _levelled(detections: Detections, message: Any) -> Detections:
    """A sensor pose that is all zeros was left unset, and the header's frame then holds."""
    pose = fields.first([message], fields.SENSOR_POSES)
    if not hasattr(pose, "orientation"):
        return detections
    shift = pose.position
    turn = pose.orientation
    if not any((shift.x, shift.y, shift.z, turn.x, turn.y, turn.z)):
        return detections
    matrix = transform_matrix(SimpleNamespace(translation=shift, rotation=turn))
    if not np.isfinite(matrix).all():
        raise InputError("the sensor's pose holds NaN or infinity; mend its publisher")
    reading = decode_cloud(detections.cloud(), mount_from_matrix(matrix, ""))
    return detections._replace(points=encode_points(reading.sightings), mount=reading.mount)
