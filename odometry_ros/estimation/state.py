"""The state is a row of named blocks. The pose comes first; a sensor adds its blocks on first use.

Further reading: Kümmerle and others, "Simultaneous Calibration, Localization, and Mapping". For the
persistent errors, see https://amsabatini.netlify.app/posts/post_2/index.html on Gauss-Markov processes.
"""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, Pose, chord, wrap
from odometry_ros.core.records import Landmark

POSE = slice(0, 3)
YAW = 2

# A temporary block is spent once less than this share of its variance is known, or tied to the pose.
_SPENT = 0.02
LEAST_VARIANCE = 1e-8
"""No pose is exact, so that its covariance can be inverted."""
# Pruning starts at this many unused temporary blocks, and leaves at most this many.
_FEW_IDLE = 6
_MOST_IDLE = 32


class StateVariable(NamedTuple):
    """This is one unknown number, with what is known of it before anything is measured."""

    name: str
    sigma: float
    unit: str = ""
    random_walk: float = 0.0
    """How far it changes while the robot drives a metre."""
    mean: float = 0.0
    limit: float = math.inf
    """No real robot has an error this far from the mean. To learn one means that the set-up is wrong."""
    description: str = ""
    """What it means, for the reference of the parameter that gives its mean."""
    above: float | None = None
    """That parameter must be greater than this."""
    largest: float | None = None
    """That parameter may be at most this far from zero."""


@dataclass(frozen=True, eq=False)
class Block:
    """A block is a group of states that join and leave the state vector together."""

    name: str
    states: tuple[StateVariable, ...]
    correlation_time: tuple[float, float] = (math.inf, math.inf)
    """Seconds, moving and at rest. If finite, the states are errors that fade back to zero (Gauss-Markov)."""
    landmark: int | None = None
    """The id of the landmark whose x and y these are."""
    temporary: bool = False
    """It may leave the state when it has not been used for a while."""

    @functools.cached_property
    def table(self) -> Array:
        """Each state has a row: its variance, its variance per metre, and its two rates of decay."""
        moving, resting = self.correlation_time
        rows = [(each.sigma**2, each.random_walk**2, -1 / moving, -1 / resting) for each in self.states]
        return np.array(rows)

    @property
    def is_calibration(self) -> bool:
        return self.landmark is None and not self.temporary


class Layout:
    """A layout says where each block stands in the state vector. It never changes, so beliefs share it."""

    def __init__(self, blocks: Iterable[Block], prior: Callable[[Block], Block]) -> None:
        """`prior` applies the user's settings to a block that joins later."""
        self.blocks = tuple(blocks)
        self.prior = prior
        self.slices: dict[str, slice] = {}
        self.size = POSE.stop
        for block in self.blocks:
            self.slices[block.name] = slice(self.size, self.size + len(block.states))
            self.size += len(block.states)
        pose_rows = np.zeros((POSE.stop, 4))
        table = np.concatenate([pose_rows, *(block.table for block in self.blocks)])
        self.variances, self._walk, *rates = table.T.copy()
        self._rates = np.array(rates)
        fades = self._rates.any(axis=0)
        self.fading = self.variances * fades
        """The variances of the Gauss-Markov states, and zero for the others."""
        self.drifts = fades | (self._walk > 0)
        """Whether each state changes with time or travel."""
        places = [self.slices[block.name].start for block in self.blocks if block.landmark is not None]
        self.positions = [0, *places]
        """The index of x, which y follows, for the robot and for each landmark."""
        self.mapped = {b.landmark: b for b in self.blocks if b.landmark is not None and not b.temporary}
        """The landmarks that are being mapped, by id."""
        self.cache: dict[object, Any] = {}

    def indices(self, blocks: Iterable[Block]) -> list[int]:
        """Return the indices of the pose, and then those of these blocks."""
        indices = [0, 1, 2]
        for block in blocks:
            part = self.slices[block.name]
            indices += range(part.start, part.stop)
        return indices

    def drift(self, ageing: Any) -> tuple[Array, Array]:
        """Return the share of each state that outlasts a step, and the variance that it gains.

        `ageing` is the step's seconds in motion, seconds at rest and metres; or a row of those for each step.
        """
        ageing = np.asarray(ageing)
        seconds = ageing[..., :2]
        metres = ageing[..., 2:]
        kept = np.exp(seconds.dot(self._rates))
        gained = self.variances * (1 - kept * kept) + self._walk * metres
        return kept, gained


class Belief(NamedTuple):
    """A Gaussian over the state. Its arrays are never changed, so checkpoints share them."""

    mean: Array
    covariance: Array
    layout: Layout

    @classmethod
    def at_origin(cls, prior: Callable[[Block], Block] = lambda block: block) -> "Belief":
        return cls(np.zeros(3), np.zeros((3, 3)), Layout((), prior))

    @property
    def pose(self) -> Pose:
        return Pose(*self.mean[POSE].tolist())

    def values(self, block: Block) -> list[float]:
        if part := self.layout.slices.get(block.name):
            return list(self.mean[part].tolist())
        return [state.mean for state in self.layout.prior(block).states]

    def with_values(self, block: Block, values: Sequence[float]) -> "Belief":
        mean = self.mean.copy()
        mean[self.layout.slices[block.name]] = values
        return self._replace(mean=mean)

    def landmark(self, number: int) -> Landmark:
        """Return a landmark that is being mapped, with its standard deviation per axis."""
        part = self.layout.slices[self.layout.mapped[number].name]
        x, y = self.mean[part].tolist()
        return Landmark(number, x, y, math.sqrt(self.covariance[part, part].trace() / 2))

    def landmarks(self) -> list[Landmark]:
        return [self.landmark(number) for number in self.layout.mapped]

    def including(self, blocks: Iterable[Block]) -> "Belief":
        """Return it with these blocks. Those that are new start from their priors."""
        layout = self.layout
        size = layout.size
        new = {block.name: layout.prior(block) for block in blocks if block.name not in layout.slices}
        if not new:
            return self
        layout = Layout((*layout.blocks, *new.values()), layout.prior)
        covariance = np.diag(layout.variances)
        covariance[:size, :size] = self.covariance
        means = [state.mean for block in new.values() for state in block.states]
        return Belief(np.append(self.mean, means), covariance, layout)

    def without(self, blocks: Collection[Block]) -> "Belief":
        """Return it with these blocks marginalised out."""
        if not blocks:
            return self
        layout = Layout((block for block in self.layout.blocks if block not in blocks), self.layout.prior)
        kept = self.layout.indices(layout.blocks)
        return Belief(self.mean[kept], self.covariance.take(kept, 0).take(kept, 1), layout)

    def pruned(self, in_use: Collection[str]) -> "Belief":
        """Drop the temporary blocks that say nothing any more, and the oldest if there are too many."""
        layout = self.layout
        idle = [block for block in layout.blocks if block.temporary and block.name not in in_use]
        if len(idle) < _FEW_IDLE:
            return self
        known = self._known_shares()
        spent = []
        informative = []
        for block in idle:
            if block.landmark is None and known[layout.slices[block.name]].max() < _SPENT:
                spent.append(block)
            else:
                informative.append(block)
        return self.without(spent + informative[:-_MOST_IDLE])

    def _known_shares(self) -> Array:
        """Return the share of each state's prior variance that is known, or is correlated with the pose."""
        never_zero = 1e-18
        variances = self.covariance.diagonal()
        learned = self.layout.variances - variances
        with_pose = (self.covariance[POSE] ** 2 / (variances[POSE, None] + never_zero)).max(axis=0)
        return np.asarray(np.maximum(learned, with_pose) / (self.layout.variances + never_zero))

    def afresh(self) -> "Belief":
        """Return it without the errors that belong to the present point of view."""
        return self.without(
            [block for block in self.layout.blocks if block.temporary and block.landmark is None]
        )

    def uncalibrated(self, sigmas: Mapping[str, float]) -> "Belief":
        """Put all systematic errors back at their priors. `sigmas` replace the priors', by state name."""
        belief = self.afresh()
        blocks = [block for block in belief.layout.blocks if block.is_calibration]
        states = [state for block in blocks for state in block.states]
        own = belief.layout.indices(blocks)[POSE.stop :]
        mean = belief.mean.copy()
        mean[own] = [state.mean for state in states]
        covariance = belief.covariance.copy()
        covariance[own] = covariance[:, own] = 0.0
        covariance[own, own] = [sigmas.get(state.name, state.sigma) ** 2 for state in states]
        return Belief(mean, covariance, belief.layout)

    def placed(self, pose: Pose, spread: Covariance) -> "Belief":
        """Return it at another pose, keeping what is known of the robot and the map."""
        belief = self.afresh()
        mean = belief.mean.copy()
        mean[POSE] = pose
        covariance = belief.covariance.copy()
        covariance[POSE] = covariance[:, POSE] = 0.0
        covariance[POSE, POSE] = spread.rows() + LEAST_VARIANCE * np.eye(3)
        return Belief(mean, covariance, belief.layout)

    def reframed(self, pose: Pose, spread: Covariance) -> "Belief":
        """Return it in another frame, in which the robot has this pose. Mapped landmarks move along."""
        turn = pose.yaw - self.pose.yaw
        rotation = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
        mean = self.mean.copy()
        by_state = np.eye(self.layout.size)
        by_pose = np.zeros((self.layout.size, 3))
        by_pose[YAW, YAW] = 1.0
        for start in self.layout.positions:
            place = slice(start, start + 2)
            arm = rotation @ (self.mean[place] - self.mean[:2])
            mean[place] = arm + np.array([pose.x, pose.y])
            by_state[place, place] = rotation
            by_pose[place] = [[1.0, 0.0, -arm[1]], [0.0, 1.0, arm[0]]]
        mean[YAW] = pose.yaw
        covariance = by_state @ self.covariance @ by_state.T + by_pose @ spread.rows() @ by_pose.T
        return Belief(mean, covariance, self.layout)

    def moved_by(self, shift: Pose) -> "Belief":
        """Return it with this added to the pose's x, y and yaw."""
        mean = self.mean.copy()
        mean[POSE] += shift
        mean[YAW] = wrap(mean.item(YAW))
        return self._replace(mean=mean)

    def rescaled(self, factors: Sequence[tuple[Block, float]]) -> "Belief":
        """Return it with blocks of errors counted in new units, which are so many times smaller.

        The errors themselves stay as they are. Where the unit grows, a new error fills the room.
        """
        if not factors:
            return self
        scales = np.ones(self.layout.size)
        for block, factor in factors:
            scales[self.layout.slices.get(block.name, slice(0))] = factor
        covariance = self.covariance * np.outer(scales, scales) + np.diag(np.maximum(1 - scales**2, 0.0))
        return Belief(self.mean * scales, covariance, self.layout)

    def loosened(self, extra: Covariance, sigmas: Sequence[float] = ()) -> "Belief":
        """Return it less sure of the pose, and of the states that follow the pose."""
        after = slice(POSE.stop, POSE.stop + len(sigmas))
        covariance = self.covariance.copy()
        covariance[POSE, POSE] += extra.rows()
        covariance[after, after] += np.diag(sigmas) ** 2
        return Belief(self.mean, covariance, self.layout)

    def shifted(self, shift: Array) -> tuple[Array, Array]:
        """Return the corrected mean, and how much longer the heading's lever on each state has become.

        A correction is a rigid motion, so positions move along arcs. A filter that carries its covariance
        along by the lever learns nothing about a turn that no sighting shows, such as a turn about the only
        landmark in view. This is the invariant EKF of Barrau and Bonnabel, in ordinary coordinates.
        """
        mean = self.mean + shift
        lever = np.zeros(len(shift))
        turn = shift.item(YAW)
        for x_index in self.layout.positions:
            y_index = x_index + 1
            dx, dy = chord(0.0, shift.item(x_index), shift.item(y_index), turn)
            mean[x_index] = self.mean.item(x_index) + dx
            mean[y_index] = self.mean.item(y_index) + dy
            lever[x_index] = -dy
            lever[y_index] = dx
        mean[YAW] = wrap(mean.item(YAW))
        return mean, lever

    def corrected(self, shift: Array, covariance: Array) -> "Belief":
        """Apply a Kalman update. P becomes A P A', where A is I plus the lever in the yaw column."""
        mean, lever = self.shifted(shift)
        # A P A' is formed as a half plus its transpose, which keeps it exactly symmetric.
        yaw_row = covariance[YAW] + covariance.item(YAW, YAW) / 2 * lever
        half = lever[:, None].dot(yaw_row[None])
        half += 0.5 * covariance
        return Belief(mean, half + half.T, self.layout)


def parameter_name(block: Block, state: StateVariable, shared: bool = False) -> str:
    """Return a systematic error's name. Unless it is `shared`, it ends in the frame of its sensor."""
    kind, _, frame = block.name.partition("@")
    name = f"{kind}_{state.name}"
    return f"{name}@{frame}" if frame and not shared else name


def errors_of(layout: Layout) -> list[tuple[str, int, StateVariable]]:
    """Return each systematic error's name, index in the state, and prior. A name has a frame if needed."""
    if errors_of not in layout.cache:
        blocks = [block for block in layout.blocks if block.is_calibration]
        kinds = [block.name.partition("@")[0] for block in blocks]
        layout.cache[errors_of] = [
            (parameter_name(block, state, shared=kinds.count(kind) == 1), index, state)
            for block, kind in zip(blocks, kinds, strict=True)
            for index, state in enumerate(block.states, layout.slices[block.name].start)
        ]
    return list(layout.cache[errors_of])


def triangle(matrix: Array) -> Covariance:
    """Return the pose's part of a covariance matrix."""
    return Covariance.from_rows(matrix[POSE, POSE].tolist())
