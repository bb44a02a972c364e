"""Keep on the page and in the log where the map, the route and the calibration were last saved."""

from rclpy.logging import LoggingSeverity, get_logger
from rclpy.node import Node

from odometry_ros.view.scene import Scene
from odometry_ros.view.wording import advice_on


class Saves:
    """It outlives a page, so that one that is opened later shows the paths too."""

    def __init__(self, node: Node, scene: Scene) -> None:
        self._log = get_logger(f"{node.get_logger().name}.saving")
        self._log.set_level(LoggingSeverity.INFO)  # the demo's log shows only warnings otherwise
        self._scene = scene
        self._places: dict[str, str] = {}
        self._failures: dict[str, str] = {}

    def succeed(self, what: str, where: str) -> str:
        """Return the words for a notice."""
        self._places[what] = f"Saved the {what}: {where}"
        self._log.info(self._places[what])
        self._failures.pop(what, None)
        self.show()
        return f"Saved {where}"

    def fail(self, what: str, reason: str) -> str:
        """Return the words for a notice."""
        fault, remedy = advice_on(reason)[0]
        self._failures[what] = f"The {what} was not saved: {fault.rstrip('.')}. {remedy}".rstrip()
        self._log.warning(f"The {what} was not saved: {reason}")
        self.show()
        return self._failures[what]

    def show(self) -> None:
        self._scene.show(saved=self._places, unsaved=self._failures)
