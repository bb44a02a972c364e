"""Rigid motion in the plane. Metres and radians; x forward, y left, yaw anticlockwise."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

CHI2_95 = {1: 3.841, 2: 5.991, 3: 7.815}
"""For so many axes, 95% of a Gaussian lies within this squared Mahalanobis distance."""

FARTHEST = 1e8
"""No position lies farther from the origin than so many metres.

No map reaches this far, and floats lose their millimetres not much further out.
"""

quickly = tuple.__new__
"""Makes a named tuple from all its values, in a third of the time that calling its class takes."""


class Pose(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


class Twist(NamedTuple):
    """Motion in the body's own frame: a velocity, or a velocity times a duration."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0

    def scaled(self, factor: float) -> "Twist":
        return quickly(Twist, (self[0] * factor, self[1] * factor, self[2] * factor))


class Covariance(NamedTuple):
    """The upper triangle of a pose's covariance."""

    xx: float = 0.0
    xy: float = 0.0
    xyaw: float = 0.0
    yy: float = 0.0
    yyaw: float = 0.0
    yawyaw: float = 0.0

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[float]]) -> "Covariance":
        (xx, xy, xyaw), (_, yy, yyaw), (_, _, yawyaw) = rows
        return quickly(cls, (xx, xy, xyaw, yy, yyaw, yawyaw))

    def solve(self, vector: Sequence[float]) -> tuple[float, float, float]:
        """The inverse times the vector, by elimination. It must be positive definite."""
        xx, xy, xa, yy, ya, aa = self
        x, y, a = vector
        yy, ya, aa, y, a = (
            yy - xy * xy / xx,
            ya - xy * xa / xx,
            aa - xa * xa / xx,
            y - xy * x / xx,
            a - xa * x / xx,
        )
        a = (a - ya * y / yy) / (aa - ya * ya / yy)
        y = (y - ya * a) / yy
        return (x - xy * y - xa * a) / xx, y, a

    def rows(self) -> list[list[float]]:
        xx, xy, xyaw, yy, yyaw, yawyaw = self
        return [[xx, xy, xyaw], [xy, yy, yyaw], [xyaw, yyaw, yawyaw]]

    def turned(self, angle: float) -> "Covariance":
        """Return it in a frame in which its own frame is turned by this angle."""
        cos, sin = math.cos(angle), math.sin(angle)
        xx, xy, xyaw, yy, yyaw, yawyaw = self
        return Covariance(
            xx=cos * cos * xx - 2 * cos * sin * xy + sin * sin * yy,
            xy=cos * sin * (xx - yy) + (cos * cos - sin * sin) * xy,
            xyaw=cos * xyaw - sin * yyaw,
            yy=sin * sin * xx + 2 * cos * sin * xy + cos * cos * yy,
            yyaw=sin * xyaw + cos * yyaw,
            yawyaw=yawyaw,
        )

    def proper(self) -> bool:
        """Whether it is positive definite."""
        xx, xy, xa, yy, ya, aa = self
        minor = xx * yy - xy * xy
        return xx > 0 and minor > 0 and aa * minor - xx * ya * ya + 2 * xy * xa * ya - yy * xa * xa > 0

    def ellipse(self) -> tuple[float, float, float]:
        """Long and short half-axis, and the long one's direction, of the position's 95% ellipse."""
        middle = (self.xx + self.yy) / 2
        spread = math.hypot((self.xx - self.yy) / 2, self.xy)
        long, short = (math.sqrt(CHI2_95[2] * max(middle + sign * spread, 0.0)) for sign in (1, -1))
        return long, short, math.atan2(2 * self.xy, self.xx - self.yy) / 2


ORIGIN = Pose()
STILL = Twist()


def wrap(angle: float) -> float:
    """The same direction, in (-pi, pi]."""
    wrapped = math.remainder(angle, math.tau)
    return math.pi if wrapped == -math.pi else wrapped


def wrap_all(angles: Any) -> Any:
    """The same directions for a numpy array, in [-pi, pi]. With `%`, old numpy would warn of each NaN."""
    return angles - math.tau * (angles / math.tau).round()


def compose(frame: Pose, local: Pose) -> Pose:
    """Where `local`, which is given relative to `frame`, lies in the frame's parent."""
    x, y, yaw = frame
    cos, sin = math.cos(yaw), math.sin(yaw)
    return Pose(x + cos * local.x - sin * local.y, y + sin * local.x + cos * local.y, wrap(yaw + local.yaw))


def between(start: Pose, end: Pose) -> Pose:
    """`end` as seen from `start`."""
    cos, sin = math.cos(start.yaw), math.sin(start.yaw)
    dx, dy = end.x - start.x, end.y - start.y
    return Pose(cos * dx + sin * dy, cos * dy - sin * dx, wrap(end.yaw - start.yaw))


def inverse(pose: Pose) -> Pose:
    return between(pose, ORIGIN)


def distance(start: Pose, end: Pose) -> float:
    return math.hypot(end.x - start.x, end.y - start.y)


def direction(start: Pose, end: Pose) -> float:
    return math.atan2(end.y - start.y, end.x - start.x)


def chord(yaw: Any, forward: Any, left: Any, turn: Any, maths: Any = math) -> tuple[Any, Any]:
    """The x and y that a step covers along its arc. For arrays, `maths` is numpy."""
    half, never_zero = turn / 2, turn / 2 + 1e-100  # so that a straight step needs no case of its own
    ratio = maths.sin(never_zero) / never_zero
    cos, sin = ratio * maths.cos(yaw + half), ratio * maths.sin(yaw + half)
    return forward * cos - left * sin, forward * sin + left * cos


def slip_covariance(slip: Sequence[Any], dx: Any, dy: Any, cos: Any, sin: Any) -> tuple[Any, ...]:
    """The one model of odometry's noise: each step slips at random, and the pose inherits that as W Q W'.

    `slip` is Q, of the step's forward, left and turn parts. The step moves the robot by `dx` and `dy`, and
    `cos` and `sin` are of its heading halfway. Covariances are upper triangles, and may hold arrays.
    """
    ff, fl, ft, ll, lt, tt = slip
    u = -dy / 2
    v = dx / 2
    xt, yt = cos * ft - sin * lt, sin * ft + cos * lt
    xx = cos * cos * ff - 2 * cos * sin * fl + sin * sin * ll
    xy = cos * sin * (ff - ll) + (cos * cos - sin * sin) * fl + u * yt + v * xt + u * v * tt
    return xx + u * (2 * xt + u * tt), xy, xt + u * tt, ff + ll - xx + v * (2 * yt + v * tt), yt + v * tt, tt


def after_step(before: Covariance, slip: Sequence[float], dx: float, dy: float, heading: float) -> Covariance:
    """P = A P A' + W Q W', where the heading's doubt swings the step. See `slip_covariance`."""
    xx, xy, xa, yy, ya, aa = before
    a, b, c, d, e, f = slip_covariance(slip, dx, dy, math.cos(heading), math.sin(heading))
    xx, xy, yy = (
        xx + dy * (dy * aa - 2 * xa),
        xy + dx * xa - dy * (ya + dx * aa),
        yy + dx * (dx * aa + 2 * ya),
    )
    return quickly(Covariance, (xx + a, xy + b, xa - dy * aa + c, yy + d, ya + dx * aa + e, aa + f))


def advance(pose: Pose, step: Twist) -> Pose:
    """The end of the exact arc that constant body velocity draws."""
    x, y, yaw = pose
    forward, left, turn = step
    dx, dy = chord(yaw, forward, left, turn)
    return quickly(Pose, (x + dx, y + dy, wrap(yaw + turn)))


def arc_between(start: Pose, end: Pose) -> Twist:
    """The step for which `advance(start, step)` is `end`, turning the short way."""
    x, y, yaw = start
    end_x, end_y, end_yaw = end
    turn = math.remainder(end_yaw - yaw, math.tau)
    dx = end_x - x
    dy = end_y - y
    cos, sin = chord(yaw, 1.0, 0.0, turn)
    squared = cos * cos + sin * sin
    return quickly(Twist, ((cos * dx + sin * dy) / squared, (cos * dy - sin * dx) / squared, turn))
