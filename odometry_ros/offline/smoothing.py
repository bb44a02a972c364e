"""Improve on the localiser's run with all that came later: the smoothed track, and a new map."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace

from odometry_ros.core.progress import Progress, unseen
from odometry_ros.core.records import UNKNOWN_ID, Decision, Landmark, Outcome
from odometry_ros.estimation.sensors.landmarks.landmark_map import LandmarkMap
from odometry_ros.estimation.sensors.landmarks.mapping import MAP_FULL
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.smoothing import matching, results, survey
from odometry_ros.estimation.smoothing.keyframes import Filtered
from odometry_ros.estimation.smoothing.smoother import Factor, Smoother
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.replay import Run, localise

_MOST_STEPS = 50
_MOST_ROUNDS = 4
_MOST_NAMED = 12
_UNKNOWN_PLACE = 1e3
"""The sigma, in metres, of a landmark that is to be mapped."""


def smooth(run: Run, progress: Progress = unseen) -> Run:
    """The run must have estimates. Landmarks that the filter mapped count as known."""
    landmarks = [*run.landmarks, *run.localizer.bank.belief.landmarks()]
    smoother = _smoother(run, mapping=False)
    _settle(smoother, matching.as_filtered(smoother, landmarks), progress, "smoothing")
    return _finished(run, smoother, landmarks, progress)


def make_landmark_map(recording: Recording, settings: LocalizerSettings, progress: Progress = unseen) -> Run:
    """The settings must have mapping on. What is left out adds to the recording's warnings."""
    left_out: dict[int, str] = {}
    for remaining in reversed(range(_MOST_ROUNDS)):
        run = localise(_without(recording, left_out), settings, [], progress)
        smoother = _smoother(run, mapping=True)
        filtered = run.localizer.bank.belief.landmarks()
        places = _free(survey.first_places(smoother, filtered))
        _settle(smoother, matching.as_filtered(smoother, places), progress, "mapping")
        if twins := survey.twins(smoother):
            places = _free([mark for mark in smoother.landmarks() if mark.id not in twins])
            _settle(smoother, matching.revised(smoother, places), progress, "mapping")
        unfit = survey.unfit(smoother)
        # What moves has misled the filter, about the noise too, and may make others look unfit.
        moving = {number: why for number, why in unfit.items() if why == survey.MOVING}
        if not (moving and remaining):
            break
        left_out |= moving
    if unfit:
        places = _free([mark for mark in smoother.landmarks() if mark.id not in unfit])
        _settle(smoother, matching.as_filtered(smoother, places), progress, "mapping")
    left_out |= unfit
    run = _finished(run, smoother, _free(smoother.landmarks()), progress)
    decisions = [one for one in run.decisions if getattr(one.measured, "id", None) not in left_out] + [
        Decision(reading.stamp, sighting, Outcome.NOT_ON_MAP)
        for reading in recording.readings
        for sighting in reading.sightings
        if sighting.id in left_out
    ]
    unnamed = any(one.measured.id == UNKNOWN_ID for one in run.sightings)
    run = replace(
        run,
        recording=recording,
        landmarks=smoother.landmarks(),
        decisions=sorted(decisions, key=lambda one: one.stamp),
        # The fit places every id, also those for which the filter had no room.
        problems=[each for each in run.problems if unnamed or each.problem.code != MAP_FULL],
    )
    recording.warnings += _warnings(run.sightings, left_out)
    return run


def _smoother(run: Run, mapping: bool) -> Smoother:
    return Smoother(
        Filtered(run.recording.events(), run.estimates, run.decisions, run.localizer, run.settings), mapping
    )


def _free(landmarks: Sequence[Landmark]) -> list[Landmark]:
    return [mark._replace(sigma=_UNKNOWN_PLACE) for mark in landmarks]


def _settle(smoother: Smoother, ties: Sequence[Factor], progress: Progress, label: str) -> bool:
    smoother.tie(ties)
    return any(smoother.step() for _ in progress(range(_MOST_STEPS), _MOST_STEPS, label))


def _finished(run: Run, smoother: Smoother, landmarks: Sequence[Landmark], progress: Progress) -> Run:
    if not _settle(smoother, matching.revised(smoother, landmarks), progress, "refining"):
        run.recording.warnings.append(
            f"the least-squares fit had not settled after {_MOST_STEPS} steps, so the track may be off; "
            "check the report of a replay without --smooth"
        )
    localizer = copy.copy(run.localizer)
    localizer.bank.restart(smoother.calibration())
    return replace(
        run,
        estimates=results.estimates(smoother, run.estimates, LandmarkMap(landmarks).anywhere),
        decisions=results.decisions(smoother, run.decisions, {mark.id for mark in landmarks}),
        localizer=localizer,
        smoothed=True,
    )


def _without(recording: Recording, ids: Collection[int]) -> Recording:
    readings = [
        reading._replace(sightings=tuple(one for one in reading.sightings if one.id not in ids))
        for reading in recording.readings
    ]
    return replace(recording, readings=readings)


def _warnings(sightings: Sequence[Decision], left_out: dict[int, str]) -> list[str]:
    warnings = []
    seen = {one.measured.id for one in sightings}
    for reason in (survey.MOVING, survey.GHOST, survey.RARE):
        if ids := sorted(number for number, why in left_out.items() if why == reason and number in seen):
            more = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
            names = f"id{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:_MOST_NAMED]))}{more}"
            warnings.append(f"the map leaves out {names}: {reason}")
    return warnings
