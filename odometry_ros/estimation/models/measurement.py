"""The contract of a sensor model. A subclass works in every filter, the smoother and the first fix."""

import copy
import dataclasses
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import ORIGIN, STILL, Pose, Twist, wrap_all
from odometry_ros.core.records import Decision, Outcome, SensorId
from odometry_ros.estimation.state import POSE, Block

_FOR_ARRAYS = SimpleNamespace(sin=np.sin, cos=np.cos, hypot=np.hypot, atan2=np.arctan2)


class Residual(NamedTuple):
    """One number that a sensor measured, compared with the state."""

    error: Any
    """Measured minus expected."""
    variance: Any
    """This is the variance of the measurement's random noise."""
    jacobian: Sequence[Any]
    """The expected value's derivatives: by x, y and yaw, and then by each state of each block."""
    angular: bool = False
    """If so, the error is wrapped to ±π before use."""


class Viewpoint(NamedTuple):
    """Where a sensor was at one reading, seen from the belief's pose, and how it moved."""

    mount: Pose = ORIGIN
    velocity: Twist = STILL
    lag: float = 0.0
    """Seconds by which the reading is stamped after the odometry that the pose has taken in."""


@dataclass
class SensorEvent:
    """What a sensor sent at one instant. A subclass adds the measured numbers as fields."""

    stamp: int

    name: ClassVar[str]
    """The name of this kind of sensor, for summaries and reports."""
    axes: ClassVar[tuple[str, ...]]
    """What each residual is, with its unit."""

    @property
    def sensor_id(self) -> SensorId:
        return SensorId(self.name)

    def contents(self) -> dict[Hashable, object]:
        """Return what was measured, by subject, so that a frozen sensor can be noticed."""
        return {self.name: repr(dataclasses.replace(self, stamp=0))}

    def decision(self, outcome: Outcome, errors: Sequence[float] = (), score: float = math.nan) -> Decision:
        return Decision(self.stamp, self, outcome, tuple(errors), score)

    def refused(self, outcome: Outcome) -> list[Decision]:
        return [self.decision(outcome)]


@dataclass
class Measurement(SensorEvent):
    """An event that can be compared with the state as it is."""

    def __init_subclass__(cls) -> None:
        if not (hasattr(cls, "name") and hasattr(cls, "axes")):
            raise TypeError(
                f"{cls.__name__} needs `name` and `axes`; see 'Add a sensor' in docs/architecture.md"
            )

    def blocks(self) -> tuple[Block, ...]:
        """Return the states that the model reads beside the pose, such as the sensor's own errors."""
        return ()

    def compare(self, pose: Any, blocks: Any) -> list[Residual]:
        """`pose` is x, y and yaw. `blocks` holds the values of each block's states.

        Every number, in the arguments and in the fields, may be a numpy array, so that many states and
        many measurements are compared at once. So use arithmetic and numpy's functions, and no `if`
        except on fields that are True or False.
        """
        raise NotImplementedError

    def subject(self) -> Hashable:
        """Return what was measured. Measurements of one subject may all be wrong for one reason."""
        return self.name

    def target(self) -> Hashable:
        """Return what it is compared with. This differs from the subject where the sensor gave no id."""
        return self.subject()

    def numbers(self) -> int:
        """Return how many residuals it has."""
        return len(self.axes)

    def scale(self) -> float:
        """Return how many times coarser it is than a sensor in a room. The limits for being lost follow."""
        return 1.0

    def needs_travel(self) -> bool:
        """Tell whether measurements like this one show the whole pose only after the robot has moved."""
        return True

    def likely_poses(self) -> list[Pose]:
        """Return poses that would explain it, if any. The search for a first fix starts from them."""
        return []


def site_scale(measurements: Iterable[Measurement]) -> float:
    """Return how many times larger than a room the site is, by the sensors' errors. It is at least 1."""
    scales = sorted(each.scale() for each in measurements)
    return max(scales[len(scales) // 2], 1.0) if scales else 1.0


def maths_for(number: Any) -> Any:
    """Return sin, cos, hypot and atan2. Those of `math` are ten times quicker on one number than numpy's."""
    return _FOR_ARRAYS if type(number) is np.ndarray else math


class Batch:
    """Measurements of one form, which are compared all at once."""

    def __init__(self, measurements: Sequence[Measurement], members: list[int]) -> None:
        self.members = members
        """Their indices in the list that they came from."""
        own = [measurements[index] for index in members]
        first = own[0]
        sizes = [POSE.stop, *(len(block.states) for block in first.blocks())]
        self._ends = np.cumsum(sizes).tolist()
        self._stacked = copy.copy(first)
        for field in dataclasses.fields(first):
            values = [getattr(each, field.name) for each in own]
            object.__setattr__(self._stacked, field.name, stacked(values))

    def compare(self, states: Array) -> list[Residual]:
        """The first axis of `states` runs over the pose and the blocks, and the last over the members."""
        pose, *blocks, _ = np.split(states, self._ends)
        return self._stacked.compare(pose, blocks)

    def linearise(self, states: Array) -> tuple[Array, Array, Array]:
        """Return errors and variances by residual, and Jacobians by residual and state. Other axes follow."""
        residuals = self.compare(states)
        errors = np.empty((len(residuals), *states.shape[1:]))
        variances = np.empty_like(errors)
        jacobians = np.empty((len(residuals), *states.shape))
        for row, (error, variance, jacobian, angular) in enumerate(residuals):
            errors[row] = wrap_all(error) if angular else error
            variances[row] = variance
            for column, value in zip(range(len(states)), jacobian, strict=True):
                jacobians[row, column] = value
        return errors, variances, jacobians


def batches(measurements: Sequence[Measurement]) -> Iterator[Batch]:
    """Group the measurements that have the same class, as many blocks, and the same boolean fields."""
    forms = defaultdict(list)
    for index, each in enumerate(measurements):
        switches = [value for value in vars(each).values() if isinstance(value, bool)]
        form = (type(each), len(each.blocks()), *switches)
        forms[form].append(index)
    return (Batch(measurements, members) for members in forms.values())


def stacked(values: Sequence[Any]) -> Any:
    """Numbers become an array, also inside tuples. Of anything else, the first stands for all."""
    first = values[0]
    if isinstance(first, tuple):
        fields = [stacked(field) for field in zip(*values, strict=True)]
        make = getattr(first, "_make", tuple)  # a named tuple keeps its class
        return make(fields)
    if isinstance(first, int | float) and not isinstance(first, bool):
        return np.array(values)
    return first
