"""Learn the parts of a variance from the errors that it is meant to describe."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_MOST = 6.0
_LEAST = -6.0


class Levels(NamedTuple):
    """Variances that are learned by recursive maximum likelihood, on their logarithms."""

    given: tuple[float, ...]
    variances: tuple[float, ...]
    logs: tuple[float, ...]
    information: tuple[float, ...]

    @classmethod
    def start(cls, sigmas: Sequence[float], information: float) -> "Levels":
        given = tuple(sigma * sigma for sigma in sigmas)
        return cls(given, given, (0.0,) * len(given), (information,) * len(given))

    def after(
        self, scores: Sequence[float], news: Sequence[float], dependence: Sequence[float], memory: float
    ) -> "Levels":
        """One step of Fisher scoring. `memory` caps the information, so that old evidence fades.

        Errors that persist hide from the filter, which mistakes them for the pose. So a variance may
        fall below its given value only as far as the sightings are independent.
        """
        variances, logs, information = [], [], []
        rows = zip(self.given, self.logs, self.information, scores, news, dependence, strict=True)
        for given, log, known, score, new, shared in rows:
            known = known + new if known + new < memory else memory
            log += score / known if score < known else 1.0
            least = _LEAST * (1 - shared)
            log = least if log < least else log if log < _MOST else _MOST
            variances.append(given * math.exp(log))
            logs.append(log)
            information.append(known)
        return Levels(self.given, tuple(variances), tuple(logs), tuple(information))


def surprise(squared: float, freedom: float) -> float:
    """Zero on average where an error's variance is right. Student's t keeps wild errors from ruling it."""
    return (1 + 1 / freedom) * (freedom + 1) * squared / (freedom + squared) - 1
