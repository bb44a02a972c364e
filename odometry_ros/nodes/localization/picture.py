"""What the localiser tells the live page, beyond its pose. It costs nothing while nobody watches."""

from collections.abc import Callable, Sequence
from typing import Any

from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import Landmark, Outcome
from odometry_ros.estimation.engine.timeline import Timeline
from odometry_ros.estimation.findings import sentences
from odometry_ros.nodes.localization.calibration_files import calibration_files
from odometry_ros.nodes.support.base import BaseNode
from odometry_ros.nodes.support.values import PICTURE, ValuePublisher

_ALL_EVERY = 5


class PicturePublisher:
    def __init__(self, node: BaseNode[Any], landmarks: Callable[[], Sequence[Landmark]]) -> None:
        self._output = ValuePublisher(node, PICTURE)
        self._landmarks = landmarks
        self._sent = 0
        self._files = calibration_files(node.parameter_files, node.get_name(), node.settings.localizer)

    def publish(self, timeline: Timeline, mount: Pose) -> None:
        if not self._output.readers:
            self._sent = 0
            return
        is_checking = timeline.localizer.judge.monitor.is_checking
        self._output.send(sightings=_sightings(timeline, mount), checking=is_checking)
        if not self._sent % _ALL_EVERY:
            self._output.send(
                landmarks=[(mark.x, mark.y, mark.id) for mark in self._landmarks()],
                learned=sentences(timeline.localizer, with_given=True),
                calibration_files=self._files,
                problems=[
                    {"code": each.code, "message": each.message, "remedy": each.remedy, "ids": each.ids}
                    for each in timeline.problems()
                ],
            )
        self._sent += 1


def _sightings(timeline: Timeline, mount: Pose) -> dict[str, object]:
    """They are seen from `mount` at `stamp`. Each is range, bearing, id and whether it was used."""
    decisions = timeline.newest_sightings()
    return {
        "stamp": decisions[0].stamp if decisions else 0,
        "mount": mount,
        "seen": [(*each.measured[:3], each.outcome is Outcome.USED) for each in decisions],
    }
