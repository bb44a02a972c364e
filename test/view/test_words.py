"""What the page says of the nodes' reports, with no browser."""

import re

import numpy as np
import pytest

from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.estimation.hints import FIXES, LANDMARKS, SCANS
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.mission import RESTARTED
from odometry_ros.navigation.patience import BLOCKED, STUCK, PatienceSettings
from odometry_ros.navigation.planning.planner import PlannerSettings, plan
from odometry_ros.navigation.status import HoldCause, Report, State
from odometry_ros.view.activity import FOLLOWER, PLANNER, Drivers
from odometry_ros.view.cards import Complaints
from odometry_ros.view.wording import advice_on

NO_ODOMETRY = "no odometry arrives on odom"
NO_SCAN = "no scan arrives on scan"


def floor():
    """It is 4 m square. A wall parts it at x = 2 m, and beyond that the upper half is unseen."""
    cells = np.zeros((40, 40), np.int8)
    cells[20:, 20:] = -1
    cells[:, 20] = 100
    return Grid(Pose(), 0.1, cells)


def refusal(goal):
    with pytest.raises(JobError) as caught:
        list(plan(floor(), 1 + 1j, goal, PlannerSettings()))
    return str(caught.value)


def assert_plain(text):
    fault, remedy = advice_on(text)[0]
    assert remedy and not re.search(r"_|initialpose|\bodom\b", fault + re.sub("`.*?`", "", remedy))


@pytest.mark.parametrize("goal", [2.05 + 1j, 1.9 + 1j, 3 + 1j, 3 + 3j])
def test_the_planners_refusals_are_put_in_plain_words_with_a_remedy(goal):
    assert_plain(refusal(goal))


@pytest.mark.parametrize(
    "text",
    [
        *(f"waiting: {hints.waiting}" for hints in (LANDMARKS, FIXES, SCANS)),
        *(f"lost: {hints.lost}" for hints in (LANDMARKS, FIXES, SCANS)),
        BLOCKED,
        STUCK,
        PatienceSettings().giving_up(BLOCKED),
        "messages on odom are dropped: it holds NaN; mend its publisher",
    ],
)
def test_other_troubles_are_put_in_plain_words_with_a_remedy(text):
    assert_plain(text)


def test_a_likelier_cause_of_a_silence_replaces_the_usual_remedy():
    text = f"{NO_ODOMETRY}; if /wheel/odom is meant, remap odom to it, or launch with odom_topic:=/wheel/odom"
    assert "`odom_topic:=/wheel/odom`" in advice_on(text)[0].remedy


@pytest.mark.parametrize(
    ("reports", "count"),
    [
        ([NO_ODOMETRY] * 2, 0),
        ([NO_ODOMETRY, NO_ODOMETRY, NO_SCAN], 0),
        ([NO_ODOMETRY] * 3, 1),
        ([NO_ODOMETRY, NO_SCAN] * 3, 1),
        ([f"it is {number} s late" for number in (9.5, 10, 11)], 1),
    ],
    ids=["brief", "another follows", "lasting", "in turns", "with changing numbers"],
)
def test_only_a_fault_that_lasts_gets_a_card_and_two_nodes_share_it(reports, count):
    complaints = Complaints()
    for second, text in enumerate(reports):
        complaints.add("landmark_ekf", text, False, second)
        complaints.add("wheel_odometry", text, False, second)
    cards = complaints.cards("", len(reports))
    assert len(cards) == count and all(card.remedy for card in cards)
    assert not complaints.cards("", len(reports) + 10)


@pytest.mark.parametrize("state", [State.ARRIVED, State.FAILED, State.CANCELED])
@pytest.mark.parametrize(("robot", "by_hand"), [(Pose(0.5), False), (Pose(), True)], ids=["moved", "by hand"])
def test_an_ending_is_shown_until_the_robot_moves_on(state, robot, by_hand):
    drivers = Drivers()
    drivers.hear(FOLLOWER, Report(state, goal=0j))
    drivers.locate(Pose(), by_hand=False)
    assert drivers.activity([FOLLOWER], None)
    drivers.locate(robot, by_hand)
    drivers.hear(FOLLOWER, Report(state, goal=0j))  # as when a page is opened anew
    drivers.locate(Pose(), by_hand=False)
    assert not drivers.activity([FOLLOWER], None)


@pytest.mark.parametrize(
    ("state", "goal", "explores"),
    [
        (State.PLANNED, 1 + 1j, False),
        (State.PLANNED, 3 + 3j, True),
        (State.PLANNED, 9 + 1j, True),
        (State.PLANNING, 3 + 3j, False),
    ],
)
def test_exploring_is_announced_for_an_accepted_goal_in_unseen_space(state, goal, explores):
    drivers = Drivers()
    drivers.hear(PLANNER, Report(state, goal=goal))
    assert ("explore" in drivers.activity([PLANNER], floor()).note) == explores


@pytest.mark.parametrize(
    ("cause", "title"), [(HoldCause.UNREACHABLE, "Goal refused"), (HoldCause.OBSTACLE, "Gave up")]
)
def test_the_planners_failure_outweighs_an_earlier_arrival(cause, title):
    drivers = Drivers()
    drivers.hear(FOLLOWER, Report(State.ARRIVED))
    drivers.hear(PLANNER, Report(State.FAILED, "for some reason", cause))
    activity = drivers.activity([FOLLOWER, PLANNER], None)
    assert activity.mood == "bad" and activity.mark == title and activity.remedy


def test_a_follower_that_ends_and_restarts_is_told_of():
    drivers = Drivers()
    drivers.hear(PLANNER, Report(State.PLANNED, goal=1j))
    drivers.hear(FOLLOWER, Report(State.FOLLOWING, goal=1j))
    assert drivers.activity([PLANNER], None).text.endswith("has ended")
    drivers.hear(FOLLOWER, Report())
    drivers.hear(PLANNER, Report(State.IDLE, RESTARTED.reason))
    assert drivers.activity([PLANNER, FOLLOWER], None).text.endswith("has restarted")
