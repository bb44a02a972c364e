"""Move poses, errors and landmarks until they fit all measurements, by reweighted Gauss-Newton."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.records import Decision, Landmark, Reading
from odometry_ros.estimation.calibration import NewMap, starting_belief
from odometry_ros.estimation.models.measurement import Measurement, batches, stacked
from odometry_ros.estimation.models.odometry import ODOMETRY
from odometry_ros.estimation.noise import student_t
from odometry_ros.estimation.sensors.landmarks.model import looks_like_a_scanner
from odometry_ros.estimation.smoothing import terms
from odometry_ros.estimation.smoothing.keyframes import Filtered, Keyframes, Look
from odometry_ros.estimation.smoothing.outline import Outline
from odometry_ros.estimation.smoothing.solver import Normal
from odometry_ros.estimation.smoothing.unknowns import SPAN, Unknowns
from odometry_ros.estimation.state import Array, Belief, Block

# In metres or radians: a step this small ends the search, and a turn this large is cut short.
_SETTLED, _BOLDEST_TURN = 0.003, 0.7
# Holds whatever nothing measures, such as a landmark with all its sightings refused.
_DAMPING = 1e-3
_REWEIGHTINGS = 2
# From a rough start, nearly every measurement of a precise sensor looks like an outlier. So the first steps
# take its variances as this many times larger (graduated non-convexity).
_LENIENCE = 1000.0, 100.0, 30.0, 10.0, 3.0


class Tie(NamedTuple):
    """A measurement that counts, and what the filter had decided about it."""

    look: Look
    decision: Decision
    measurement: Measurement


class Smoother:
    def __init__(self, filtered: Filtered, mapping: bool) -> None:
        self.mapping, self.localizer = mapping, filtered.localizer
        self.filtered = filtered
        self.frames = Keyframes(filtered)
        self.outline = Outline(self.frames, filtered)
        self.poses = np.array(self.outline.poses)
        """Of each keyframe. Headings are not wrapped."""
        sightings = [
            one for event in filtered.events if isinstance(event, Reading) for one in event.sightings
        ]
        speed = self.frames.buffer.mileage.forward / (sum(step.moving for step in self.frames.steps) or 1.0)
        new_map = NewMap(looks_like_a_scanner(sightings), speed) if mapping else None
        self._prior = starting_belief(filtered.settings, new_map)
        self._values: dict[str, Array] = {}
        self._lenience = [*_LENIENCE]

    def values(self, block: Block, key: int | Array) -> Array:
        """Of a block's states at these keyframes. What has not been solved for is as the filter left it."""
        if block.name not in self._values:
            known = self.localizer.bank.belief if block.is_calibration else self._prior
            self._values[block.name] = np.tile(known.values(block), (len(self.frames.steps) // SPAN + 1, 1))
        return np.asarray(self._values[block.name][key // SPAN])

    def tie(self, ties: Sequence[Tie]) -> None:
        """Say which measurements count."""
        uses: dict[str, set[int]] = defaultdict(set, {ODOMETRY.name: {0, len(self.frames.steps) // SPAN}})
        blocks = {ODOMETRY.name: ODOMETRY}
        for look, _, measurement in ties:
            for block in measurement.blocks():
                blocks[block.name] = block
                uses[block.name].add(look.key // SPAN)
        self.ties, self._blocks = ties, [*blocks.values()]
        self._unknowns = Unknowns(
            self.frames.steps, {self._prior.layout.prior(blocks[n]): uses[n] for n in blocks}
        )
        self._batches = [
            (
                batch,
                np.array(
                    [self._unknowns.of(ties[n].look.key, ties[n].measurement.blocks()) for n in batch.members]
                ),
            )
            for batch in batches([tie.measurement for tie in ties])
        ]

    def step(self) -> bool:
        """True once it has settled."""
        from scipy.sparse import diags, identity, vstack

        unknowns, x = self._unknowns, self._vector()
        measured = [terms.measurement_terms(x, *each)[0] for each in self._batches]
        parts = [
            *measured,
            terms.prior_terms(x, unknowns),
            terms.given_pose_terms(x, unknowns, self.outline.anchors),
        ]
        if self.frames.steps:
            scale = int(unknowns.columns[self._blocks[1].name][0, 0]) if self.mapping and self.ties else None
            parts.append(
                terms.motion_terms(x, unknowns, stacked(self.frames.steps), self.outline.slack, scale)
            )
        jacobian = vstack([*(part.matrix(len(x)) for part in parts), _DAMPING * identity(len(x))], "csr")
        errors = np.concatenate([*(part.errors.ravel() for part in parts), np.zeros(len(x))])
        weights, left, change = np.ones(len(errors)), errors, np.zeros(len(x))
        lenience, later = self._lenience.pop(0) if self._lenience else 1.0, unknowns.pairs[:, 0]
        for _ in range(_REWEIGHTINGS):
            start = 0
            for part in measured:
                own, axes = slice(start, start := start + part.errors.size), part.errors.shape[1]
                scores = (left[own].reshape(-1, axes) ** 2).sum(axis=1)
                weights[own] = (lenience * student_t.inflation(scores / lenience, axes)).repeat(axes) ** -0.5
            # A persistent error has heavy tails too: the larger it is, the more freely it changes.
            scores = (x + change)[later] ** 2 * unknowns.persistent[later]
            weights[start : start + len(later)] = np.maximum(student_t.inflation(scores, 1), 1.0) ** -0.5
            weighted = diags(weights) @ jacobian
            self._normal = Normal(weighted, unknowns.spans, unknowns.width)
            change = self._normal.solve(weighted.T @ (weights * errors))
            left = errors - jacobian @ change
        moves = np.abs(change[unknowns.poses])
        x += change * _BOLDEST_TURN / max(moves[:, 2].max(), _BOLDEST_TURN)
        self.poses = x[unknowns.poses]
        for name, columns in unknowns.columns.items():
            self._values[name] = np.where(columns < 0, self._values[name], x[columns])
        return bool(moves.max() < _SETTLED) and lenience == 1

    def misfits(self) -> list[tuple[list[float], float]]:
        """Of each tie: its errors, and their score. Errors that persist count as errors here."""
        persistent = self._unknowns.persistent
        x, doubts = (
            self._vector() * (persistent == 0),
            np.divide(1, persistent, where=persistent > 0, out=0 * persistent),
        )
        found: dict[int, tuple[list[float], float]] = {}
        for batch, columns in self._batches:
            (errors, values, _), sigmas = terms.measurement_terms(x, batch, columns)
            scores = (errors**2 / (1 + (values**2 * doubts[columns][:, None]).sum(axis=2))).sum(axis=1)
            found.update(
                zip(batch.members, zip((errors * sigmas).tolist(), scores.tolist(), strict=True), strict=True)
            )
        return [found[index] for index in range(len(self.ties))]

    def covariances(self) -> Array:
        """Of each keyframe's pose."""
        spans = self._normal.covariances()
        own = np.stack([spans[:, at : at + 3, at : at + 3] for at in range(0, 3 * SPAN, 3)], axis=1)
        return own.reshape(-1, 3, 3)[: len(self.poses)]

    def landmarks(self) -> list[Landmark]:
        """Those whose places were solved for. A sigma is against the others, since a shift or a turn of
        them all misleads no localiser."""
        blocks = [block for block in self._blocks if block.landmark is not None]
        places = np.reshape([self.values(block, 0) for block in blocks], (-1, 2))
        columns = (
            np.ravel([self._unknowns.columns[block.name][0] for block in blocks]).astype(int)
            - self._unknowns.chain
        )
        covariance = self._normal.border[columns][:, columns]
        if len(places) > 1:
            x, y = (places - places.mean(axis=0)).T
            motions = np.zeros((places.size, 3))
            motions[::2, 0] = motions[1::2, 1] = 1.0
            motions[::2, 2], motions[1::2, 2] = -y, x
            basis = np.linalg.qr(motions)[0]
            for _ in range(2):
                covariance = (covariance - basis @ (basis.T @ covariance)).T
        sigmas = np.sqrt(np.abs(covariance.diagonal()).reshape(-1, 2).mean(axis=1))
        return sorted(
            map(Landmark, [block.landmark or 0 for block in blocks], *places.T.tolist(), sigmas.tolist())
        )

    def calibration(self) -> Belief:
        """The robot's errors, halfway through the drive. Its pose means nothing."""
        belief = self._prior.including(block for block in self._blocks if block.is_calibration)
        tables = [self._unknowns.columns[block.name] for block in belief.layout.blocks]
        columns = np.concatenate(
            [(used := table[table.min(axis=1) >= 0])[len(used) // 2] for table in tables]
        )
        covariance = np.pad(self._normal.covariance_of(columns), (3, 0))
        return Belief(np.pad(self._vector()[columns], (3, 0)), covariance, belief.layout)

    def _vector(self) -> Array:
        x = np.zeros(self._unknowns.size + 1)  # the spare entry takes the values that have no column
        x[self._unknowns.poses] = self.poses
        for block in self._blocks:
            x[self._unknowns.columns[block.name]] = self.values(block, SPAN * np.arange(self._unknowns.spans))
        return x[:-1]
