"""A filter that calibrates itself can explain almost any mistake away. This notices when it has."""

from odometry_ros.core.problems import Effect, Problem
from odometry_ros.estimation.state import Belief, errors_of


def implausible(belief: Belief) -> Problem | None:
    """Return a problem if an error has been learned that is larger than any real robot's."""
    for name, index, prior in errors_of(belief.layout):
        value = belief.mean.item(index)
        if abs(value - prior.mean) > prior.limit:
            size = f"{value:.2f} {prior.unit}".strip()
            return Problem(
                "implausible_calibration",
                f"The measurements fit only with {name} = {size}, which no real robot has.",
                "Check the wheels' geometry, the sensor's mount and units, and the map.",
                Effect.CONTRADICTED,
            )
    return None
