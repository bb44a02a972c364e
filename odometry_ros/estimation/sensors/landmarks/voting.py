"""How the sightings of one reading vote on the pose."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from odometry_ros.core.geometry import wrap
from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.estimation.noise.student_t import THREE_SIGMAS
from odometry_ros.estimation.sensor import FAINT, FAIR, STRONG, SUSPICION, Match, Trust, Vote
from odometry_ros.estimation.sensors.landmarks.model import RangeBearing
from odometry_ros.estimation.sensors.landmarks.outlier_history import OutlierHistory

# Landmarks this many radians apart in one reading pin the pose, whatever doubt there is about the others.
_WIDE_VIEW = 0.4


class SightingVoter(NamedTuple):
    sees_clutter: bool
    """A scanner sees all sorts of things that are not on the map."""
    is_mapping: bool
    disagreeing_ids: frozenset[Hashable] = frozenset()
    """The ids that have disagreed since the last reading that agreed."""
    outliers: OutlierHistory = OutlierHistory()

    def vote(self, matches: Sequence[Match], trust: Trust) -> tuple["SightingVoter", Vote | None]:
        agreeing = [match.measurement.subject() for match in matches if match.agrees]
        disagreeing = [match.measurement.subject() for match in matches if match.errors and not match.agrees]
        # While mapping, what matches nothing is only new.
        unmatched = 0 if self.is_mapping else len(matches) - len(agreeing) - len(disagreeing)
        outliers = self.outliers.after(matches[0].measurement.stamp, agreeing, disagreeing)
        if len(agreeing) > len(disagreeing) + self._chance_matches(unmatched, trust):
            disagreeing_ids: frozenset[Hashable] = frozenset()
            # A lost robot would soon find some landmark with no id where it expects one.
            may_be_chance = trust is Trust.NONE and UNKNOWN_ID in agreeing
            weight = STRONG if _is_wide_view(matches) else FAINT
            vote = None if may_be_chance else Vote(True, weight)
        else:
            disagreeing_ids = self.disagreeing_ids.union(disagreeing)
            weight = _weight_against(disagreeing_ids, bool(agreeing), unmatched)
            against = len(disagreeing) + unmatched
            # A single sighting may have a misread id, so it weighs half as much.
            limit = SUSPICION if against > 1 else SUSPICION / 2
            vote = Vote(False, weight, limit) if against else None
        if outliers is self.outliers and disagreeing_ids == self.disagreeing_ids:
            return self, vote
        return self._replace(disagreeing_ids=disagreeing_ids, outliers=outliers), vote

    def _chance_matches(self, unmatched: int, trust: Trust) -> float:
        """Return how many matches prove nothing beside so many sightings that match no landmark."""
        if unmatched <= 1:
            return 0.0
        if trust is Trust.DOUBTED:  # a chance match or two must not end the doubt
            return min(unmatched, 2.0) if self.sees_clutter else unmatched
        chance = min(unmatched / 2, 2.0)
        return min(chance, 1 + unmatched / 5) if self.sees_clutter else chance


def _weight_against(disagreeing_ids: frozenset[Hashable], others_agree: bool, unmatched: int) -> float:
    """One landmark may have been moved or misread, and one thing with no id may be a passer-by."""
    if len(disagreeing_ids) > 1:
        return STRONG
    if unmatched > 2:
        return FAIR
    return FAINT if unmatched > 1 or (disagreeing_ids and not others_agree) else 0.0


def _is_wide_view(matches: Sequence[Match]) -> bool:
    """Ranges alone have no narrow field of view to mislead them."""
    bearings = []
    for seen, errors, score in matches:
        if errors and score <= THREE_SIGMAS and isinstance(seen, RangeBearing):
            if not seen.aimed:
                return True
            bearings.append(seen.sighting.bearing)
    return any(abs(wrap(bearing - bearings[0])) > _WIDE_VIEW for bearing in bearings[1:])
