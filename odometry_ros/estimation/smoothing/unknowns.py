"""Give each unknown of the least-squares problem its column.

Time is cut into spans of a few keyframes. The poses, and one value per span of each state that drifts,
form a chain. The states that are constant form a border, which follows the chain.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.models.odometry import MotionStep
from odometry_ros.estimation.state import POSE, Block, Layout

SPAN = 5
# An error of which less than this share outlasts a gap starts afresh, which keeps the chain narrow.
_FORGOTTEN = 0.1
# A variance that stands for none at all.
_FIXED = 1e-10


class _Run(NamedTuple):
    """This is a stretch of spans through which a block's drifting states are carried."""

    block: Block
    layout: Layout
    """The layout of the pose and this block alone."""
    states: Array
    """The indices in the block of the states that drift."""
    spans: Array
    slots: Array
    """Each state of each span has this place among the span's columns."""


class Unknowns:
    def __init__(self, steps: Sequence[MotionStep], uses: Mapping[Block, Collection[int]]) -> None:
        """`uses` has, for each block, the spans in which a model reads it."""
        self.spans = len(steps) // SPAN + 1
        ages = np.cumsum([(0.0, 0.0, 0.0), *(step.ageing() for step in steps)], axis=0)
        middles = np.minimum(SPAN * np.arange(self.spans) + SPAN // 2, len(steps))
        ages = ages[middles]
        layouts = {block: Layout([block], lambda same: same) for block in uses}
        runs, self.width = _allotted_runs(layouts, uses, ages)
        self.chain = self.width * self.spans
        self.size = self.chain
        keys = np.arange(len(steps) + 1)[:, None]
        self.poses = self.width * (keys // SPAN) + POSE.stop * (keys % SPAN) + np.arange(POSE.stop)
        """The columns of each keyframe's pose."""
        self.columns = {block.name: np.full((self.spans, len(block.states)), -1, np.int32) for block in uses}
        """Each block has the column of each of its states in each span, or -1."""
        priors = [self._add_constants(block, layout) for block, layout in layouts.items()]
        self.persistent = np.zeros(self.size)
        """One over the variance of each unknown that is a Gauss-Markov error, and zero for the others."""
        priors += [self._add_run(run, ages) for run in runs]
        later, earlier, self.kept, self.means, variances = np.concatenate(priors).T
        self.pairs = np.column_stack([later, earlier]).astype(int)
        """What is known beforehand: x[later] = kept · x[earlier] + mean ± sigma, for each pair of columns."""
        self.sigmas = np.sqrt(variances + _FIXED)

    def _add_constants(self, block: Block, layout: Layout) -> Array:
        """Give each of the block's constant states a column of the border, and return their priors."""
        constant = np.flatnonzero(~layout.drifts[POSE.stop :])
        columns = self.size + np.arange(len(constant))
        self.columns[block.name][:, constant] = columns
        self.size += len(constant)
        return _first_priors(block, constant, columns)

    def _add_run(self, run: _Run, ages: Array) -> Array:
        """Enter a run's columns. Return the priors of its first span, and of each step to the next."""
        columns = self.width * run.spans[:, None] + run.slots
        self.columns[run.block.name][run.spans[:, None], run.states] = columns
        in_layout = POSE.stop + run.states
        fading = run.layout.fading[in_layout]
        if fading.all():
            self.persistent[columns] = 1 / fading
        kept, gained = run.layout.drift(np.diff(ages[run.spans], axis=0))
        steps = _prior_rows(columns[1:], columns[:-1], kept[:, in_layout], 0.0, gained[:, in_layout])
        return np.vstack([_first_priors(run.block, run.states, columns[0]), steps])

    def of(self, key: int, blocks: Sequence[Block]) -> Array:
        """Return the columns that a model reads at this keyframe."""
        return np.concatenate([self.poses[key], *(self.columns[block.name][key // SPAN] for block in blocks)])


def _prior_rows(later: Array, earlier: Array, kept: Any, means: Any, variances: Any) -> Array:
    """Return a row of these five numbers for each prior."""
    return np.column_stack(
        [each.ravel() for each in np.broadcast_arrays(later, earlier, kept, means, variances)]
    )


def _first_priors(block: Block, indices: Array, columns: Array) -> Array:
    """Return the priors of these states of a block, which depend on no earlier value."""
    states = [block.states[index] for index in indices]
    means = [state.mean for state in states]
    variances = [state.sigma**2 for state in states]
    return _prior_rows(columns, columns, 0.0, means, variances)


def _allotted_runs(
    layouts: Mapping[Block, Layout], uses: Mapping[Block, Collection[int]], ages: Array
) -> tuple[list[_Run], int]:
    """Give the drifting states their slots after the poses. Also return the width of the fullest span."""
    taken = np.full(len(ages), POSE.stop * SPAN)
    runs = []
    for block, layout in layouts.items():
        drifting = np.flatnonzero(layout.drifts[POSE.stop :])
        if not len(drifting):
            continue
        for spans in _stretches(np.array(sorted(uses[block])), layout, ages):
            slots = taken[spans, None] + np.arange(len(drifting))
            runs.append(_Run(block, layout, drifting, spans, slots))
            taken[spans] += len(drifting)
    return runs, int(taken.max())


def _stretches(used: Array, layout: Layout, ages: Array) -> list[Array]:
    """Return the stretches of spans through which a block is carried."""
    kept, _ = layout.drift(np.diff(ages[used], axis=0))
    is_break = (kept[:, -1] < _FORGOTTEN) & (np.diff(used) > 1)
    parts = np.split(used, 1 + np.flatnonzero(is_break))
    return [np.arange(part[0], part[-1] + 1) for part in parts]
