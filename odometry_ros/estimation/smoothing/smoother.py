"""Move poses, errors and landmarks until they fit all measurements, by reweighted Gauss-Newton.

Further reading: Dellaert, "Factor Graphs and GTSAM: A Hands-on Introduction", 2012.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.records import Decision, Landmark, Reading
from odometry_ros.estimation.calibration import NewMap, starting_belief
from odometry_ros.estimation.models.measurement import Measurement, batches, stacked
from odometry_ros.estimation.models.odometry import ODOMETRY
from odometry_ros.estimation.noise import student_t
from odometry_ros.estimation.sensors.landmarks.model import looks_like_a_scanner
from odometry_ros.estimation.smoothing import terms
from odometry_ros.estimation.smoothing.keyframes import Filtered, KeyframeEvent, Keyframes
from odometry_ros.estimation.smoothing.outline import InitialGuess
from odometry_ros.estimation.smoothing.solver import NormalEquations
from odometry_ros.estimation.smoothing.unknowns import SPAN, Unknowns
from odometry_ros.estimation.state import POSE, YAW, Belief, Block

# In metres or radians: a step this small ends the search, and a turn this large is cut short.
_SETTLED = 0.003
_LONGEST_TURN = 0.7
# This holds whatever nothing measures, such as a landmark with all its sightings refused.
_DAMPING = 1e-3
_REWEIGHTINGS = 2
# From a rough start, nearly every measurement of a precise sensor looks like an outlier. So the first steps
# take its variances as this many times larger (graduated non-convexity).
_LENIENCE = 1000.0, 100.0, 30.0, 10.0, 3.0


class Factor(NamedTuple):
    """A measurement that counts, and what the filter had decided about it."""

    source: KeyframeEvent
    decision: Decision
    measurement: Measurement


class Smoother:
    def __init__(self, filtered: Filtered, mapping: bool) -> None:
        self.mapping = mapping
        self.localizer = filtered.localizer
        self.filtered = filtered
        self.frames = Keyframes(filtered)
        self.guess = InitialGuess(self.frames, filtered)
        self.poses = np.array(self.guess.poses)
        """Each keyframe has a row. Headings are not wrapped."""
        sightings = [
            one for event in filtered.events if isinstance(event, Reading) for one in event.sightings
        ]
        seconds_driven = sum(step.moving for step in self.frames.steps)
        speed = self.frames.buffer.mileage.forward / (seconds_driven or 1.0)
        new_map = NewMap(looks_like_a_scanner(sightings), speed) if mapping else None
        self._prior = starting_belief(filtered.settings, new_map)
        self._values: dict[str, Array] = {}
        self._lenience = [*_LENIENCE]

    def values(self, block: Block, key: int | Array) -> Array:
        """Return a block's states at these keyframes. What was not solved for is as the filter left it."""
        if block.name not in self._values:
            known = self.localizer.bank.belief if block.is_calibration else self._prior
            self._values[block.name] = np.tile(known.values(block), (len(self.frames.steps) // SPAN + 1, 1))
        return np.asarray(self._values[block.name][key // SPAN])

    def tie(self, factors: Sequence[Factor]) -> None:
        """Say which measurements count."""
        uses: dict[str, set[int]] = defaultdict(set, {ODOMETRY.name: {0, len(self.frames.steps) // SPAN}})
        blocks = {ODOMETRY.name: ODOMETRY}
        for source, _, measurement in factors:
            for block in measurement.blocks():
                blocks[block.name] = block
                uses[block.name].add(source.key // SPAN)
        self.factors = factors
        self._blocks = list(blocks.values())
        priors = {self._prior.layout.prior(block): uses[block.name] for block in self._blocks}
        self._unknowns = Unknowns(self.frames.steps, priors)
        self._batches = []
        for batch in batches([factor.measurement for factor in factors]):
            members = [factors[index] for index in batch.members]
            columns = [self._unknowns.of(each.source.key, each.measurement.blocks()) for each in members]
            self._batches.append((batch, np.array(columns)))

    def step(self) -> bool:
        """Take one Gauss-Newton step, and tell whether the fit has settled."""
        unknowns = self._unknowns
        lenience = self._lenience.pop(0) if self._lenience else 1.0
        x = self._vector()
        change = self._robust_change(x, lenience)
        moves = np.abs(change[unknowns.poses])
        x += change * _LONGEST_TURN / max(moves[:, YAW].max(), _LONGEST_TURN)
        self.poses = x[unknowns.poses]
        for name, columns in unknowns.columns.items():
            self._values[name] = np.where(columns < 0, self._values[name], x[columns])
        return bool(moves.max() < _SETTLED) and lenience == 1

    def _robust_change(self, x: Array, lenience: float) -> Array:
        """Linearise at `x`, and solve that problem by iteratively reweighted least squares."""
        from scipy.sparse import diags, identity, vstack

        unknowns = self._unknowns
        measured = []
        for batch, columns in self._batches:
            part, _ = terms.measurement_terms(x, batch, columns)
            measured.append(part)
        parts = [*measured, terms.prior_terms(x, unknowns), *self._pose_terms(x)]
        jacobian = vstack([*(part.matrix(len(x)) for part in parts), _DAMPING * identity(len(x))], "csr")
        errors = np.concatenate([*(part.errors.ravel() for part in parts), np.zeros(len(x))])
        change = np.zeros(len(x))
        for _ in range(_REWEIGHTINGS):
            weights = self._weights(measured, errors - jacobian @ change, x + change, lenience)
            weighted = diags(weights) @ jacobian
            self._normal = NormalEquations(weighted, unknowns.spans, unknowns.width)
            change = self._normal.solve(weighted.T @ (weights * errors))
        return change

    def _pose_terms(self, x: Array) -> list[terms.Terms]:
        """Return the terms of the given poses and of the odometry."""
        unknowns = self._unknowns
        given = terms.given_pose_terms(x, unknowns, self.guess.anchors)
        if not self.frames.steps:
            return [given]
        range_scale = None
        if self.mapping and self.factors:
            first_sensor = self._blocks[1]  # it follows the odometry, and its first state is the range scale
            range_scale = int(unknowns.columns[first_sensor.name][0, 0])
        steps = stacked(self.frames.steps)
        return [given, terms.motion_terms(x, unknowns, steps, self.guess.slack, range_scale)]

    def _weights(self, measured: Sequence[terms.Terms], errors: Array, x: Array, lenience: float) -> Array:
        """Return Student's t weights for the rows. Those of the measurements come first, then the priors'."""
        weights = np.ones(len(errors))
        start = 0
        for part in measured:
            rows = slice(start, start + part.errors.size)
            _, axes = part.errors.shape
            scores = (errors[rows].reshape(-1, axes) ** 2).sum(axis=1)
            inflation = lenience * student_t.inflation(scores / lenience, axes)
            weights[rows] = inflation.repeat(axes) ** -0.5
            start = rows.stop
        # A persistent error has heavy tails too: the larger it is, the more freely it changes.
        later, _ = self._unknowns.pairs.T
        scores = x[later] ** 2 * self._unknowns.persistent[later]
        weights[start : start + len(later)] = np.maximum(student_t.inflation(scores, 1), 1.0) ** -0.5
        return weights

    def misfits(self) -> list[tuple[list[float], float]]:
        """Return each factor's errors and their score. Errors that persist count as errors here."""
        information = self._unknowns.persistent
        persists = information > 0
        x = np.where(persists, 0.0, self._vector())
        variances = np.zeros(len(x))
        variances[persists] = 1 / information[persists]
        found = {}
        for batch, columns in self._batches:
            part, sigmas = terms.measurement_terms(x, batch, columns)
            persistent_variances = (part.values**2 * variances[columns][:, None]).sum(axis=2)
            scores = (part.errors**2 / (1 + persistent_variances)).sum(axis=1)
            errors = part.errors * sigmas
            for index, own_errors, score in zip(batch.members, errors.tolist(), scores.tolist(), strict=True):
                found[index] = own_errors, score
        return [found[index] for index in range(len(self.factors))]

    def covariances(self) -> Array:
        """Return the covariance of each keyframe's pose."""
        spans = self._normal.covariances()
        own = np.stack([spans[:, at : at + 3, at : at + 3] for at in range(0, 3 * SPAN, 3)], axis=1)
        return own.reshape(-1, 3, 3)[: len(self.poses)]

    def landmarks(self) -> list[Landmark]:
        """Return the landmarks whose places were solved for.

        A sigma is against the others, since a shift or a turn of them all misleads no localiser.
        """
        blocks = {block.landmark: block for block in self._blocks if block.landmark is not None}
        places = np.reshape([self.values(block, 0) for block in blocks.values()], (-1, 2))
        columns = np.ravel([self._unknowns.columns[block.name][0] for block in blocks.values()])
        in_border = columns.astype(int) - self._unknowns.chain
        covariance = self._normal.border[in_border][:, in_border]
        if len(places) > 1:
            covariance = _without_rigid_motion(covariance, places)
        sigmas = np.sqrt(np.abs(covariance.diagonal()).reshape(-1, 2).mean(axis=1))
        rows = zip(blocks, places.tolist(), sigmas.tolist(), strict=True)
        return sorted(Landmark(number, x, y, sigma) for number, (x, y), sigma in rows)

    def calibration(self) -> Belief:
        """Return the robot's errors, halfway through the drive. The belief's pose means nothing."""
        belief = self._prior.including(block for block in self._blocks if block.is_calibration)
        halfway = []
        for block in belief.layout.blocks:
            by_span = self._unknowns.columns[block.name]
            used = by_span[by_span.min(axis=1) >= 0]
            halfway.append(used[len(used) // 2])
        columns = np.concatenate(halfway)
        mean = np.pad(self._vector()[columns], (POSE.stop, 0))
        covariance = np.pad(self._normal.covariance_of(columns), (POSE.stop, 0))
        return Belief(mean, covariance, belief.layout)

    def _vector(self) -> Array:
        x = np.zeros(self._unknowns.size + 1)  # the spare entry takes the values that have no column
        x[self._unknowns.poses] = self.poses
        for block in self._blocks:
            x[self._unknowns.columns[block.name]] = self.values(block, SPAN * np.arange(self._unknowns.spans))
        return x[:-1]


def _without_rigid_motion(covariance: Array, places: Array) -> Array:
    """Project a common shift and a common turn out of the covariance of these places."""
    x, y = (places - places.mean(axis=0)).T
    along_x = np.tile([1.0, 0.0], len(places))
    along_y = np.tile([0.0, 1.0], len(places))
    turn = np.column_stack([-y, x]).ravel()
    basis, _ = np.linalg.qr(np.column_stack([along_x, along_y, turn]))
    for _ in range(2):  # once from each side
        covariance = (covariance - basis @ (basis.T @ covariance)).T
    return covariance
