"""Notice that a landmark which used to agree now keeps disagreeing, while others in view still agree."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from odometry_ros.core.records import SECOND, UNKNOWN_ID

# A landmark has moved once it has disagreed for this long.
_LASTING = 3 * SECOND // 2


class SeenMove(NamedTuple):
    """This says when a landmark became an outlier for good."""

    stamp: int
    id: Hashable


class OutlierHistory(NamedTuple):
    trusted: frozenset[Hashable] = frozenset()
    """The landmarks that have agreed with the pose."""
    since: Mapping[Hashable, int] = {}
    """When each of those began to disagree."""
    latest: SeenMove | None = None

    def after(
        self, stamp: int, agreeing: Sequence[Hashable], disagreeing: Sequence[Hashable]
    ) -> "OutlierHistory":
        if not (disagreeing or self.since) and self.trusted.issuperset(agreeing):
            return self
        trusted = self.trusted.union(agreeing)
        since = {number: start for number, start in self.since.items() if number not in agreeing}
        is_one_against_many = len(disagreeing) == 1 and len(agreeing) > 1
        suspect = disagreeing[0] if is_one_against_many else UNKNOWN_ID
        if suspect != UNKNOWN_ID and suspect in trusted:
            start = since.setdefault(suspect, stamp)
            if stamp - start > _LASTING:
                del since[suspect]
                return OutlierHistory(trusted - {suspect}, since, SeenMove(stamp, suspect))
        return OutlierHistory(trusted, since, self.latest)
