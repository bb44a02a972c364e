"""The robot never drives into what it was told about, nor while it cannot see."""

import itertools
import math

import numpy as np
import pytest
from home import DOOR, ONE_DOOR, ROOM, Home, box

from odometry_ros.core.geometry import STILL, Covariance, Pose, Twist, distance
from odometry_ros.core.records import SECOND, OdometrySample, Status, Wall
from odometry_ros.navigation.control.stuck import StuckDetector
from odometry_ros.simulation.walls import Glass, LowObstacle

SPELLINGS = ["infinite", "zero", "not_a_number"]
HALL = box(-9, -9, 12, 9)


def all_ranges(value):
    return lambda scan: scan._replace(ranges=np.full(len(scan.ranges), value))


def frozen():
    first = []

    def repeat(scan):
        first.append(scan.ranges)
        return scan._replace(ranges=first[0])

    return repeat


def too_near_is_nan(scan):
    return scan._replace(ranges=np.where(scan.ranges < 0.45, math.nan, scan.ranges), nearest=0.45)


DEPTH_CAMERA = {"scan_field_of_view": 1.0, "scan_turning": False, "spoil": too_near_is_nan}


def blind_faults():
    values = {"0": 0.0, "NaN": math.nan, "negative": -1.0, "inf": math.inf, "-inf": -math.inf}
    faults = {name: all_ranges(value) for name, value in values.items()}
    return faults | {"empty": lambda scan: scan._replace(ranges=np.zeros(0)), "frozen": frozen()}


@pytest.mark.parametrize("kind", [Glass, LowObstacle])
def test_what_is_drawn_on_the_map_is_driven_round_though_the_laser_sees_through_it(kind):
    walls = [*ROOM, kind(1.2, -1.5, 1.2, 0.8)]
    Home(walls, walls).run(3).go(2.4, -0.5).arrives()


@pytest.mark.parametrize("fault", blind_faults())
@pytest.mark.parametrize(("spelling", "mapped"), [("zero", ROOM), ("infinite", None)])
def test_a_blind_laser_holds_the_robot_and_erases_nothing_until_it_sees_again(fault, spelling, mapped):
    home = Home([*ROOM, Wall(2, -0.5, 2, 0.5)], mapped, scan_no_return=spelling).go(3, 0).run(0.5)
    home.spoil = blind_faults()[fault]
    home.holds(limit=1.6).run(8)
    assert "is blind" in home.saying and home.command == STILL
    assert np.abs(home.sensed() - 2).min() < 0.05
    home.spoil = lambda scan: scan
    home.arrives()


@pytest.mark.parametrize("value", [0.0, math.nan, math.inf])
def test_a_laser_that_is_blind_from_the_start_is_told_by_the_map(value):
    home = Home(ROOM, ROOM, spoil=all_ranges(value))
    assert "is blind" in home.run(1).go(2, 0).run(3).saying
    assert distance(home.pose, home.trail[0]) < 0.01


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_hall_that_is_larger_than_the_range_is_crossed(spelling):
    Home(HALL, HALL, scan_no_return=spelling, scan_range=3.0).go(3, 0).arrives()


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_robot_drives_out_of_a_shed_into_an_unmapped_field(spelling):
    home = Home(box(-0.6, -0.6, 0.4, 0.6)[2:], scan_no_return=spelling, scan_range=2.0).go(4, 0).arrives()
    assert home.said == ["idle", "following", "arrived"]


def test_in_a_field_a_driver_that_changes_its_way_of_saying_no_return_is_blind():
    home = Home([Wall(-0.6, -0.6, -0.6, 0.6)], scan_range=2.0).go(6, 0)
    home.until(lambda: home.pose.x > 2.5).spoil = all_ranges(0.0)
    assert "is blind" in home.holds(limit=1.6).saying


def test_a_laser_that_has_only_sent_zeros_must_first_see_something():
    home = Home([], scan_no_return="zero").go(2, 0).run(1)
    assert "wave a hand" in home.saying
    for side in -0.1, 0.1:
        home.world.add_wall(hand := Wall(0.3, side - 0.04, 0.3, side + 0.04))
        home.run(0.4).world.remove_wall(hand)
    home.arrives()


@pytest.mark.parametrize("value", [0.0, math.inf])
def test_a_blind_laser_stays_blind_after_the_robot_was_lost(value):
    home = Home(ROOM, scan_range=3.5, scan_no_return="zero")
    home.spoil = all_ranges(value)
    home.go(3, 0).holds().status = Status.LOST
    home.run(0.5).status = Status.TRACKING
    assert "is blind" in home.run(3).saying


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_laser_that_dies_in_a_hall_does_not_erase_the_only_box_in_range(spelling):
    home = Home([*HALL, Wall(2, -0.15, 2, 0.15)], HALL, scan_no_return=spelling, scan_range=3.5)
    home.spoil = all_ranges({"zero": 0.0, "infinite": math.inf, "not_a_number": math.nan}[spelling])
    home.run(1).go(3, 0).run(15)
    assert not home.contacts and ("is blind" in home.saying or spelling == "infinite")


def test_beams_that_fail_where_the_map_has_a_wall_erase_nothing():
    home = Home([*ROOM, Wall(1.5, -0.5, 1.5, 0.5)], ROOM)
    home.spoil = lambda scan: scan._replace(ranges=np.where(abs(scan.angles()) < 2.6, math.nan, scan.ranges))
    assert np.abs(home.run(3).sensed() - 1.5).min() < 0.05


def test_a_laser_that_freezes_while_the_robot_stands_keeps_it_standing():
    home = Home(ROOM, ROOM)
    home.spoil = frozen()
    assert "repeats one scan" in home.run(2).go(2, 0).run(1).saying and home.pose.x == 0


def test_a_robot_that_drives_where_it_does_not_look_forgets_no_door():
    home = Home([*ONE_DOOR, DOOR], ONE_DOOR, scan_field_of_view=3.0, allow_reversing=True)
    assert len(home.turn_by_hand(math.pi).run(35).sensed())


def test_spinning_wheels_are_noticed_though_the_number_of_beams_varies():
    counts = itertools.cycle(range(356, 361))

    def shortened(scan):
        return scan._replace(ranges=scan.ranges[: next(counts)])

    home = Home([*ROOM, LowObstacle(0.7, -1.5, 0.7, 2)], ROOM, "odometry", shortened).go(3, 0)
    assert "wheels_stuck" in home.finish().saying


def test_a_keep_out_line_in_a_field_does_not_make_the_laser_seem_blind():
    Home([Wall(-0.6, -0.3, -0.6, 0.3)], box(-1, -0.6, 6, 0.6), scan_range=2.0).go(5, 0).arrives()


def test_a_laser_with_no_noise_is_not_frozen_while_the_robot_stands():
    home = Home(ROOM, ROOM, true_scan_noise=0.0).run(3)
    home.world.carry(0.3, 0.2)
    assert home.run(3).go(2, 0).arrives().said == ["idle", "following", "arrived"]


@pytest.mark.parametrize("wait", [2, 45])
def test_a_box_that_is_too_near_for_a_depth_camera_is_remembered(wait):
    home = Home([*ROOM, *box(1.2, -0.2, 1.3, 0.2)], ROOM, **DEPTH_CAMERA)

    home.go(0.85, 0).arrives().run(wait).go(2.4, 0).arrives()


def test_the_robot_slows_and_then_holds_as_its_pose_gets_too_unsure_for_a_drawn_corridor():
    home = Home([], box(-1, -0.5, 9, 0.5), spoil=lambda scan: None)
    speeds = []
    home.go(8, 0)
    for sigma in 0.05, 0.13, 0.2:
        home.covariance = Covariance(xx=0.01**2, yy=sigma**2)
        speeds.append(home.run(2).command.forward)
    assert speeds[0] == pytest.approx(0.4) and 0.1 < speeds[1] < 0.3 and speeds[2] == 0
    assert "too uncertain" in home.saying
    home.covariance = Covariance(xx=0.2**2, yy=0.01**2)  # along the corridor there is room
    home.arrives()


def test_a_sigma_within_the_safety_margin_holds_no_robot_that_goes_near_a_wall():
    home = Home([], ROOM, spoil=lambda scan: None)
    home.covariance = Covariance(xx=0.04**2, yy=0.04**2)
    home.go(3.25, 0).arrives()


def test_a_robot_that_swivels_against_an_obstacle_is_stuck_all_the_same():
    detector, pose = StuckDetector(), Pose()
    for step in range(110):
        velocity = Twist(0.06, 0.0, 0.3) if step // 26 % 2 == 0 else Twist(turn=-0.3)
        pose = pose._replace(yaw=pose.yaw + 0.05 * velocity.turn)
        detector.observe(OdometrySample(step * SECOND // 20, pose, velocity=velocity), {})
    assert detector.stuck


def test_with_no_map_an_unsure_pose_changes_nothing():
    home = Home([], spoil=lambda scan: None)
    home.covariance = Covariance(xx=4.0, yy=4.0)
    assert home.go(2, 0).arrives().said == ["idle", "following", "arrived"]


def test_scans_that_lie_on_the_map_vouch_for_an_unsure_pose():
    walls = box(-1, -0.5, 4, 0.5)
    home = Home(walls, walls)
    home.covariance = Covariance(xx=0.3**2, yy=0.3**2)
    home.go(3, 0).arrives()


@pytest.mark.parametrize(
    ("walls", "goal"),
    [(ONE_DOOR, (2.8, 0)), ([*ROOM, Glass(1.2, -1.5, 1.2, 0.8)], (2.4, -0.5))],
    ids=["door", "glass"],
)
def test_good_odometry_and_a_narrow_view_of_the_walls_are_enough(walls, goal):
    Home(walls, walls, "odometry", wheel_slip=0.0, **DEPTH_CAMERA).go(*goal).arrives()


def test_odometry_that_veers_is_stopped_before_the_glass_that_it_would_miss():
    walls = [*box(-1, -2, 7, 2), Glass(1, 0.5, 7, 0.5)]
    home = Home(walls, walls, "odometry", true_radius_multipliers=(0.995, 1.005)).go(6, 0)
    assert "too uncertain" in home.holds().saying and not home.contacts


def test_a_plain_corridor_does_not_vouch_for_the_way_to_the_stairs_at_its_end():
    walls = [*box(-20, -0.5, 20, 0.5), LowObstacle(5, -0.5, 5, 0.5)]
    home = Home(walls, walls, "odometry", scan_range=3.5, true_radius_multipliers=(1.08, 1.08)).go(4.7, 0)
    assert "too uncertain" in home.holds().saying and not home.contacts


@pytest.mark.parametrize("pose_from", ["truth", "odometry", "scans"])
@pytest.mark.parametrize("speed", [0.1, 0.4])
def test_wheels_that_spin_against_a_plank_are_noticed_within_five_seconds(pose_from, speed):
    walls = [*ROOM, LowObstacle(0.7, -1.5, 0.7, 2)]
    home = Home(walls, ROOM, pose_from, max_linear_velocity=speed).go(3, 0)
    home.until(lambda: home.contacts).holds(limit=5)
    assert "wheels_stuck" in home.saying
    assert home.finish().saying.startswith("failed: the wheels turn") and home.contacts <= 2
    assert home.command == STILL


def test_the_robot_backs_off_from_a_shoe_and_goes_round_it():
    home = Home([*ROOM, LowObstacle(1, -0.1, 1, 0.1)], ROOM, "scans").go(2.5, 0).arrives(contacts=1)
    assert "following: backing off" in home.said


def test_a_plain_corridor_in_which_all_scans_look_alike_is_not_taken_for_being_stuck():
    home = Home([Wall(-20, y, 30, y) for y in (-0.5, 0.5)], scan_range=3.5).go(6, 0).arrives()
    assert home.said == ["idle", "following", "arrived"]
