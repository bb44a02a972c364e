"""This tells the diagnosis how well a landmark sensor's readings fit the map under any set-up."""

import math
from collections.abc import Sequence

import numpy as np

from odometry_ros.core.problems import Evidence, Point, Problem
from odometry_ros.core.records import UNKNOWN_ID, Landmark
from odometry_ros.estimation.diagnosis.causes import Cause
from odometry_ros.estimation.diagnosis.explanations import (
    CERTAIN,
    Conclusion,
    Explanation,
    Misplacements,
    evidence,
)
from odometry_ros.estimation.diagnosis.fitting import CLOSE, NONSENSE, SetupFit, Work, fit_of, refined
from odometry_ros.estimation.diagnosis.sample import Sample, Window
from odometry_ros.estimation.diagnosis.sentences import unit_of
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN, Term
from odometry_ros.estimation.diagnosis.travel import Totals
from odometry_ros.estimation.diagnosis.witness import Testimonies, Witness
from odometry_ros.estimation.sensors.landmarks import sentences
from odometry_ros.estimation.sensors.landmarks.anonymous import SightingTracker, recognised
from odometry_ros.estimation.sensors.landmarks.misplacements import (
    find_misplacements,
    score_of_either_moved,
    suspects,
)
from odometry_ros.estimation.sensors.landmarks.sample import LandmarkSample, SortedMap, sample_of, transformed
from odometry_ros.estimation.sensors.landmarks.windows import (
    LandmarkTestimony,
    SightingKind,
    WindowDetails,
    jitters,
    table_of,
)

# Bearings that jump by this many radians from one reading to the next are random.
_RANDOM_BEARINGS = 0.25


class LandmarkWitness(Witness):
    def __init__(
        self,
        landmarks: Sequence[Landmark],
        range_scale: float = 0.0,
        bearing_offset: float = 0.0,
        delay: float = 0.0,
    ) -> None:
        """The errors are those that the user gave."""
        self.delay = delay
        self._map = SortedMap.of(landmarks)
        self._ids = frozenset(landmark.id for landmark in landmarks)
        self._range_scale = range_scale
        self._bearing_offset = bearing_offset

    def continues(self, last: LandmarkTestimony, new: LandmarkTestimony) -> bool:
        return last.moved == new.moved

    def window(self, testimonies: Testimonies, totals: Totals) -> Window | None:
        tracker = SightingTracker()
        readings = []
        for t, (reading, _) in testimonies:
            is_anonymous = reading.sightings[0].id == reading.sightings[-1].id == UNKNOWN_ID
            has_ids = self._ids and not is_anonymous
            readings.append((t, reading if has_ids else tracker.label(reading)))
        table = table_of(readings, self._ids, totals, self._map.size)
        if table is None:
            return None
        rows, kind = table
        # These are views, so the table takes the corrections. What was not measured gets a neutral value.
        _, ids, ranges, bearings, *_ = rows
        ranges[:] = self._map.size if kind is SightingKind.BEARINGS else ranges / (1 + self._range_scale)
        bearings[:] = 0.0 if kind is SightingKind.RANGES else bearings - self._bearing_offset
        _, last = testimonies[-1]
        details = WindowDetails(kind, bool(ids[0] < 0), last.reading.mount, *jitters(readings), last.moved)
        return Window.of(rows, float(ranges.mean()), totals, details)

    def sample(self, windows: Sequence[Window], totals: Totals, earlier: Conclusion) -> Work[Sample]:
        """What was seen before a landmark was moved would only hide the move, so it is left out."""
        latest = windows[-1].details
        alike = [each for each in windows if each.details.goes_with(latest)]
        if latest.anonymous:
            # Only ids can show a mistake in the map. Any other shows as well without them.
            of_map = any(not sample_of(each.before).anonymous for each in earlier.mistakes)
            for window in reversed(alike[-2:]):
                alone = LandmarkSample([window], totals, self._map)
                if named := (yield from recognised(alone, earlier.ordinary, even_as_given=of_map)):
                    return LandmarkSample([named], totals, self._map)
        return LandmarkSample(alike, totals, self._map)

    def can_show(self, cause: Cause, sample: Sample) -> bool:
        """Bearings in the wrong unit have the wrong spread. Squeezed together, any would fit from afar."""
        assert isinstance(sample, LandmarkSample)
        factor = abs(cause.fixed.get(Term.BEARING, 1))
        widest = np.abs(sample.bearings).max()
        if (factor < 1 and widest < math.pi) or (factor > 1 and widest * factor > 7):
            return False
        if cause.name == "backwards" and sample.kind is SightingKind.RANGES:
            return False
        # Some other pair of landmarks is often as far apart, so shifted ids must fit three.
        shifted_ids = sample.known.ids[sample.landmarks_seen()] + cause.fixed.get(Term.ID_SHIFT, 0)
        if Term.ID_SHIFT in cause.terms and np.isin(shifted_ids, sample.known.ids).sum() < 3:
            return False
        # A misread id puts two landmarks on one spot, and a map that is shrunk to a point fits that.
        two_commonest = np.sort(np.bincount(sample.group))[-2:]
        if cause.terms & {Term.RANGE, Term.MAP} and two_commonest.min() < 4:
            return False
        return super().can_show(cause, sample)

    def has_suspects(self, fit: SetupFit) -> Work[bool]:
        if len(suspects(sample_of(fit), fit)):
            return True
        return (yield from _joined_with_suspects(fit)) is not None

    def misplaced(self, given: SetupFit, standing: Sequence[Explanation]) -> Work[Misplacements]:
        found = yield from find_misplacements(given, standing)
        score_of_pair = yield from score_of_either_moved(given)
        found = found._replace(score=max(found.score, score_of_pair))
        joined = None if found.explanations else (yield from _joined_with_suspects(given))
        if joined:
            joined_fit = yield from refined(joined, AS_GIVEN, given.setup)
            of_long_drive = yield from find_misplacements(joined_fit, ())
            if of_long_drive.fit.level < CLOSE:
                return found._replace(explanations=of_long_drive.explanations)
        return found

    def unexplained(self, given: SetupFit) -> Work[list[Explanation]]:
        """Say which part of the data still agrees. With no ids, the sensor may only see people walk."""
        sample = sample_of(given)
        if sample.anonymous or given.sense > -CERTAIN:
            return []
        lasting = yield from evidence(given, NONSENSE * sample.weights, like_slip=True)
        seen = len(sample.landmarks_seen())
        if sample.kind is SightingKind.POINTS:
            ranges = yield from fit_of(sample.ranges_only(), AS_GIVEN)
            ranges_fit_exactly = seen >= 5 and ranges.level < CLOSE and lasting > 2 * CERTAIN
            bearings_are_random = ranges.sense > 0 and sample.bearing_jitter > _RANDOM_BEARINGS
            if ranges_fit_exactly or bearings_are_random:
                return [Explanation("scrambled", given)]
            if seen >= 3 and (yield from fit_of(sample.without_map(), given.setup)).level < 2 * CLOSE:
                return [Explanation("other_map", given)]
        return [Explanation("unknown", given)] if lasting > 3 * CERTAIN else []

    def favours(self, explanation: Explanation) -> bool:
        """People draw maps in other units more often than sensors measure in them."""
        fit = explanation.after
        return bool(fit and explanation.name == "map_scale" and unit_of(fit.setup[Term.MAP]))

    def describe(self, explanation: Explanation) -> Problem | None:
        return sentences.describe(explanation, self._range_scale, self.delay)

    def illustrated(self, problem: Problem, explanation: Explanation) -> Problem:
        sample = sample_of(explanation.before)
        if sample.anonymous:
            return problem
        before, landmarks_before = _on_map(explanation.before)
        after, landmarks_after = _on_map(explanation.after) if explanation.after else ((), ())
        ids = tuple(sample.ids.astype(int).tolist())
        return problem._replace(evidence=Evidence(ids, before, after, landmarks_before, landmarks_after))


def _joined_with_suspects(fit: SetupFit) -> Work[LandmarkSample | None]:
    """A landmark that is seen with only one or two others hides its move by turning its window's fit.

    Good odometry can tie all windows together, which shows the move. Return the sample so joined, if it does.
    """
    sample = sample_of(fit)
    sees_many_at_once = sample.group.max() >= 4 * len(sample.windows)
    if sample.anonymous or len(sample.windows) < 2 or sees_many_at_once:
        return None
    joined = sample.joined()
    joined_fit = yield from fit_of(joined, fit.setup)
    return joined if joined_fit.sense > 0 and len(suspects(joined, joined_fit)) else None


def _on_map(fit: SetupFit) -> tuple[tuple[Point, ...], tuple[tuple[int, float, float], ...]]:
    """Return where the sightings fall on the map under this fit, and where its landmarks are."""
    sample = sample_of(fit)
    setups = fit.setup[None]
    (points,) = transformed(sample.known.points, setups)
    rows, _ = sample.known.rows(sample.ids + fit.setup[Term.ID_SHIFT])
    seen = points[rows] + sample.place(setups).offsets[0]
    return (
        tuple(zip(seen.real.tolist(), seen.imag.tolist(), strict=True)),
        tuple(zip(sample.known.ids.tolist(), points.real.tolist(), points.imag.tolist(), strict=True)),
    )
