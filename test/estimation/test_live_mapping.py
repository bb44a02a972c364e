import math

import numpy as np
import pytest
from drives import LANDMARKS, drive, localiser, settle

from odometry_ros.core.records import UNKNOWN_ID, Sighting, Status

SCALES = (1.0, 0.95, 0.08)


def mapped(run, known=(), **values):
    timeline = localiser(known, mapping=True, **values)
    estimates, _ = settle(timeline, run.events)
    return timeline.localizer.belief.landmarks(), estimates


def misses(built, true=LANDMARKS):
    return [min(math.dist(mark[1:3], each[1:3]) for each in built) for mark in true]


def test_one_drive_maps_the_landmarks_and_tracks_on_them():
    run = drive(60, scales=SCALES, see=lambda _, seen: [s for s in seen if abs(s.bearing) < 1.2])
    built, estimates = mapped(run)
    assert sorted(mark.id for mark in built) == [1, 2, 3, 4]
    assert max(misses(built)) < 0.1
    assert all(miss < 3 * mark.sigma for miss, mark in zip(misses(built), sorted(built), strict=True))
    assert np.abs(run.errors(estimates)).max() < 0.1 and np.mean(run.nees(estimates) < 7.815) > 0.9


def test_clutter_and_misread_ids_stay_tentative():
    random = np.random.default_rng(0)

    def see(_, seen):
        false = [
            Sighting(random.uniform(0.5, 5), random.uniform(-3, 3), n)
            for n in (UNKNOWN_ID, random.integers(10, 99))
        ]
        return [*(s._replace(id=UNKNOWN_ID) for s in seen), *false]

    built, _ = mapped(drive(30, scales=SCALES, see=see))
    assert len(built) == len({mark.id for mark in built}) == 4
    assert max(misses(built)) < 0.1


def test_a_given_map_is_extended_from_wherever_the_robot_finds_itself():
    built, _ = mapped(drive(20, start=(0.5, -0.5, 2), scales=SCALES), LANDMARKS[:2])
    assert sorted(mark.id for mark in built) == [3, 4]
    assert max(misses(built, LANDMARKS[2:])) < 0.1


def test_the_map_stops_growing_at_its_cap():
    assert len(mapped(drive(3), max_landmarks=3)[0]) == 3


def test_carried_away_it_finds_itself_on_its_own_map():
    run = drive(30, scales=SCALES, carried={20.0: (-1.0, -0.5, 3.0)})
    built, estimates = mapped(run)
    assert Status.LOST in {estimate.status for estimate in estimates}
    assert estimates[-1].pose == pytest.approx(run.truth[estimates[-1].stamp], abs=0.1)
    assert max(misses(built)) < 0.1
