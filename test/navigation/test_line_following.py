import math
import struct
from collections import deque
from importlib import resources

import pytest

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import STILL, Pose, compose
from odometry_ros.core.polyline import Polyline
from odometry_ros.core.records import SECOND
from odometry_ros.core.settings import load
from odometry_ros.drivers.nxt.emulator.chassis import brick_on
from odometry_ros.drivers.nxt.wiring import WiringSettings
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.navigation.control.line_follower import LineController, LineFollowerSettings
from odometry_ros.simulation.world import World, WorldSettings
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive

TRACK = Polyline(read_route(resources.files("odometry_ros.simulation") / "scenarios/line/route.csv"))
BLACK, WHITE = [0.3, 0.35], [0.62, 0.58]
TENTH = SECOND // 10


def follower(sensors=2, **values):
    calibration = {"light_black": BLACK[:sensors], "light_white": WHITE[:sensors]}
    return LineController(load(LineFollowerSettings, calibration | values))


def show(pilot, values, tenths):
    for tenth in tenths:
        pilot.see(tenth * TENTH, values)
    return str(pilot.report)


def on_a_brick(line, sensors, rate, **floor):
    """The status and the true pose in each cycle. Commands reach the regulated motors a cycle late."""
    world = World(load(WorldSettings, {"true_start_pose": [0, 0.008, 0], **floor}), [], line, sensors)
    brick, pilot, on_the_way = brick_on(world, WiringSettings()), follower(sensors), deque([STILL])
    for cycle in range(120 * rate):
        pilot.see(cycle * SECOND // rate, world.light())
        on_the_way.append(pilot.velocity)
        for port, speed in enumerate(Drive(DriveSettings()).wheel_motion(on_the_way.popleft()), 1):
            power = round(math.degrees(speed) / 9.9)
            brick.answer(struct.pack("<BBBbBBxB4x", 0x80, 4, port, power, 7, 1, 0x20))
        brick.advance(1 / rate)
        yield str(pilot.report), world.body.pose


@pytest.mark.parametrize(
    ("sensors", "rate", "spacing"),
    [(1, 10, 0.024), (1, 20, 0.024), (2, 10, 0.024), (2, 20, 0.024), (2, 10, 0.04)],
)
def test_an_nxt_completes_a_lap(sensors, rate, spacing):
    along = 0.0
    for status, pose in on_a_brick(TRACK, sensors, rate, true_light_spacing=spacing):
        away, along = TRACK.nearest(compose(pose, Pose(0.07)), along, along + 0.1)
        assert status == "following" and away < 0.03
        if along > TRACK.length - 0.01:
            return
    pytest.fail(f"it got only {along} m far")


@pytest.mark.parametrize("sensors", [1, 2])
def test_it_stops_where_the_line_ends(sensors):
    run = on_a_brick(Polyline([Pose(), Pose(0.4)]), sensors, 10)
    pose = next(pose for status, pose in run if status == "holding: the line is lost")
    assert 0.3 < pose.x < 0.45
    assert {next(run)[0] for _ in range(30)} == {"holding: the line is lost"}


@pytest.mark.parametrize(
    ("values", "turn"),
    [([0.3, 0.58], 0.35), ([0.62, 0.35], -0.35), ([0.46, 0.465], 0), ([0.3], 0.35), ([0.54], -0.175)],
)
def test_it_steers_by_each_sensors_own_calibration(values, turn):
    pilot = follower(len(values))
    show(pilot, values, range(10))
    assert pilot.velocity.turn == pytest.approx(turn, abs=1e-9) and pilot.velocity.forward > 0


def test_it_keeps_to_the_robots_limits():
    pilot = follower(line_speed=5, line_turn_rate=9, max_linear_velocity=0.1, max_angular_velocity=0.5)
    show(pilot, [0.3, 0.58], range(2))
    assert pilot.velocity == pytest.approx((0.05, 0, 0.3))
    show(pilot, [0.3, 0.58], range(2, 9))
    assert pilot.velocity == (0.1, 0, 0.5)


def test_it_waits_for_the_line_crosses_black_and_stops_when_lifted():
    pilot = follower()
    assert show(pilot, WHITE, range(5)) == "holding: no sensor sees the line yet"
    assert show(pilot, [0.3, 0.58], range(5, 10)) == "following"
    assert show(pilot, [0.1, 0.1], range(10, 25)) == "following" and pilot.velocity.turn == 0
    assert show(pilot, [0.1, 0.1], range(25, 30)) == "holding: the line is lost: all is black"
    assert show(pilot, WHITE, range(30, 32)) == "holding: the line is lost" and pilot.velocity == STILL
    assert show(pilot, [0.62, 0.35], range(32, 34)) == "following"
    pilot.watch(39 * TENTH)
    assert (str(pilot.report), pilot.velocity) == ("holding: light is stale", STILL)


def test_a_light_line_on_a_dark_floor_is_followed_with_the_values_swapped():
    pilot = follower(light_black=WHITE, light_white=BLACK)
    show(pilot, [0.62, 0.35], range(10))
    assert pilot.velocity.turn == pytest.approx(0.35)


def test_without_calibration_it_stands_still_and_measures():
    pilot = follower(0)
    assert show(pilot, WHITE, [0]).endswith("across the line")
    assert show(pilot, [0.3, 0.58], [1]).endswith("across the line")
    assert show(pilot, [0.62, 0.35], [2]).endswith(
        "light_black to [0.3, 0.35] and light_white to [0.62, 0.58]"
    )
    assert pilot.velocity == STILL


@pytest.mark.parametrize("white", [[0.6], [0.6, 0.36], []])
def test_a_calibration_that_cannot_work_is_refused(white):
    with pytest.raises(InputError, match="light_white"):
        follower(light_white=white)


@pytest.mark.parametrize("values", [[], [0.5], [0.5] * 3, [math.nan, 0.5], [512.0, 300.0]])
def test_unusable_readings_are_refused(values):
    with pytest.raises(InputError):
        follower().see(0, values)
