"""Whole robots under faults, stepped on simulated time, so that a busy machine changes nothing."""

import contextlib
import random
from importlib import resources

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import TimeoutException
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import String

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.records import SECOND, Sighting
from odometry_ros.nodes.support.base import LATCHED, RELIABLE
from odometry_ros.nodes.support.outgoing import cloud_message, header

MAP = {"landmarks_file": str(resources.files("odometry_ros.simulation") / "scenarios/default/landmarks.csv")}
START = {"initial_pose": [0.0, 0.0, 0.0]}
NODES = ("wheel_odometry", "landmark_ekf", "waypoint_follower", "path_smoother", "path_planner")
GOAL = Pose(1.0, 0.0)
STEP = SECOND // 20


class Robot:
    """`told` are the localiser's parameters, and `remaps` gives a node's remappings by its name."""

    def __init__(self, ros, folder, told, namespace="", goal=GOAL, remaps=None, on_wall_time=()):
        self.ros, self._told, self._namespace, self._remaps = ros, told, namespace, remaps or {}
        self._route = folder / f"route{namespace}.csv"
        self._route.write_text(f"x,y\n0,0\n{goal.x},{goal.y}\n")
        self.nodes, self.track, self._on_wall_time = {}, [], on_wall_time
        self.simulator = self.start("robot_simulator", **MAP)
        self.simulator.pace.cancel()
        for name in NODES:
            self.start(name)
        self._statuses = ros.listen(String, f"{namespace}/waypoint_follower/status", LATCHED)

    @property
    def status(self):
        return self._statuses[-1].data if self._statuses else ""

    def start(self, name, **parameters):
        remaps = [
            f"__ns:=/{self._namespace}",
            f"/clock:=/{self._namespace}_clock",
            *self._remaps.get(name, ()),
        ]
        parameters |= {"sensor_pose": [0.0, 0.0, 0.0], "max_linear_velocity": 0.3}
        parameters |= {
            "route_file": str(self._route),
            "save_folder": str(self._route.parent),
            "use_sim_time": name not in self._on_wall_time,
            **self._told,
        }
        words = [word for remap in remaps for word in ("-r", remap)]
        self.nodes[name] = self.ros.start(name, *words, **parameters)
        return self.nodes[name]

    def step(self):
        self.simulator.step(STEP)
        self.track.append(self.simulator.pose)
        for _ in range(2):  # the first time-out may only end a batch that was gathered earlier
            with contextlib.suppress(TimeoutException):
                while True:
                    self.ros.executor.wait_for_ready_callbacks(timeout_sec=0)[0]()

    def run(self, until, beside=lambda: None):
        for _ in range(400):
            if until():
                return
            self.step()
            beside()
        pytest.fail(f"still '{self.status}' at {self.simulator.pose}")

    def run_for(self, seconds):
        end = self.simulator.stamp + seconds * SECOND
        self.run(lambda: self.simulator.stamp >= end)

    def restart_halfway(self, name):
        """As by SIGKILL: the node has no last word. Returns the index of the track at its return."""
        self.run(lambda: self.simulator.pose.x > 0.5)
        self.ros.executor.remove_node(self.nodes[name])
        self.nodes[name].destroy_node()
        self.run_for(1.5)
        self.start(name)
        return len(self.track) - 1

    def has_ended(self):
        return self.status.startswith(("arrived", "failed"))


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("wheel_odometry", MAP | START),
        ("landmark_ekf", MAP | START),
        ("landmark_ekf", {}),
        ("path_planner", MAP | START),
        ("path_smoother", MAP | START),
    ],
)
def test_it_carries_on_after_a_restart_that_leaves_the_pose_right(ros, tmp_path, name, told):
    robot = Robot(ros, tmp_path, told)
    back = robot.restart_halfway(name)
    robot.run(robot.has_ended)
    assert robot.status == "arrived"
    assert distance(robot.simulator.pose, GOAL) < 0.06
    assert min(pose.x for pose in robot.track[back:]) > 0.5


@pytest.mark.parametrize(
    ("name", "told", "remaps"),
    [
        ("landmark_ekf", START, {}),
        ("landmark_ekf", START | {"mapping": True}, {}),
        ("wheel_odometry", {}, {}),
        ("wheel_odometry", MAP | START, {name: ["odometry/map:=odom"] for name in NODES[2:]}),
    ],
)
def test_it_stays_put_after_a_restart_that_spoils_the_pose(ros, tmp_path, name, told, remaps):
    robot = Robot(ros, tmp_path, told, remaps=remaps)
    back = robot.restart_halfway(name)
    robot.run(robot.has_ended)
    assert robot.status.startswith("failed: the pose jumped")
    assert distance(robot.simulator.pose, robot.track[back]) < 0.001


def test_a_restarted_follower_does_not_drive_the_old_route(ros, tmp_path):
    robot = Robot(ros, tmp_path, MAP | START)
    back = robot.restart_halfway("waypoint_follower")
    robot.run_for(2)
    assert robot.status == "idle"
    assert distance(robot.simulator.pose, robot.track[back]) < 0.001


@pytest.mark.parametrize(
    ("names", "told", "killed"),
    [(NODES[2:], MAP | START, True), (NODES[2:], MAP | START, False), (NODES, {}, True)],
    ids=["killed", "ended", "killed with the pose"],
)
def test_route_file_is_not_driven_again_when_the_nodes_restart_together(ros, tmp_path, names, told, killed):
    robot = Robot(ros, tmp_path, told)
    robot.run(lambda: robot.simulator.pose.x > 0.5)

    def restart(killed):
        for name in names:
            if not killed:
                robot.nodes[name].on_shutdown()
            ros.executor.remove_node(robot.nodes[name])
            robot.nodes[name].destroy_node()
        robot.run_for(1.5)
        for name in names:
            robot.start(name)
        return robot.simulator.pose

    place = restart(killed)
    ros.wait(lambda: robot.step() or "before this restart" in robot.nodes["path_planner"].health().message)
    robot.run_for(2)
    assert robot.status == "idle" and distance(robot.simulator.pose, place) < 0.001
    restart(killed=False)  # as the warning advises
    robot.run(lambda: robot.status == "following")


def test_it_arrives_though_a_fifth_of_the_messages_is_dropped_and_a_fifth_is_overtaken(ros, tmp_path):
    inputs = {
        "wheel_odometry": {"joint_states": JointState},
        "landmark_ekf": {"odom": Odometry, "landmarks": PointCloud2},
        "waypoint_follower": {"odometry/map": Odometry},
        "robot_simulator": {"cmd_vel": Twist},
    }
    remaps = {name: [f"{topic}:=bad/{topic}" for topic in topics] for name, topics in inputs.items()}
    robot = Robot(ros, tmp_path, MAP | START, remaps=remaps)
    late = {}

    def spoil(topic, kind):
        publisher, chance = ros.publisher(kind, f"bad/{topic}"), random.Random(topic)

        def relay(data):
            if (lot := chance.random()) >= 0.4:
                publisher.publish(data)
            elif lot >= 0.2:
                late.setdefault(len(robot.track) + chance.randint(2, 6), []).append((publisher, data))

        ros.probe.create_subscription(kind, topic, relay, RELIABLE, raw=True)

    def deliver():
        for publisher, data in late.pop(len(robot.track), ()):
            publisher.publish(data)

    for topics in inputs.values():
        for topic, kind in topics.items():
            spoil(topic, kind)
    robot.run(robot.has_ended, deliver)
    assert robot.status == "arrived"
    assert distance(robot.simulator.pose, GOAL) < 0.05


def test_it_arrives_after_a_pause_of_the_clock(ros, tmp_path):
    robot = Robot(ros, tmp_path, MAP | START)
    robot.run(lambda: robot.simulator.pose.x > 0.5)
    ros.health("landmark_ekf", lambda message, _: message == "no odometry arrives on odom")
    assert robot.status == "following"
    robot.run(robot.has_ended)
    assert robot.status == "arrived"
    assert distance(robot.simulator.pose, GOAL) < 0.05


def test_only_the_follower_needs_the_poses_clock_and_without_it_stands_still(ros, tmp_path):
    wall = [name for name in NODES if name != "waypoint_follower"]
    robot = Robot(ros, tmp_path, MAP | START, "others", on_wall_time=wall)
    robot.run(robot.has_ended)
    assert robot.status == "arrived"
    assert distance(robot.simulator.pose, GOAL) < 0.05
    robot = Robot(ros, tmp_path, MAP | START, "follower", on_wall_time=["waypoint_follower"])
    ros.wait(lambda: robot.step() or "use_sim_time" in robot.status)
    robot.run_for(1)
    assert robot.simulator.pose == Pose()


def test_two_robots_in_two_namespaces_reach_their_own_goals(ros, tmp_path):
    goals = {"one": Pose(0.4, 0.0), "two": Pose(0.3, 0.3)}
    one, two = (Robot(ros, tmp_path, MAP | START, name, goal) for name, goal in goals.items())
    one.run(lambda: one.has_ended() and two.has_ended(), two.step)
    for robot, goal in zip((one, two), goals.values(), strict=True):
        assert robot.status == "arrived"
        assert distance(robot.simulator.pose, goal) < 0.05


def test_sightings_do_not_pile_up_while_the_odometry_is_silent(ros):
    localiser = ros.start("landmark_ekf", sensor_pose=[0.0, 0.0, 0.0], **MAP)
    sensor = ros.publisher(PointCloud2, "landmarks")

    def refused():
        sensor.publish(cloud_message(header(localiser.now(), "sensor"), [Sighting(1.0, 0.0, 1)]))
        return "no odometry" in localiser.health().values["last refusal"]

    assert ros.wait(refused)
