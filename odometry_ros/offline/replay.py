"""Feed a recording to the very timeline that runs live."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Episode
from odometry_ros.core.progress import Progress, unseen
from odometry_ros.core.records import Decision, Estimate, Landmark, Outcome, Sighting
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.engine.localizer import Localizer
from odometry_ros.estimation.findings import sentences
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.gyro_disputes import with_gyro_problems
from odometry_ros.offline.metrics import without_resets


@dataclass(frozen=True)
class Run:
    """What the localizer made of a recording."""

    recording: Recording
    settings: LocalizerSettings
    landmarks: Sequence[Landmark]
    odometry: dict[int, Pose]
    """The odometry's poses by stamp, without resets."""
    estimates: list[Estimate]
    decisions: list[Decision]
    localizer: Localizer
    """It has the robot's errors and noise levels as they were known in the end."""
    smoothed: bool = False
    problems: Sequence[Episode] = ()

    @functools.cached_property
    def by_sensor(self) -> dict[str, list[Decision]]:
        """The decisions, by the name of the sensor's model. Sightings are under `landmarks`."""
        groups = defaultdict(list)
        for one in self.decisions:
            groups["landmarks" if type(one.measured) is Sighting else one.measured.name].append(one)
        return dict(groups)

    @property
    def sightings(self) -> list[Decision]:
        return self.by_sensor.get("landmarks", [])

    @property
    def adrift(self) -> bool:
        """Whether nothing ties the track to the frame of a map or of the truth."""
        own_map = self.localizer.site.is_new_map and not self.recording.has_fixes
        placed = not own_map and any(one.outcome is Outcome.USED for one in self.decisions)
        return not (self.settings.initial_pose or self.recording.given_poses or placed)

    @property
    def wants_fixes(self) -> bool:
        """Whether the user gave fixes or asked for them, though none may be of use."""
        recording = self.recording
        return (
            self.settings.use_gnss or bool({"fix", "gnss"} & recording.sources.keys()) or recording.has_fixes
        )

    @property
    def learned(self) -> list[str]:
        return sentences(self.localizer)


def localise(
    recording: Recording,
    settings: LocalizerSettings,
    landmarks: Sequence[Landmark],
    progress: Progress = unseen,
) -> Run:
    # With nothing seen, a map would only keep the localizer waiting for a first fix.
    known = landmarks if recording.has_sightings else []
    if recording.tag_size:  # the diagnosis can then give a tag's true size in metres
        known = [mark._replace(size=mark.size or recording.tag_size) for mark in known]
    timeline = make_timeline(settings, known, has_fixes=recording.has_fixes, draws_map=recording.draws_map)
    events = recording.events()
    timeline.add_recording(progress(events, len(events), "localising"))
    timeline.finish()
    results = timeline.take_settled()
    samples = recording.odometry
    if timeline.localizer.odometry.was_reset:
        odometry = without_resets(samples)
    else:
        odometry = {sample.stamp: sample.pose for sample in samples}
    return Run(
        recording,
        settings,
        landmarks,
        odometry,
        estimates=[one for one in results if type(one) is Estimate],
        decisions=[one for one in results if type(one) is Decision],
        localizer=timeline.localizer,
        problems=with_gyro_problems(timeline, recording.gyro.problems if recording.gyro else ()),
    )
