"""What to tell the user while nothing confirms the pose. That depends on what locates the robot."""

from typing import NamedTuple

from odometry_ros.core.problems import Problem


class Hints(NamedTuple):
    """The first three are named after the status that they explain."""

    waiting: str
    lost: str
    dead_reckoning: str
    no_pose: str
    """The remedy for a whole run without a pose."""
    long_gap: Problem
    """This problem is named after a long stretch on odometry alone. Its times complete the message."""
    sensor: str
    """The name of the sensor's model."""
    data: str
    """What the user calls its measurements."""


LANDMARKS = Hints(
    waiting="show the robot two landmarks, or give its pose on initialpose",
    lost="show the robot two landmarks, or give its pose on initialpose",
    dead_reckoning="no landmark has confirmed the pose lately",
    no_pose="Let the robot see two landmarks or more, and check that this is the map of this room. "
    "If the map is right but its layout repeats, or only one landmark is in view, give initial_pose.",
    long_gap=Problem(
        "few_landmarks",
        "No landmark confirmed the pose",
        "Check that the detector ran all the time, and put landmarks where the robot can see two at once.",
    ),
    sensor="landmarks",
    data="sightings",
)
FIXES = Hints(
    waiting="drive the robot a little by hand, so that the fixes show its heading",
    lost="drive the robot a little by hand, or give its pose on initialpose",
    dead_reckoning="nothing has confirmed the pose lately",
    no_pose="Fixes show the heading only after some travel. Drive further, or give initial_pose.",
    long_gap=Problem(
        "few_fixes",
        "No fix confirmed the pose",
        "Check that fixes came all the time. Before the first pose, the robot must also move.",
    ),
    sensor="fixes",
    data="fixes",
)
SCANS = Hints(
    waiting="searching the map; a pose on initialpose ends the search",
    lost="searching the map; a pose on initialpose ends the search",
    dead_reckoning="no scan has confirmed the pose lately",
    no_pose="Check that the scans hold ranges and that this is their map, or give initial_pose.",
    long_gap=Problem(
        "few_scans",
        "No scan confirmed the pose",
        "Check that the laser ran all the time, and that the map covers the whole drive.",
    ),
    sensor="scans",
    data="scans",
)


def hints_for(scans: bool, fixes: bool) -> Hints:
    if scans:
        return SCANS
    if fixes:
        return FIXES
    return LANDMARKS
