"""What the faults of a stream are called."""

from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.core.streams import StreamCheck
from odometry_ros.estimation.diagnosis.sentences import called, clock_offset


def stream_problems(sensor: SensorId, check: StreamCheck, now: int) -> list[Problem]:
    """Return what is wrong with a sensor's stream."""
    if check.on_another_clock:
        return [clock_offset(sensor, check.lead / SECOND)]
    if check.is_silent(now):
        message = f"Nothing comes from {called(sensor)} any more."
        return [Problem(f"few_{sensor.name}", message, "Check its cable, and that its driver still runs.")]
    if check.frozen:
        message = (
            f"The same values keep coming from {called(sensor)}, although odometry says that the robot moves."
        )
        remedy = (
            "Restart the sensor and its driver, and have it send nothing when it has nothing new. "
            "If the robot really stands still, its wheels are spinning."
        )
        return [Problem("sensor_frozen", message, remedy, Effect.NO_NEWS)]
    return []
