"""Notice that a landmark which used to agree now keeps disagreeing, while others in view still agree."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from odometry_ros.core.records import SECOND, UNKNOWN_ID

_LASTING = 3 * SECOND // 2


class Outvoted(NamedTuple):
    trusted: frozenset[Hashable] = frozenset()
    since: Mapping[Hashable, int] = {}
    """When each of those began to disagree."""
    latest: tuple[int, Hashable] | None = None
    """The stamp at which one was outvoted, and its id."""

    def after(self, stamp: int, agreeing: Sequence[Hashable], disagreeing: Sequence[Hashable]) -> "Outvoted":
        if not (disagreeing or self.since) and self.trusted.issuperset(agreeing):
            return self
        trusted, latest = self.trusted.union(agreeing), self.latest
        since = {one: start for one, start in self.since.items() if one not in agreeing}
        one = disagreeing[0] if len(disagreeing) == 1 < len(agreeing) else UNKNOWN_ID
        if one != UNKNOWN_ID and one in trusted and stamp - since.setdefault(one, stamp) > _LASTING:
            trusted, latest = trusted - {one}, (stamp, one)
            del since[one]
        return Outvoted(trusted, since, latest)
