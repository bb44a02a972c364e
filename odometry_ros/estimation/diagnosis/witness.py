"""What the diagnosis asks of each kind of sensor."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.problems import Problem
from odometry_ros.estimation.diagnosis.causes import Cause
from odometry_ros.estimation.diagnosis.explanations import Conclusion, Explanation, Misplacements
from odometry_ros.estimation.diagnosis.fitting import SetupFit, Work
from odometry_ros.estimation.diagnosis.sample import Sample, Window
from odometry_ros.estimation.diagnosis.travel import Totals

Testimonies = Sequence[tuple[float, Any]]
"""Each is a time in seconds, and what the sensor gave as its `Observation.testimony`."""
DATA_IN_WINDOW = 40


class Witness:
    """It says how badly one sensor's data fit under any set-up. It remembers nothing."""

    delay = 0.0
    """The sensor's delay in seconds, as the user gave it."""

    def window(self, testimonies: Testimonies, totals: Totals) -> Window | None:
        """Return None if they hold nothing that can be compared with the map."""
        raise NotImplementedError

    def sample(self, windows: Sequence[Window], totals: Totals, earlier: Conclusion) -> Work[Sample]:
        """Join the windows, or the latest of them that go together."""
        raise NotImplementedError

    def continues(self, last: Any, new: Any) -> bool:
        """Tell whether two testimonies in a row may share a window."""
        return True

    def can_show(self, cause: Cause, sample: Sample) -> bool:
        return cause.terms <= sample.terms

    def favours(self, explanation: Explanation) -> bool:
        """Tell whether, with this sensor, it is likelier than others that fit as well."""
        return False

    def describe(self, explanation: Explanation) -> Problem | None:
        """Put an explanation into words, unless the general ones will do."""
        return None

    def illustrated(self, problem: Problem, explanation: Explanation) -> Problem:
        return problem

    def has_suspects(self, fit: SetupFit) -> Work[bool]:
        """Tell whether some single things on the map fit badly, although the whole may fit well."""
        yield from ()
        return False

    def misplaced(self, given: SetupFit, standing: Sequence[Explanation]) -> Work[Misplacements]:
        yield from ()
        return Misplacements([], 0.0, given)

    def unexplained(self, given: SetupFit) -> Work[list[Explanation]]:
        """Say what is known of data that no correction mends. By default they are not held against it."""
        yield from ()
        return []


def thinned(times: Array, totals: Totals, typical: float, wanted: int) -> Sequence[int]:
    """Choose so many of the times, mostly from those at which the robot moved, and always the last."""
    if len(times) <= wanted:
        return range(len(times))
    moving = np.diff(totals.motion(times, typical)) > 1e-4
    worth = np.cumsum(np.where(moving, 1.0, 0.1))
    # Multiples of the golden ratio fall evenly, and never in step with a sensor that takes things in turn.
    scatter = np.arange(wanted - 1) * 0.618034 % 1
    return sorted({*np.searchsorted(worth, scatter * worth[-1]).tolist(), len(times) - 1})
