"""What a source's decoders may need to know about the robot. It is the same live and in a recording."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import FixSettings, FrameSettings
from odometry_ros.formats.ros.mounts import Mount, MountSettings, known_mount

DATUM = "datum"
"""In `Context.memory`: the latitude and longitude of the map's origin, once a satellite fix has come."""


class NoTransformError(InputError):
    """TF does not say where a sensor is. A node tries the message again, since TF may be late."""


@dataclass(frozen=True)
class Context:
    frames: FrameSettings
    landmark_sensor: MountSettings
    lookup: Callable[[str, int], Mount | None] = lambda frame, stamp: None
    """Asks TF for the mount of a frame at a stamp."""
    warn: Callable[[str], None] = lambda text: None
    fixes: FixSettings = field(default_factory=FixSettings)
    memory: dict[Any, Any] = field(default_factory=dict)
    """What decoders keep from one message to the next, each under keys of its own."""
    walls: Callable[[], Any] | None = None
    """If scans are matched: gives the map that is in force, or None while there is none."""
    draws_map: bool = False
    """Whether a map is made from the scans."""
    has_stored_map: bool = False
    """Whether a map from an earlier run is in use, so that the origin cannot be chosen freely."""
    live: bool = False
    """Whether a transform that is missing may still come."""

    def mount(self, frame: str, stamp: int, stated: MountSettings | None = None) -> Mount:
        """Where a sensor sat on the base. `stated` is for a sensor whose mount a parameter can give."""
        base = self.frames.base_frame
        if found := known_mount(stated or MountSettings(), frame, base) or self.lookup(frame, stamp):
            return found
        names = "sensor_pose or base_frame" if stated else "base_frame"
        raise NoTransformError(
            f"no transform leads from '{base}' to '{frame}'; set {names}, or publish that transform"
        )
