"""A small stand-in for tf2_ros, which has no wheel on PyPI. It is not the real library.

It offers only the calls that odometry_ros makes, over real `/tf` and `/tf_static` messages with the
real library's QoS. `./run` puts it on the path when no ROS installation is sourced.
"""

from .buffer import Buffer
from .exceptions import (
    ConnectivityException,
    ExtrapolationException,
    InvalidArgumentException,
    LookupException,
    TransformException,
)
from .topics import StaticTransformBroadcaster, TransformBroadcaster, TransformListener

__all__ = [
    "Buffer",
    "ConnectivityException",
    "ExtrapolationException",
    "InvalidArgumentException",
    "LookupException",
    "StaticTransformBroadcaster",
    "TransformBroadcaster",
    "TransformException",
    "TransformListener",
]
