"""The sensor for any `Measurement` that needs no work before it is compared, such as a compass's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, compose
from odometry_ros.core.records import Outcome
from odometry_ros.estimation.diagnosis.causes import CLOCK, Cause
from odometry_ros.estimation.diagnosis.explanations import Conclusion
from odometry_ros.estimation.diagnosis.fitting import Work
from odometry_ros.estimation.diagnosis.rigid_fit import WIDTHS
from odometry_ros.estimation.diagnosis.sample import ODOMETRY_MISS, Misses, Sample, Window
from odometry_ros.estimation.diagnosis.travel import Totals
from odometry_ros.estimation.diagnosis.witness import DATA_IN_WINDOW, Testimonies, Witness, thinned
from odometry_ros.estimation.models.measurement import Measurement, Residual, batches
from odometry_ros.estimation.sensor import LocalizerView, Observation, Sensor
from odometry_ros.estimation.state import POSE, Belief


@dataclass(frozen=True)
class PlainSensor(Sensor):
    measures_position: bool

    @classmethod
    def of(cls, first: Measurement, belief: Belief) -> "PlainSensor":
        residuals = _residuals(first, belief.pose, belief)
        return cls(first.sensor_id, PlainWitness(), any(any(each.jacobian[:2]) for each in residuals))

    @property
    def locates(self) -> bool:
        return self.measures_position

    def change(self, event: Measurement, motion: Pose, belief: Belief) -> float:
        """The least change that shows is half a sigma of its noise."""
        before = _residuals(event, belief.pose, belief)
        after = _residuals(event, compose(belief.pose, motion), belief)
        return max(
            abs(_wrapped(new.error - old.error, new.angular)) * 2 / math.sqrt(new.variance)
            for old, new in zip(before, after, strict=True)
            if new.variance > 0
        )

    def observe(self, event: Measurement, view: LocalizerView) -> tuple[Sensor, Observation]:
        belief = view.belief
        residuals = _residuals(event, belief.pose, belief)
        if not all(math.isfinite(each.error) and 0 < each.variance < math.inf for each in residuals):
            return self, Observation(refusals=event.refused(Outcome.INVALID))
        states = [*belief.pose, *(value for block in event.blocks() for value in belief.values(block))]
        return self, Observation([event], testimony=(event, states))


class PlainWitness(Witness):
    """It knows only the measurement's model. So it can name another clock, but no other fault."""

    def window(self, testimonies: Testimonies, totals: Totals) -> Window:
        times = np.array([t for t, _ in testimonies])
        chosen = [testimonies[index] for index in thinned(times, totals, 1.0, DATA_IN_WINDOW)]
        return Window.of(np.array([[t for t, _ in chosen]]), 1.0, totals, [data for _, data in chosen])

    def sample(self, windows: Sequence[Window], totals: Totals, earlier: Conclusion) -> Work[Sample]:
        yield from ()
        return _PlainSample(windows, totals)

    def can_show(self, cause: Cause, sample: Sample) -> bool:
        return cause.name == CLOCK.name


class _PlainSample(Sample):
    effort = 4

    def __init__(self, windows: Sequence[Window], totals: Totals) -> None:
        data = [each for window in windows for each in window.details]
        super().__init__(windows, totals, np.zeros(len(data), int), typical=1.0)
        self._poses = np.array([states[POSE] for _, states in data]).T
        self._batches = [
            (batch, np.array([data[index][1] for index in batch.members]).T)
            for batch in batches([measurement for measurement, _ in data])
        ]

    def misses(self, setups: Array) -> Misses:
        """Gauss-Newton moves each part, starting from where the filter had the robot at its first datum."""
        positions, headings, covered = self.path(setups)
        first = self.starts[self.part]
        arms = (positions - positions[:, first]) / headings[:, first]
        turns = np.angle(headings / headings[:, first])
        origins = np.tile(self._poses[:, None, self.starts], (1, len(setups), 1))
        for width in (math.inf, *WIDTHS):
            x, y, yaw = origins[..., self.part]
            levers = arms * np.exp(1j * yaw)
            poses = np.array([x + levers.real, y + levers.imag, yaw + turns])
            misses, normal, pull = self._linearised(poses, levers)
            weights = covered / (1 + (misses / width) ** 2)
            normal = np.moveaxis(self.sums(normal * weights), (0, 1), (2, 3)) + np.eye(3)
            pull = np.moveaxis(self.sums(pull * weights), 0, 2)
            origins = origins + np.moveaxis(np.linalg.solve(normal, pull[..., None])[..., 0], 2, 0)
        return Misses(misses + 0j, covered)

    def _linearised(self, poses: Array, levers: Array) -> tuple[Array, Array, Array]:
        """Return each datum's miss, and its terms of the normal equations for its part's origin."""
        misses = np.zeros(levers.shape)
        normal = np.zeros((3, 3, *levers.shape))
        pull = np.zeros((3, *levers.shape))
        for batch, states in self._batches:
            members = batch.members
            own = np.repeat(states[:, None], len(levers), axis=1)
            own[POSE] = poses[..., members]
            errors, variances, jacobians = batch.linearise(own)
            slopes = jacobians[:, POSE]
            sigmas = np.sqrt(variances + ODOMETRY_MISS**2 * (slopes**2).sum(axis=1))
            slopes[:, 2] += slopes[:, 1] * levers[:, members].real - slopes[:, 0] * levers[:, members].imag
            errors = errors / sigmas
            slopes = slopes / sigmas[:, None]
            misses[:, members] = np.sqrt((errors**2).sum(axis=0))
            normal[..., members] = (slopes[:, :, None] * slopes[:, None]).sum(axis=0)
            pull[..., members] = (slopes * errors[:, None]).sum(axis=0)
        return misses, normal, pull


def _residuals(measurement: Measurement, pose: Pose, belief: Belief) -> list[Residual]:
    return measurement.compare(pose, [belief.values(block) for block in measurement.blocks()])


def _wrapped(error: float, angular: bool) -> float:
    return math.remainder(error, math.tau) if angular and math.isfinite(error) else error
