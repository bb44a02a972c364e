"""What a scenario tells the demo itself. No node reads these."""

from dataclasses import dataclass

from odometry_ros.core.settings import Settings, setting


@dataclass(frozen=True)
class DemoParameters(Settings):
    demo_task: str = setting("route", "What the robot is to do.", choices=("route", "line", "umbmark"))
    demo_brick: bool = setting(False, "Drive through nxt_driver and an emulated brick, on wall time.")
    demo_step: float = setting(
        0.02,
        "The simulator's step. A longer one makes the run quicker.",
        unit="s",
        at_least=0.02,
        at_most=0.1,
    )
