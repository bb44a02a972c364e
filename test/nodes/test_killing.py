"""However a node that commands the wheels is ended, they stop. test_nxt_driver.py has the NXT's."""

import signal
from importlib import resources

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry, Path
from rover import route_message
from std_msgs.msg import String

from odometry_ros.core.records import SECOND
from odometry_ros.formats.ros.messages import odometry_sample

LINE = {
    "line_file": str(resources.files("odometry_ros.simulation") / "scenarios/line/route.csv"),
    "light_ports": [1, 2],
    "true_start_pose": [0.0, 0.0, 0.0],
}
CALIBRATION = {"light_black": [0.3, 0.35], "light_white": [0.62, 0.58]}


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=lambda each: each.name)
@pytest.mark.parametrize("node", ["waypoint_follower", "line_follower", "umbmark_driver"])
def test_the_wheels_stop(ros, tmp_path, node, ending):
    # Like a TurtleBot3, this robot keeps to its last command.
    simulator = ros.start("robot_simulator", cmd_vel_timeout=600.0, use_sim_time=True, **LINE)
    ros.start("wheel_odometry", use_sim_time=True)
    values = CALIBRATION | {"errors_file": tmp_path / "errors.csv", "square_side": 20, "use_sim_time": True}
    values |= {"pose_timeout": 5, "progress_timeout": 60}  # the machine may be busy
    process = ros.spawn(node, "-r", "odometry/map:=odom", **values)
    truth, commands = ros.listen(Odometry, "ground_truth"), ros.listen(Twist, "cmd_vel", connected=False)
    ros.wait(lambda: ros.probe.count_publishers("cmd_vel"), 60)
    if ending == signal.SIGKILL:
        ros.start("cmd_vel_watchdog", use_sim_time=True)
    if node == "waypoint_follower":
        ros.publisher(Path, "path_smoothed").publish(route_message([(0, 0, 0), (20, 0, 0)], "odom"))
    elif node == "umbmark_driver":
        answers = ros.publisher(String, "umbmark_driver/answer")
        ros.probe.create_timer(0.3, lambda: answers.publish(String(data="go")))

    def speed():
        return odometry_sample(truth[-1]).velocity.forward if truth else 0.0

    ros.wait(lambda: speed() > 0.02 and commands and commands[-1].linear.x > 0, 40)
    if ending == signal.SIGKILL:
        ros.health("cmd_vel_watchdog", lambda _, values: values["driving"] == f"/{node}")
    process.send_signal(ending)
    ros.wait(lambda: process.poll() is not None)
    ended = simulator.stamp
    ros.wait(lambda: simulator.stamp > ended + 1.5 * SECOND)
    assert abs(speed()) < 0.001
    assert commands[-1] == Twist()
    if ending == signal.SIGTERM:
        assert process.returncode == 0
