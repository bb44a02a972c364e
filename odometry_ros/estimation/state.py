"""The state is a row of named blocks. The pose comes first; a sensor adds its blocks on first use."""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, Pose, chord, quickly, wrap
from odometry_ros.core.records import Landmark

POSE = slice(0, 3)

# A temporary block is spent once less than this share of its variance is known, or tied to the pose.
_SPENT = 0.02
# No pose is exact, so that its covariance can be inverted.
_LEAST_DOUBT = 1e-8
_FEW_IDLE, _MOST_IDLE = 6, 32


class StateVariable(NamedTuple):
    """One unknown number, and what is known of it before anything is measured."""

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
        """For each state: its variance, its variance per metre, and its rates of decay."""
        moving, resting = self.correlation_time
        return np.array(
            [(each.sigma**2, each.random_walk**2, -1 / moving, -1 / resting) for each in self.states]
        )

    @property
    def is_calibration(self) -> bool:
        return self.landmark is None and not self.temporary


class Layout:
    """Where each block stands in the state vector. It never changes, so beliefs share it."""

    def __init__(self, blocks: Iterable[Block], prior: Callable[[Block], Block]) -> None:
        """`prior` applies the user's settings to a block that joins later."""
        self.blocks, self.prior = tuple(blocks), prior
        self.slices: dict[str, slice] = {}
        self.size = POSE.stop
        for block in self.blocks:
            self.slices[block.name] = slice(self.size, self.size + len(block.states))
            self.size += len(block.states)
        table = np.concatenate([np.zeros((POSE.stop, 4)), *(block.table for block in self.blocks)]).T.copy()
        self.variances, self._walk, self._rates = table[0], table[1], table[2:]
        self.fading = self.variances * self._rates.any(axis=0)
        """The variances of the Gauss-Markov states, and zero for the others."""
        self.drifts = self._rates.any(axis=0) | (self._walk > 0)
        places = [self.slices[block.name].start for block in self.blocks if block.landmark is not None]
        self.positions = [0, *places]
        """The index of x, which y follows, for the robot and for each landmark."""
        self.mapped = {b.landmark: b for b in self.blocks if b.landmark is not None and not b.temporary}
        """The landmarks that are being mapped, by id."""
        self.cache: dict[object, Any] = {}

    def indices(self, blocks: Iterable[Block]) -> list[int]:
        """Of the pose, and then of these blocks."""
        indices = [0, 1, 2]
        for block in blocks:
            part = self.slices[block.name]
            indices += range(part.start, part.stop)
        return indices

    def drift(self, ageing: Any) -> tuple[Array, Array]:
        """For each state: the share of it that outlasts a step, and the variance that it gains.

        `ageing` is the step's seconds in motion, seconds at rest and metres; or a row of those for each step.
        """
        ageing = np.asarray(ageing)
        kept = np.exp(ageing[..., :2].dot(self._rates))
        return kept, self.variances * (1 - kept * kept) + self._walk * ageing[..., 2:]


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
        return quickly(Pose, self.mean[POSE].tolist())

    def values(self, block: Block) -> list[float]:
        if part := self.layout.slices.get(block.name):
            return list(self.mean[part].tolist())
        return [state.mean for state in self.layout.prior(block).states]

    def with_values(self, block: Block, values: Sequence[float]) -> "Belief":
        mean = self.mean.copy()
        mean[self.layout.slices[block.name]] = values
        return self._replace(mean=mean)

    def landmark(self, number: int) -> Landmark:
        """One that is being mapped, with its standard deviation per axis."""
        part = self.layout.slices[self.layout.mapped[number].name]
        x, y = self.mean[part].tolist()
        return Landmark(number, x, y, math.sqrt(self.covariance[part, part].trace() / 2))

    def landmarks(self) -> list[Landmark]:
        return [self.landmark(number) for number in self.layout.mapped]

    def including(self, blocks: Iterable[Block]) -> "Belief":
        """The blocks that are new start from their priors."""
        layout, size = self.layout, self.layout.size
        new = {block.name: layout.prior(block) for block in blocks if block.name not in layout.slices}
        if not new:
            return self
        layout = Layout((*layout.blocks, *new.values()), layout.prior)
        covariance = np.diag(layout.variances)
        covariance[:size, :size] = self.covariance
        means = [state.mean for block in new.values() for state in block.states]
        return Belief(np.append(self.mean, means), covariance, layout)

    def without(self, blocks: Collection[Block]) -> "Belief":
        """With these blocks marginalised out."""
        if not blocks:
            return self
        layout = Layout((block for block in self.layout.blocks if block not in blocks), self.layout.prior)
        kept = self.layout.indices(layout.blocks)
        return Belief(self.mean[kept], self.covariance.take(kept, 0).take(kept, 1), layout)

    def pruned(self, in_use: Collection[str]) -> "Belief":
        """Without the temporary blocks that say nothing any more, and the oldest if there are too many."""
        layout, variances = self.layout, self.covariance.diagonal()
        idle = [block for block in layout.blocks if block.temporary and block.name not in in_use]
        if len(idle) < _FEW_IDLE:
            return self
        with_pose = (self.covariance[POSE] ** 2 / (variances[POSE, None] + 1e-18)).max(axis=0)
        known = np.maximum(layout.variances - variances, with_pose) / (layout.variances + 1e-18)
        spent = [b for b in idle if b.landmark is None and known[layout.slices[b.name]].max() < _SPENT]
        return self.without([*spent, *[block for block in idle if block not in spent][:-_MOST_IDLE]])

    def afresh(self) -> "Belief":
        """Without the errors that belong to the present point of view."""
        return self.without(
            [block for block in self.layout.blocks if block.temporary and block.landmark is None]
        )

    def uncalibrated(self, sigmas: Mapping[str, float]) -> "Belief":
        """With all systematic errors back at their priors, or with these sigmas, by the state's name."""
        mean, covariance, layout = self.afresh()
        blocks = [block for block in layout.blocks if block.is_calibration]
        own, mean, covariance = layout.indices(blocks)[POSE.stop :], mean.copy(), covariance.copy()
        mean[own] = [state.mean for block in blocks for state in block.states]
        covariance[own] = covariance[:, own] = 0.0
        covariance[own, own] = [sigmas.get(s.name, s.sigma) ** 2 for block in blocks for s in block.states]
        return Belief(mean, covariance, layout)

    def placed(self, pose: Pose, spread: Covariance) -> "Belief":
        """At another pose, keeping what is known of the robot and the map."""
        belief = self.afresh()
        mean, covariance = belief.mean.copy(), belief.covariance.copy()
        mean[POSE] = pose
        covariance[POSE] = covariance[:, POSE] = 0.0
        covariance[POSE, POSE] = spread.rows() + _LEAST_DOUBT * np.eye(3)
        return Belief(mean, covariance, belief.layout)

    def reframed(self, pose: Pose, spread: Covariance) -> "Belief":
        """Return it in another frame, in which the robot has this pose. Mapped landmarks move along."""
        turn = pose.yaw - self.pose.yaw
        rotation = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
        mean = self.mean.copy()
        by_state = np.eye(self.layout.size)
        by_pose = np.zeros((self.layout.size, 3))
        by_pose[2, 2] = 1.0
        for start in self.layout.positions:
            place = slice(start, start + 2)
            arm = rotation @ (self.mean[place] - self.mean[:2])
            mean[place] = arm + pose[:2]
            by_state[place, place] = rotation
            by_pose[place] = [[1.0, 0.0, -arm[1]], [0.0, 1.0, arm[0]]]
        mean[2] = pose.yaw
        covariance = by_state @ self.covariance @ by_state.T + by_pose @ spread.rows() @ by_pose.T
        return Belief(mean, covariance, self.layout)

    def loosened(self, extra: Covariance, sigmas: Sequence[float] = ()) -> "Belief":
        """Less sure of the pose, and of the states that follow it."""
        covariance, after = self.covariance.copy(), slice(POSE.stop, POSE.stop + len(sigmas))
        covariance[POSE, POSE] += extra.rows()
        covariance[after, after] += np.diag(sigmas) ** 2
        return Belief(self.mean, covariance, self.layout)

    def shifted(self, shift: Array) -> tuple[Array, Array]:
        """The mean after a correction, and how much longer the heading's lever on each state has become.

        A correction is a rigid motion, so positions move along arcs. A filter that carries its covariance
        along by the lever learns nothing about a turn that no sighting shows, such as a turn about the only
        landmark in view. This is the invariant EKF of Barrau and Bonnabel, in ordinary coordinates.
        """
        mean, lever, turn = self.mean + shift, np.zeros(len(shift)), shift.item(2)
        for at in self.layout.positions:
            dx, dy = chord(0.0, shift.item(at), shift.item(at + 1), turn)
            mean[at], mean[at + 1] = self.mean.item(at) + dx, self.mean.item(at + 1) + dy
            lever[at], lever[at + 1] = -dy, dx
        mean[2] = wrap(mean.item(2))
        return mean, lever

    def corrected(self, shift: Array, covariance: Array) -> "Belief":
        """From a Kalman update's results. P becomes A P A', where A is I plus the lever in the yaw column."""
        mean, lever = self.shifted(shift)
        half = lever[:, None].dot(covariance[2:3] + covariance.item(2, 2) / 2 * lever)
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
    """The pose's part of a covariance matrix."""
    return Covariance.from_rows(matrix[POSE, POSE].tolist())
