"""What a mistake in a laser's set-up is called. No scan shows how the laser faces; only motion does.

A turned mount shows after 0.5 to 1 m of driving. A map with a wrong resolution is only a `wrong_map`.
"""

import math

from odometry_ros.core.geometry import wrap
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.estimation.diagnosis.causes import Cause
from odometry_ros.estimation.diagnosis.explanations import Explanation
from odometry_ros.estimation.diagnosis.sample import Sample
from odometry_ros.estimation.diagnosis.setups import Term
from odometry_ros.estimation.sensors.track_witness import TrackWitness

MIRRORED = Problem(
    "map_mirrored",
    "The scans fit the map best as mirror images: the laser is upside down, or the map is mirrored.",
    "If it is upside down, give it a roll of 180° in TF. Else check its driver, and the map's image.",
    Effect.CONTRADICTED,
)


class ScanWitness(TrackWitness):
    def can_show(self, cause: Cause, sample: Sample) -> bool:
        """Scans that fit the map have shown that its scale is right."""
        return super().can_show(cause, sample) and Term.MAP not in cause.terms

    def favours(self, explanation: Explanation) -> bool:
        """Only in a symmetric place can mirrored scans fit the map."""
        return explanation.name != "mirrored"

    def describe(self, explanation: Explanation) -> Problem | None:
        assert explanation.after
        if explanation.name == "mirrored":
            return MIRRORED
        if explanation.name == "mount":
            angle = wrap(explanation.after.setup[Term.MOUNT])
            side = "left" if angle > 0 else "right"
            message = f"The laser faces {abs(math.degrees(angle)):.0f}° further {side} than its mount says."
            remedy = f"Add {angle:.2f} rad to the laser's yaw in TF, or in sensor_pose."
            return Problem("sensor_mount", message, remedy, Effect.CONTRADICTED)
        return None
