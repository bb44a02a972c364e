"""What a mistake in the fixes is called."""

import math

from odometry_ros.core.geometry import wrap
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.estimation.diagnosis.explanations import Explanation
from odometry_ros.estimation.diagnosis.setups import Term
from odometry_ros.estimation.sensors.track_witness import TrackWitness


class FixWitness(TrackWitness):
    def describe(self, explanation: Explanation) -> Problem | None:
        assert explanation.after
        setup = explanation.after.setup
        if explanation.name == "mirrored":
            return Problem(
                "fix_mirrored",
                "The fixes turn left when the robot turns right.",
                "Give x east and y north, or x right and y up as seen from above.",
                Effect.CONTRADICTED,
            )
        if explanation.name == "map_scale":
            return Problem(
                "fix_scale",
                f"The fixes move {1 / setup[Term.MAP]:.3g} times as far as the robot does.",
                "Give the fixes in metres.",
                Effect.CONTRADICTED,
            )
        if explanation.name == "mount":
            degrees = abs(math.degrees(wrap(setup[Term.MOUNT])))
            return Problem(
                "fix_heading",
                f"The fixes' heading is {degrees:.0f}° from the direction in which the robot drives forward.",
                "Give radians anticlockwise from the map's x axis, or no heading.",
                Effect.CONTRADICTED,
            )
        return None
