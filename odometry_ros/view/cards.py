"""The cards that tell of a node's trouble, from what the nodes report about their health."""

from typing import NamedTuple

from odometry_ros.core.records import Status
from odometry_ros.view.wording import advice_on, sentence

# While the nodes start, each misses the others for a moment. So a complaint must last so many seconds.
_CONFIRMED_AFTER = 1.5
# A node that has not reported for so many seconds has ended.
_FORGOTTEN_AFTER = 4.0
_MOST_NODES = 30
_PARTS = {
    "cmd_vel_watchdog": "Driving",
    "landmark_bridge": "Landmarks",
    "landmark_ekf": "Localising",
    "line_follower": "Driving",
    "nav2_gate": "Driving",
    "nxt_driver": "The NXT",
    "path_planner": "Planning",
    "path_smoother": "Planning",
    "robot_simulator": "The simulator",
    "scan_landmarks": "The laser",
    "tag_detector": "The camera",
    "umbmark_driver": "Driving",
    "waypoint_follower": "Driving",
    "web_view": "Driving",
    "wheel_odometry": "Odometry",
}
_NO_POSE = ("no pose has arrived on", "Nav2 may not drive")
_LOOK_IN_THE_LOG = "Open Details, and read what the terminal says about it."


class Card(NamedTuple):
    title: str
    message: str
    remedy: str
    error: bool
    details: str
    """The node's name and its own words."""


class _Complaint(NamedTuple):
    text: str
    error: bool
    first_heard: float
    last_heard: float


class Complaints:
    """What each node says is wrong with it. Times are in seconds."""

    def __init__(self) -> None:
        self._by_node: dict[str, _Complaint] = {}

    def add(self, node: str, text: str, error: bool, now: float) -> None:
        earlier = self._by_node.get(node)
        if earlier or len(self._by_node) < _MOST_NODES:
            self._by_node[node] = _Complaint(text, error, earlier.first_heard if earlier else now, now)

    def withdraw(self, node: str) -> None:
        self._by_node.pop(node, None)

    def cards(self, status: str, now: float) -> list[Card]:
        """`status` is the localiser's. A fault that several nodes have noticed gets one card."""
        self._by_node = {
            node: complaint
            for node, complaint in self._by_node.items()
            if now - complaint.last_heard < _FORGOTTEN_AFTER and not _status_covers(complaint.text, status)
        }
        by_advice: dict[tuple[str, str], Card] = {}
        for node, complaint in self._by_node.items():
            if complaint.last_heard - complaint.first_heard >= _CONFIRMED_AFTER:
                for card in _cards_of(node, complaint):
                    by_advice.setdefault((card.message, card.remedy), card)
        return list(by_advice.values())


def _status_covers(text: str, status: str) -> bool:
    """Tell whether the localiser's status has overtaken this text, or is the cause of it."""
    without_pose = (Status.LOST.value, Status.WAITING.value)
    if any(words in text for words in _NO_POSE):
        return status in without_pose
    reported_status = text.partition(":")[0]
    return reported_status in without_pose and status not in ("", reported_status)


def _cards_of(node: str, complaint: _Complaint) -> list[Card]:
    title = _PARTS.get(node.rpartition("/")[2], node)
    details = f"{node}: {complaint.text}"
    return [
        Card(title, sentence(fault), remedy or _LOOK_IN_THE_LOG, complaint.error, details)
        for fault, remedy in advice_on(complaint.text)
    ]
