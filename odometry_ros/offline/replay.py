"""Feed a recording to the very timeline that the live localiser uses."""

from collections.abc import Sequence
from dataclasses import dataclass

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.estimation.fusion import Fusion
from odometry_ros.estimation.timeline import Timeline
from odometry_ros.formats.recordings import Progress, Recording, unseen
from odometry_ros.geometry import Pose
from odometry_ros.offline.metrics import without_resets
from odometry_ros.records import Estimate, Landmark, Verdict


@dataclass(frozen=True)
class Run:
    """What the localiser made of a recording."""

    recording: Recording
    landmarks: Sequence[Landmark]
    odometry: dict[int, Pose]
    """By stamp, without resets."""
    estimates: list[Estimate]
    verdicts: list[Verdict]
    learned: list[str]
    fusion: Fusion
    """The robot's errors and noise levels, as they were known in the end."""
    smoothed: bool = False


def localise(
    recording: Recording,
    settings: LandmarkEkfParameters,
    landmarks: Sequence[Landmark],
    progress: Progress = unseen,
) -> Run:
    # With nothing seen, a map would only keep the localiser waiting for a first fix.
    has_sightings = any(reading.sightings for reading in recording.readings)
    timeline = Timeline(settings.localiser, landmarks if has_sightings else [])
    events = recording.events()
    settled: list[Estimate | Verdict] = []
    for event in progress(events, len(events), "localising"):
        timeline.add(event)
        settled += timeline.take_settled()
    timeline.finish()
    settled += timeline.take_settled()
    estimates = [one for one in settled if isinstance(one, Estimate)]
    verdicts = [one for one in settled if isinstance(one, Verdict)]
    odometry = without_resets(recording.odometry)
    return Run(recording, landmarks, odometry, estimates, verdicts, timeline.learned(), timeline.fusion)
