"""The localiser and the planner agree on the datum, so that nothing stored shifts with the first fix."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from rover import route_of
from sensor_msgs.msg import NavSatFix
from test_path_planner import User

from odometry_ros import DriveError, Robot
from odometry_ros.core.geodesy import latitude_longitude
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.nodes.support.outgoing import header

HOME = (48.1, 11.6)
GATE = latitude_longitude(30.0, 20.0, HOME)


@pytest.fixture
def in_degrees(tmp_path):
    (tmp_path / "route.csv").write_text(f"latitude,longitude\n{GATE[0]},{GATE[1]}\n")
    return str(tmp_path / "route.csv")


def send_fixes(ros, east, north):
    """The receiver stands so many metres from home."""
    latitude, longitude = latitude_longitude(east, north, HOME)
    fixes = ros.publisher(NavSatFix, "fix")
    fix = NavSatFix(header=header(1, "base_link"), latitude=latitude, longitude=longitude)
    return ros.probe.create_timer(0.05, lambda: fixes.publish(fix))


def status(user):
    return user.planner.health().values["status"]


def test_a_route_in_degrees_waits_for_the_origin_of_a_localiser_in_another_process(ros, in_degrees, tmp_path):
    localiser = ros.spawn("landmark_ekf", use_gnss="true")
    user = User(ros, route_file=in_degrees, save_folder=str(tmp_path / "saved"), robot=None)
    ros.wait(lambda: ros.probe.count_publishers("landmark_ekf/_map_origin"))
    user.robot = (0, 0, 0)
    ros.wait(lambda: "waits for the first fix" in user.planner.health().message)
    receiver = send_fixes(ros, 10.0, 5.0)
    assert route_of(ros.wait(lambda: user.paths)[0])[-1][:2] == pytest.approx((20.0, 15.0), abs=0.01)
    assert ros.call("path_planner/save_route").success
    assert read_route(tmp_path / "saved/route.csv", HOME)[-1][:2] == pytest.approx((30.0, 20.0), abs=0.01)

    receiver.cancel()
    localiser.kill()
    ros.start("landmark_ekf", use_gnss=True)
    ros.wait(lambda: "restarted with another origin" in status(user))
    ros.wait(lambda: not user.paths[-1].poses)
    assert not ros.call("path_planner/save_route").success


def test_the_planners_own_datum_serves_beside_another_localiser(ros, in_degrees):
    user = User(ros, route_file=in_degrees, datum=list(HOME))
    assert route_of(ros.wait(lambda: user.paths)[0])[-1][:2] == pytest.approx((30.0, 20.0), abs=0.01)


@pytest.mark.parametrize("is_late", [False, True])
def test_a_route_in_metres_is_not_driven_from_the_first_fix(ros, tmp_path, is_late):
    (tmp_path / "route.csv").write_text("x,y\n3,0\n")
    user = User(ros, route_file=str(tmp_path / "route.csv"), robot=(0, 0, 0) if is_late else None)
    ros.wait(lambda: user.paths or not is_late)
    ros.start("landmark_ekf", use_gnss=True)
    user.robot = (0, 0, 0)
    ros.wait(lambda: "would shift with the first fix" in status(user))
    ros.wait(lambda: not user.paths or not user.paths[-1].poses)


def test_a_script_places_a_route_by_the_localisers_datum(ros, in_degrees):
    ros.start("landmark_ekf", datum=list(HOME))
    user = User(ros)
    ros.start("waypoint_follower")

    def script():
        with Robot() as robot, pytest.raises(DriveError, match="canceled"):
            robot.follow(in_degrees)

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(script)
        path = ros.wait(lambda: user.paths)[0]
        ros.call("path_planner/cancel")
        ros.wait(running.done)
    running.result()
    assert route_of(path)[-1][:2] == pytest.approx((30.0, 20.0), abs=0.01)


def test_fixes_are_dropped_beside_a_map_in_metres_with_no_datum(ros, tmp_path):
    (tmp_path / "map.csv").write_text("id,x,y\n1,2,0\n")
    node = ros.start("landmark_ekf", use_gnss=True, landmarks_file=str(tmp_path / "map.csv"))
    send_fixes(ros, 0.0, 0.0)
    ros.wait(lambda: "would shift with the first fix" in node.refusal("fix"))


def test_from_ll_answers_by_the_datum_of_a_landmark_map_in_degrees(ros, tmp_path):
    services = pytest.importorskip("robot_localization.srv")
    (tmp_path / "map.csv").write_text(f"id,lat,lon\n1,{HOME[0]},{HOME[1]}\n")
    ros.start("landmark_ekf", landmarks_file=str(tmp_path / "map.csv"))
    client = ros.probe.create_client(services.FromLL, "fromLL")
    ros.wait(client.service_is_ready)

    def ask(latitude, longitude):
        request = services.FromLL.Request()
        request.ll_point.latitude = latitude
        request.ll_point.longitude = longitude
        point = ros.wait(client.call_async(request).result).map_point
        return point.x, point.y, point.z

    assert ask(*GATE) == pytest.approx((30.0, 20.0, 0.0), abs=1e-3)
    assert math.isnan(ask(*reversed(GATE))[0])
