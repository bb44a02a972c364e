"""Wheel odometry, landmark localisation and path following for small wheeled robots.

The names in `__all__` are the Python API, which docs/python.md explains. All modules are internal.
"""

from typing import TYPE_CHECKING

__all__ = [
    "DriveError",
    "Fix",
    "InputError",
    "Landmark",
    "Localizer",
    "Map",
    "Pose",
    "Robot",
    "Scan",
    "Sighting",
    "Simulation",
    "Track",
    "Update",
    "load_map",
    "make_map",
    "plan_path",
    "replay",
    "simulate",
    "smooth_path",
]

if TYPE_CHECKING:
    from odometry_ros.api.arguments import load_map
    from odometry_ros.api.localizer import Localizer, Update
    from odometry_ros.api.paths import plan_path, smooth_path
    from odometry_ros.api.robot import Robot
    from odometry_ros.api.runs import Map, Track, make_map, replay
    from odometry_ros.api.simulation import Simulation, simulate
    from odometry_ros.api.values import Fix, Scan
    from odometry_ros.core.errors import DriveError, InputError
    from odometry_ros.core.geometry import Pose
    from odometry_ros.core.records import Landmark, Sighting
else:

    def __getattr__(name: str) -> object:
        """The API is loaded at its first use, so that the command line starts without numpy."""
        if name not in __all__:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        from odometry_ros.api import arguments, localizer, paths, robot, runs, simulation

        modules = arguments, localizer, paths, robot, runs, simulation
        return next(vars(module)[name] for module in modules if name in vars(module))

    def __dir__() -> list[str]:
        return __all__
