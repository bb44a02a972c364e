"""Maps as people have them: out of date, filled in, and with unseen walls. And a clock that is set."""

import math
from dataclasses import replace

import numpy as np
import pytest
from buildings import FLAT, ROOM, ZERO, box, codes, drive, grid_for, map_of, statuses
from scipy import ndimage

from odometry_ros.core.geometry import Twist, distance
from odometry_ros.core.records import SECOND, Status, Wall, in_order
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.mapping.walls import walls_of

STORE = box(-3, -4, 13, 8)


def shelves(shift):
    return STORE + box(1.5, 0.6 + shift, 4, 0.6) + box(1.5, -1.3 + shift, 4, 0.6)


def down_the_aisle(seconds):
    return Twist(0.4, 0.0, 0.04 * math.cos(2 * seconds))


def rms(made, run):
    return math.sqrt(np.mean(made.misses(run.estimates) ** 2))


@pytest.mark.parametrize("shift", [0.3, -0.2])
def test_shelves_that_have_moved_are_named_and_do_not_drag_the_pose(shift):
    made = drive(18, shelves(shift), down_the_aisle, start=(-1.0, 0.0, 0.0))
    run = made.replayed(shelves(0.0), initial_pose=[-1.0, 0.0, 0.0])
    assert made.misses(run.estimates).max() < 0.06
    assert codes(run) == ["map_outdated"]


def test_shelves_that_stand_where_they_are_drawn_are_no_problem():
    made = drive(18, shelves(0.0), down_the_aisle, start=(-1.0, 0.0, 0.0))
    assert codes(made.replayed(shelves(0.0), initial_pose=[-1.0, 0.0, 0.0])) == []


def test_furniture_that_is_filled_in_costs_no_accuracy():
    outlined = grid_for(FLAT)
    pockets, _ = ndimage.label(outlined.cells < 0)
    cells = np.where((pockets > 0) & (pockets != pockets[0, 0]), 100, outlined.cells).astype(np.int8)
    assert (cells != outlined.cells).sum() > 300
    made = drive(12)
    errors = [
        rms(made, made.replayed(walls_of(grid), initial_pose=[0.0, 0.0, 0.0]))
        for grid in (outlined, outlined._replace(cells=cells))
    ]
    assert errors[1] < errors[0] + 0.003


def test_walls_that_are_drawn_but_not_there_do_not_unseat_a_right_pose():
    keep_out = Wall(-1.0, -2.0, -1.0, 2.0), Wall(2.0, -2.0, 2.0, 1.0)
    made = drive(12, ROOM)
    run = made.replayed(ROOM + keep_out, initial_pose=[0.0, 0.0, 0.0])
    assert made.misses(run.estimates).max() < 0.06
    assert "lost" not in dict(statuses(run))


def test_after_the_clock_was_set_back_a_carried_robot_is_still_found():
    made = drive(16, carried={10.0: (3.0, 0.0, 2.0)})
    timeline = make_timeline(LocalizerSettings(match_scans=True), [], live=True)
    for event in in_order([*made.odometry, *made.events(map_of(FLAT))]):
        stamp = event.stamp - 90 * SECOND * (event.stamp > ZERO + 5 * SECOND)
        timeline.add(
            event._replace(stamp=stamp) if hasattr(event, "_replace") else replace(event, stamp=stamp)
        )
    assert timeline.estimate.status is not Status.LOST
    assert distance(timeline.estimate.pose, made.truth[made.odometry[-1].stamp]) < 0.05
