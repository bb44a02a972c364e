"""The sensors that have been heard, each in its latest state."""

from collections.abc import Callable, Iterator
from typing import Any

from odometry_ros.core.records import SensorId
from odometry_ros.estimation.sensor import Sensor
from odometry_ros.estimation.state import Belief

SensorMaker = Callable[[Any, int, Belief], Sensor]
"""It takes a sensor's first event, how many of that kind there are already, and the belief."""

_MOST_OF_A_KIND = 8


class Roster:
    """Its table is replaced and never changed in place, so a shallow copy is a checkpoint."""

    def __init__(self, make: SensorMaker) -> None:
        self._make = make
        self._sensors: dict[SensorId, Sensor] = {}

    def __iter__(self) -> Iterator[Sensor]:
        return iter(self._sensors.values())

    def of(self, event: Any, belief: Belief) -> Sensor:
        """A detector that keeps inventing frames must not fill the state, so the last sensor takes those."""
        sensor_id = event.sensor_id
        if sensor := self._sensors.get(sensor_id):
            return sensor
        same_kind = [sensor for sensor in self if sensor.id.name == sensor_id.name]
        if len(same_kind) >= _MOST_OF_A_KIND:
            return same_kind[-1]
        self.keep(self._make(event, len(same_kind), belief))
        return self._sensors[sensor_id]

    def keep(self, sensor: Sensor) -> None:
        self._sensors = self._sensors | {sensor.id: sensor}

    def longest_delay(self, belief: Belief) -> int:
        return max([sensor.delay(belief) for sensor in self._sensors.values()], default=0)
