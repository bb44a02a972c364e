"""Put what the nodes say into the page's own words, and add what the user can do about it.

A node writes for a terminal, and names topics and parameters. The page names its buttons instead. It keeps
a parameter's name only where setting that parameter is the remedy. Only words are chosen here, so a text
that no phrase fits is still shown, as it came.
"""

import re
from typing import NamedTuple


class Phrase(NamedTuple):
    """The last two may quote the pattern's groups, and hold `code` between backticks."""

    pattern: str
    fault: str
    remedy: str


class CardText(NamedTuple):
    fault: str
    """A clause, with no capital and no full stop."""
    remedy: str
    """Whole sentences. It is empty if nothing is known to help."""


_START_DRIVER = "Start the robot's driver, and check that it has the same `ROS_DOMAIN_ID`."
_CLOCKS = "Give all nodes the same `use_sim_time`, and synchronise the computers' clocks."
_CLICK_THE_FLOOR = "Click a place on the map's white floor."
_CLEAR_THE_WAY = "Clear the way, or press Goal and click elsewhere."
_FIND_THE_LINE = "Put the robot on the line."
_SENSOR_DRIVER = "Check the sensor's cable, and start its driver."

_PHRASES = (
    # Goals that are refused
    Phrase("it is 0.00 m from an obstacle", "it lies on an obstacle", _CLICK_THE_FLOOR),
    Phrase(
        r"it is (?!0.00)(\S+) m from an obstacle, and robot_radius and safety_margin need (\S+) m",
        r"it is \1 m from an obstacle, and the robot needs \2 m",
        "Click a place with more room around it.",
    ),
    Phrase("it is outside the map$", "it is outside the map", _CLICK_THE_FLOOR),
    Phrase(
        "it is outside the mapped area", "it lies in unseen space, and no way leads there", _CLICK_THE_FLOOR
    ),
    Phrase(
        "the robot stands inside an obstacle",
        "on the map, the robot stands inside an obstacle",
        "Press Set pose if it is really elsewhere. Otherwise drive it clear by hand.",
    ),
    Phrase(
        r"no way there keeps (\S+) m from obstacles",
        r"no way there keeps \1 m from obstacles",
        "Click a place that the robot can reach through a wide enough gap.",
    ),
    Phrase(
        "no way was found in|the potential field has a local minimum",
        "no way there was found",
        "Press Waypoints, and click a few places along the way.",
    ),
    Phrase(
        "the curves that the steering needs|the path is too tight",
        "the robot cannot steer so tightly",
        "Press Waypoints, and click a way with wider curves.",
    ),
    # Drives that are held up, or given up
    Phrase(r"(.*); gave up after the blocked_timeout of (\S+) s", r"\1, even after \2 s", _CLEAR_THE_WAY),
    Phrase("^(an obstacle blocks the path|something stands on the goal)$", r"\1", _CLEAR_THE_WAY),
    Phrase(
        "^an obstacle is too near for the scanner to measure$",
        "an obstacle is too near for the laser to measure",
        "Take it away, or drive the robot clear by hand.",
    ),
    Phrase(
        "the pose is too uncertain for the room beside the path",
        "the pose is too uncertain for the room beside the path",
        "Press Set pose, or drive it on by hand.",
    ),
    Phrase(
        "the wheels turn, but the robot does not move",
        "the wheels turn, but the robot does not move",
        "Clear the floor. If the robot is drawn in the wrong place, press Set pose.",
    ),
    Phrase(
        r"no progress for (\S+) s",
        r"the robot made no progress for \1 s",
        "Check that the motors are on and the wheels are free, and then give the goal again.",
    ),
    Phrase(
        "the pose jumped, as when",
        "the pose jumped",
        "If the robot is drawn in the wrong place, press Set pose. Then give the goal again.",
    ),
    Phrase(
        r"stopped (\S+) m and \S+ rad from the goal.*(goal_tolerance or yaw_tolerance|(?<=raise )\w+$)",
        r"the robot stopped \1 m from the goal, and cannot get into place",
        r"Give the goal again, with no heading. If this happens often, raise \2.",
    ),
    Phrase("the line is lost", "the line is lost", _FIND_THE_LINE),
    Phrase("no sensor sees the line yet", "no sensor sees the line yet", _FIND_THE_LINE),
    # The pose
    Phrase(
        "show the robot two landmarks, or give its pose.*are refused: (.*)",
        r"the robot's readings are refused: \1",
        "Show it two landmarks of this map, or press Set pose.",
    ),
    Phrase(
        "show the robot two landmarks(?!.*are refused)",
        "the robot has not found itself among the landmarks",
        "Show it two landmarks at once, or press Set pose.",
    ),
    Phrase(
        "drive the robot a little by hand",
        "the fixes do not show the robot's heading yet",
        "Drive it a little by hand, or press Set pose.",
    ),
    Phrase(
        "^(?:lost|waiting): searching the map; [^.]*$",
        "the robot is searching the map for its place",
        "Wait a moment, drive it a little by hand, or press Set pose.",
    ),
    Phrase(
        "has a publisher, but no fix has come",
        "the robot is waiting for its first fix",
        "Bring it into view of what gives the fixes, or press Set pose.",
    ),
    Phrase(
        "no satellite fix has come|is in degrees, and waits for the first fix",
        "no satellite fix has come",
        "Start the receiver's driver, and bring the robot under open sky.",
    ),
    Phrase(
        "no pose has arrived on",
        "the robot's pose is not known",
        "Press Set pose. If that does not help, start the nodes again.",
    ),
    Phrase("the pose is (stale|stamped in the future)", r"the pose is \1", _CLOCKS),
    Phrase(
        "nothing publishes /clock",
        "the simulated clock is not running",
        "Start the simulator or the recording, or set `use_sim_time` to false.",
    ),
    # The robot and its sensors
    Phrase(
        "no (?:odometry|wheel positions|poses|fresh pose) arrives? on",
        "the robot does not report how its wheels move",
        _START_DRIVER,
    ),
    Phrase(r"nobody subscribes to \S+;", "the robot does not listen to driving commands", _START_DRIVER),
    Phrase(
        r"nobody subscribes to \S+, but .* launch with (.*?)(?:\. |$)",
        "the robot does not listen to driving commands, but something listens under another name",
        r"If that is this robot, start again with `\1`.",
    ),
    Phrase(
        r"set enable_stamped_cmd_vel to (true|false)",
        "the robot and its driving commands use different kinds of message",
        r"Start again with `enable_stamped_cmd_vel:=\1`.",
    ),
    Phrase(
        r"joint_states names (\[.*?\]) but not (\[.*?\])",
        r"the robot's joints are called \1, and not \2",
        "Set `wheel_joints` to the names of its wheels.",
    ),
    Phrase(
        "publishes odom too",
        "the robot works out its own odometry, so there are two",
        "Start again with `wheel_odometry:=false`.",
    ),
    Phrase("no scan arrives on", "the laser sends nothing", _SENSOR_DRIVER),
    Phrase(
        "scans from '.*' have stopped",
        "the laser has stopped sending",
        "Check its cable and its driver. If it is only slow, raise `scan_timeout`.",
    ),
    Phrase(
        "the laser '.*' is blind, so check it and its driver: (.*)",
        r"the laser is blind: \1",
        "Check the laser and its driver.",
    ),
    Phrase("no image arrives on", "the camera sends nothing", _SENSOR_DRIVER),
    Phrase(
        "no camera_info arrives",
        "the camera does not send its calibration",
        "Calibrate the camera, and give the result to its driver.",
    ),
    Phrase(r"nothing arrives on \S+; start the detector", "the detector sends nothing", "Start it."),
    Phrase("nothing has arrived on light|light is stale", "the light sensors send nothing", _START_DRIVER),
    Phrase(
        r"is stamped (\S+) s but this node's clock reads (\S+) s",
        r"a sensor's clock reads \1 s, and this computer's \2 s",
        f"{_CLOCKS} If a microcontroller keeps that clock, set `stamp_on_arrival` to true.",
    ),
    # The other programs
    Phrase(
        "holding a (?:route|path) until",
        "there is a path, but nothing is running that would drive it",
        "Start the nodes again, with `odometry-ros start navigation`.",
    ),
    Phrase(
        "route_file is not sent",
        "the stored route is not driven, because it was begun before a restart",
        "Press Goal or Waypoints. To drive that route again, end the nodes with Ctrl-C and start them anew.",
    ),
    Phrase(
        "no landmark has been mapped",
        "nothing new has been mapped",
        "To make a map, start with `mapping:=true` and drive about.",
    ),
)

# A node that has found a likelier cause of a silence names it after a semicolon. It beats the usual remedy.
_HINTS = (
    (r"; if \S+ is meant, .*launch with (\S+?)(?:\. |$)", r"If `\1` is right, start again with that."),
    (r"; if (\S+) is meant, remap (\S+) to it(?:\. |$)", r"If `\1` is the one, remap `\2` to it."),
    (r"; it is published as (\w+), but must be (\w+)", r"Make its driver send `\2`, and not `\1`."),
)
_PAGE_WORDS = (
    ("give its pose on initialpose", "press Set pose"),
    ("give initial_pose", "press Set pose"),
    ("the map server that publishes on map", "the map server"),
    ("If odom shows", "If the row Odometry shows"),
    ("messages on odom are", "the odometry's messages are"),
    ("messages on joint_states are", "the wheels' positions are"),
    ("messages on scan are", "the laser's scans are"),
    ("messages on imu are", "the gyro's readings are"),
    ("messages on landmarks are", "the sightings are"),
    ("messages on fix are", "the satellite fixes are"),
    ("messages on initialpose are", "the poses from Set pose are"),
    ("messages on goal_pose are", "the goals are"),
    ("messages on clicked_point are", "the waypoints are"),
)


def advice_on(text: str) -> list[CardText]:
    """Return each fault that a node's text tells of. There is at least one."""
    hint = next((found.expand(words) for pattern, words in _HINTS if (found := re.search(pattern, text))), "")
    known = [
        CardText(found.expand(phrase.fault), hint or found.expand(phrase.remedy))
        for phrase in _PHRASES
        if (found := re.search(phrase.pattern, text))
    ]
    return known or [_as_it_came(text)]


def in_page_words(text: str) -> str:
    """Name what is on the page, where the text names a topic for the same thing."""
    for words, replacement in _PAGE_WORDS:
        text = text.replace(words, replacement)
    return text


def sentence(clause: str) -> str:
    """Add the capital and the full stop. A name such as `scan_timeout` keeps its spelling."""
    if clause.partition(" ")[0].rstrip(":,").isalpha():
        clause = clause[0].upper() + clause[1:]
    return clause if clause.endswith((".", "?")) else f"{clause}."


def _as_it_came(text: str) -> CardText:
    """By custom, a node's text gives the remedy after its first semicolon."""
    fault, _, remedy = in_page_words(text).partition("; ")
    return CardText(fault, remedy and sentence(remedy))
