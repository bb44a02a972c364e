"""Learn the parts of a variance from the errors that it is meant to describe.

Further reading: Kim and others, "Sequential Mini-Batch Noise Covariance Estimator", 2022,
doi:10.5772/intechopen.108917.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

# The logarithm of a learned variance stays this near to that of the given one.
_LARGEST_LOG = 6.0


class Levels(NamedTuple):
    """Variances that are learned by recursive maximum likelihood, on their logarithms."""

    given: tuple[float, ...]
    variances: tuple[float, ...]
    logs: tuple[float, ...]
    """The logarithm of each variance over the given one."""
    information: tuple[float, ...]
    """The Fisher information about each logarithm."""

    @classmethod
    def start(cls, sigmas: Sequence[float], information: float) -> "Levels":
        given = tuple(sigma * sigma for sigma in sigmas)
        return cls(given, given, (0.0,) * len(given), (information,) * len(given))

    def after(self, scores: Sequence[float], news: Sequence[float], memory: float) -> "Levels":
        """Take one step of Fisher scoring. `memory` caps the information, so that old evidence fades."""
        variances = []
        logs = []
        information = []
        for given, log, known, score, new in zip(
            self.given, self.logs, self.information, scores, news, strict=True
        ):
            known = min(known + new, memory)
            step = min(score / known, 1.0)
            log = min(max(log + step, -_LARGEST_LOG), _LARGEST_LOG)
            variances.append(given * math.exp(log))
            logs.append(log)
            information.append(known)
        return Levels(self.given, tuple(variances), tuple(logs), tuple(information))

    def set_to(self, variances: Sequence[float]) -> "Levels":
        logs = [
            math.log(now / given) if given else 0.0 for now, given in zip(variances, self.given, strict=True)
        ]
        return self._replace(variances=tuple(variances), logs=tuple(logs))
