"""What is wrong with each sensor. Its stream, the sensor itself and the diagnosis report to one ledger."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from odometry_ros.core.geometry import Pose
from odometry_ros.core.problems import Effect, Episode, Problem
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.core.streams import Novelty, StreamCheck, Untimely
from odometry_ros.estimation.diagnosis.messages import Advice, Soundness
from odometry_ros.estimation.diagnosis.stream_problems import stream_problems
from odometry_ros.estimation.integrity.ledger import Ledger, Reporter
from odometry_ros.estimation.sensor import Sensor

_NO_STREAM = StreamCheck()


class SensorHealth:
    """Its attributes are replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self._streams: dict[SensorId, StreamCheck] = {}
        self._soundness: dict[SensorId, Soundness] = {}
        self._last_uses: dict[SensorId, tuple[float, float]] = {}
        """For each sensor, the stamp and the odometer at which it was last used."""

    def soundness(self, sensor: SensorId) -> Soundness:
        return self._soundness.get(sensor, Soundness.UNPROVED)

    def repeated(self, sensor: SensorId) -> frozenset[Hashable]:
        """Return the subjects whose values the sensor's last message repeated."""
        return self._streams[sensor].repeated

    def hear_message(
        self, sensor: SensorId, event: Any, odometry: Pose, change: Callable[[Pose], float]
    ) -> Novelty:
        check = self._streams.get(sensor, _NO_STREAM).after(event.stamp, event.contents(), odometry, change)
        self._keep_stream(sensor, check, event.stamp)
        return check.novelty

    def hear_untimely(self, sensor: SensorId, untimely: Untimely) -> None:
        check = self._streams.get(sensor, _NO_STREAM).after_untimely(untimely)
        self._keep_stream(sensor, check, untimely.stamp)

    def notice_silence(self, stamp: int) -> None:
        for sensor, check in self._streams.items():
            if check.is_silent(stamp):
                self._keep_stream(sensor, check, stamp)

    def hear_advice(self, advice: Advice) -> None:
        self._soundness = self._soundness | {advice.sensor: advice.soundness}
        self.ledger = self.ledger.stating(Reporter(advice.sensor, "diagnosis"), advice.problems, advice.stamp)

    def report(self, sensor: SensorId, check: str, problems: Sequence[Problem], stamp: int) -> None:
        """Replace all that this check has said of the sensor."""
        if problems or self.ledger.standing:
            own = [problem._replace(sensor=sensor.name, frame=sensor.frame) for problem in problems]
            self.ledger = self.ledger.stating(Reporter(sensor, check), own, stamp)

    def note(self, incident: Episode) -> None:
        self.ledger = self.ledger.noting(incident)

    def give_new_trial(self, stamp: int) -> None:
        """Use the sensors again whose set-up was found wrong."""
        self.ledger = self.ledger.without(Effect.CONTRADICTED, stamp)

    def spoiled_since(self, before: Ledger, sensors: Sequence[Sensor]) -> list[SensorId]:
        """Return those of the sensors of which something new is known that spoils what they have taught."""
        if self.ledger is before:
            return []
        return [each.id for each in sensors if each.locates and self.ledger.is_worse(each.id, than=before)]

    def take_if_news(self, sensor: SensorId, stamp: int, odometer: float) -> bool:
        """Tell whether the sensor's last message may be used. Unchanged values need some motion first."""
        used_at, odometer_then = self._last_uses.get(sensor, (-math.inf, -math.inf))
        is_unchanged = self._streams[sensor].novelty is Novelty.SAME
        if is_unchanged and (stamp - used_at < SECOND or odometer == odometer_then):
            return False
        self._last_uses = self._last_uses | {sensor: (stamp, odometer)}
        return True

    def forget_uses(self) -> None:
        """The pose has changed, so even unchanged values are news to it."""
        self._last_uses = {}

    def _keep_stream(self, sensor: SensorId, check: StreamCheck, stamp: int) -> None:
        self._streams = self._streams | {sensor: check}
        self.report(sensor, "stream", stream_problems(sensor, check, stamp), stamp)
