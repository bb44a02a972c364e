"""The cards that tell of a node's trouble, from what the nodes report about their health."""

import re
from typing import NamedTuple

from odometry_ros.core.records import Status
from odometry_ros.view.wording import advice_on, sentence

# While the nodes start, each misses the others for a moment. Each reports once a second, and a fault
# gets its card when so many of the node's last reports have told of it.
_CONFIRMING = 3
_REMEMBERED = 6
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
    heard_at: float
    cards: list[Card]
    history: list[set[str]]
    """The faults in each of the node's last reports, since it was last well."""

    def confirmed(self) -> list[Card]:
        return [
            card
            for card in self.cards
            if sum(_fault_of(card) in faults for faults in self.history) >= _CONFIRMING
        ]


class Complaints:
    """What each node says is wrong with it. Times are in seconds."""

    def __init__(self) -> None:
        self._by_node: dict[str, _Complaint] = {}

    def add(self, node: str, text: str, error: bool, now: float) -> None:
        earlier = self._by_node.get(node)
        if not earlier and len(self._by_node) >= _MOST_NODES:
            return
        cards = _cards_of(node, text, error)
        history = [*(earlier.history if earlier else []), {_fault_of(card) for card in cards}]
        self._by_node[node] = _Complaint(text, now, cards, history[-_REMEMBERED:])

    def withdraw(self, node: str) -> None:
        self._by_node.pop(node, None)

    def cards(self, status: str, now: float) -> list[Card]:
        """`status` is the localiser's. A fault that several nodes have noticed gets one card."""
        self._by_node = {
            node: complaint
            for node, complaint in self._by_node.items()
            if now - complaint.heard_at < _FORGOTTEN_AFTER and not _status_covers(complaint.text, status)
        }
        by_fault: dict[str, Card] = {}
        for complaint in self._by_node.values():
            for card in complaint.confirmed():
                by_fault.setdefault(_fault_of(card), card)
        return list(by_fault.values())


def _fault_of(card: Card) -> str:
    """Leave out the numbers, since they change while the fault stays."""
    return re.sub(r"-?[\d.]+", "", card.message)


def _status_covers(text: str, status: str) -> bool:
    """Tell whether the localiser's status has overtaken this text, or is the cause of it."""
    without_pose = (Status.LOST.value, Status.WAITING.value)
    if any(words in text for words in _NO_POSE):
        return status in without_pose
    reported_status = text.partition(":")[0]
    return reported_status in without_pose and status not in ("", reported_status)


def _cards_of(node: str, text: str, error: bool) -> list[Card]:
    title = _PARTS.get(node.rpartition("/")[2], node)
    return [
        Card(title, sentence(fault), remedy or _LOOK_IN_THE_LOG, error, f"{node}: {text}")
        for fault, remedy in advice_on(text)
    ]
