"""A badly built robot's sightings and true pose out. It obeys cmd_vel, or it is a brick on a pty."""

from contextlib import nullcontext
from typing import Any

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState, LaserScan, PointCloud2
from std_msgs.msg import Float32MultiArray

from odometry_ros.catalogue.robot_simulator import RobotSimulatorParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import STILL, Covariance, Pose, Twist, arc_between
from odometry_ros.core.records import SECOND
from odometry_ros.core.settings import path_of
from odometry_ros.drivers.nxt.emulator.chassis import brick_on
from odometry_ros.drivers.nxt.emulator.server import PtyServer
from odometry_ros.formats.worlds import read_world
from odometry_ros.nodes.support.base import LATCHED, OK, RELIABLE, BaseNode, Health
from odometry_ros.nodes.support.cmd_vel import subscribe_commands
from odometry_ros.nodes.support.fixes import fix_publisher
from odometry_ros.nodes.support.outgoing import (
    cloud_message,
    header,
    odometry_message,
    scan_message,
    time_message,
)
from odometry_ros.nodes.support.transforms import TransformSender
from odometry_ros.nodes.support.values import EDIT, PEOPLE, WORLD, ValuePublisher, subscribe_values
from odometry_ros.simulation.cadence import Cadence
from odometry_ros.simulation.walls import kind_of

STEP = SECOND // 50
_SENSOR_FRAME = "landmark_sensor"
_PEOPLE_RATE = 20.0  # Hz, as the live page draws


class RobotSimulator(BaseNode[RobotSimulatorParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("robot_simulator", RobotSimulatorParameters, **options)
        settings = self.settings
        simulated_time = self.get_parameter("use_sim_time").value
        if settings.brick_link and simulated_time:
            raise InputError(
                "an emulated brick runs on wall time; with brick_link, set use_sim_time to false"
            )
        self._world = read_world(settings, len(settings.wiring.light_ports))
        # Zero means "no time yet" to ROS. Among nodes on wall time, simulated time starts at the wall's.
        self.stamp = SECOND if simulated_time else self.now()
        self.pose = self._world.body.pose
        has_sensor = settings.sensor.sensor_range > 0
        self._sightings = self.create_publisher(PointCloud2, "landmarks", RELIABLE) if has_sensor else None
        self._scans = self.create_publisher(LaserScan, "scan", RELIABLE) if self._world.has_laser else None
        self._imu = self.create_publisher(Imu, "imu", RELIABLE) if self._world.gyro else None
        self._fixes = fix_publisher(self, settings.fixes, settings.frames) if self._world.fixes else None
        self._truth = self.create_publisher(Odometry, "ground_truth", RELIABLE)
        self._mount = TransformSender(self, settings.frames.base_frame, _SENSOR_FRAME, static=True)
        self._mount.send(self.stamp, self._world.sensor.mount)
        self.brick = self._be_a_brick() if settings.brick_link else None
        if not self.brick:
            self._listen_to_commands()
        self._layout = ValuePublisher(self, WORLD, LATCHED)
        self._send_layout()
        self._people = ValuePublisher(self, PEOPLE)
        self._people_cadence = Cadence(_PEOPLE_RATE)
        subscribe_values(self, EDIT, self._edit)

    @property
    def contacts(self) -> int:
        return self._world.body.contacts

    @property
    def walks(self) -> list[list[Pose]]:
        """The route of each person."""
        return [person.route.poses for person in self._world.people]

    def health(self) -> Health:
        doing = f"emulating a brick at {self.brick.link}" if self.brick else "simulating"
        values = {"time": self.stamp / SECOND, "true pose": tuple(self.pose), "contacts": self.contacts}
        return Health(OK, doing, values)

    def step(self, length: int = STEP) -> None:
        body = self._world.body
        self._world.step(self._command if self.stamp < self._command_ends else STILL, length / SECOND)
        stamp = self.stamp + length
        positions = body.joint_positions()
        self._clock_out.publish(Clock(clock=time_message(stamp)))
        names = list(positions)
        angles = list(positions.values())
        self._joints.publish(JointState(header=header(stamp, ""), name=names, position=angles))
        if self._light:
            self._light.publish(Float32MultiArray(data=self._world.light()))
        self._show(stamp, body.pose, body.velocity)

    def _listen_to_commands(self) -> None:
        self._command = STILL
        self._command_ends = 0
        self._clock_out = self.create_publisher(Clock, "/clock", 10)
        self._joints = self.create_publisher(JointState, "joint_states", RELIABLE)
        has_light = self.settings.wiring.light_ports
        self._light = self.create_publisher(Float32MultiArray, "light", RELIABLE) if has_light else None
        subscribe_commands(self, self._on_command)
        self.pace = self.every(STEP / SECOND / self.settings.speed, self._keep_pace, wall=True)
        """Cancel this timer to call `step` yourself."""

    def _edit(self, x: float, y: float, index: float | None = None) -> None:
        """Move the landmark with this index, or else the robot, as the live page asks."""
        with self.brick.firmware.lock if self.brick else nullcontext():
            if index is None:
                self._world.carry(x, y)
            elif 0 <= index < len(self._world.landmarks):
                self._world.move_landmark(int(index), x, y)
                self._send_layout()

    def _send_layout(self) -> None:
        landmarks = [(mark.x, mark.y, mark.id) for mark in self._world.landmarks]
        self._sent_walls = self._world.solids.walls
        walls = [(*wall, kind_of(wall)) for wall in self._sent_walls]
        walls += [(*door, "open door") for door in self._world.doors if door not in self._sent_walls]
        line = [pose[:2] for pose in self._world.line.poses] if self._world.line else []
        self._layout.send(world={"landmarks": landmarks, "walls": walls, "line": line})

    def _send_changes(self) -> None:
        """Tell the live page of doors that have moved, and of where each person's legs are."""
        if self._world.solids.walls is not self._sent_walls:
            self._send_layout()
        if self._world.people and self._people_cadence.tick(self.stamp) and self._people.readers:
            legs = [[(leg.real, leg.imag) for leg in person.legs] for person in self._world.people]
            self._people.send(people=legs)

    def _be_a_brick(self) -> PtyServer:
        settings = self.settings
        link = path_of(self.settings.brick_link)
        brick = PtyServer(brick_on(self._world, settings.wiring), link, settings.brick_latency)
        brick.start()
        self.owned.callback(brick.close)  # not at shutdown, when a driver here has yet to send its stop
        self.every(STEP / SECOND, lambda: self._watch(brick))
        return brick

    def _watch(self, brick: PtyServer) -> None:
        with brick.firmware.lock:
            stamp = self.now()
            brick.catch_up()
            pose = self._world.body.pose
        self._show(stamp, pose, arc_between(self.pose, pose).scaled(SECOND / max(stamp - self.stamp, 1)))

    def _show(self, stamp: int, pose: Pose, velocity: Twist) -> None:
        frames = self.settings.frames
        if self._imu and self._world.gyro:
            imu = Imu(header=header(stamp, frames.base_frame))
            imu.angular_velocity.z = self._world.gyro.read(velocity, max(stamp - self.stamp, 0) / SECOND)
            imu.orientation_covariance[0] = imu.linear_acceleration_covariance[0] = -1.0  # not measured
            self._imu.publish(imu)
        self.stamp = stamp
        self.pose = pose
        head = header(stamp, frames.map_frame)
        self._truth.publish(odometry_message(head, frames.base_frame, pose, Covariance(), velocity))
        if self._sightings:
            for reading in self._world.sensor.update(stamp, pose):
                cloud = cloud_message(header(reading.stamp, _SENSOR_FRAME), reading.sightings)
                self._sightings.publish(cloud)
        if self._fixes and self._world.fixes and (fix := self._world.fixes.update(stamp, pose)):
            self._fixes(stamp, fix)
        if self._scans and (scan := self._world.scanner.update(stamp, pose)):
            self._scans.publish(scan_message(_SENSOR_FRAME, scan))
        self._send_changes()

    def _keep_pace(self) -> None:
        self.step()
        if not self.get_parameter("use_sim_time").value:
            due = self.now() - STEP  # read once, or a slow machine would never get to commands and signals
            while self.stamp < due:  # a busy machine skips timer calls
                self.step()

    def _on_command(self, command: Twist) -> None:
        self._command = command
        self._command_ends = self.stamp + round(self.settings.cmd_vel_timeout * SECOND)
