"""cmd_vel in; a badly built robot's joint_states, sightings, true pose and clock out."""

from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState, PointCloud2

from odometry_ros.catalogue.robot_simulator import RobotSimulatorParameters
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.geometry import STILL, Covariance, Twist
from odometry_ros.nodes.base import OK, RELIABLE, BaseNode, Health
from odometry_ros.nodes.obeying import CommandSubscriber
from odometry_ros.nodes.outgoing import cloud_message, header, odometry_message, time_message
from odometry_ros.nodes.transforms import TransformSender
from odometry_ros.records import SECOND
from odometry_ros.simulation.robot import Body
from odometry_ros.simulation.sensors import LandmarkSensor

STEP = SECOND // 50
_SENSOR_FRAME = "landmark_sensor"


class RobotSimulator(BaseNode[RobotSimulatorParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("robot_simulator", RobotSimulatorParameters, **options)
        settings = self.settings
        landmarks = read_landmarks(Path(settings.map.landmarks_file)) if settings.map.landmarks_file else []
        self.body = Body(settings.body, np.random.default_rng([settings.seed, 0]))
        self._sensor = LandmarkSensor(settings.sensor, landmarks, np.random.default_rng([settings.seed, 1]))
        # Zero means "no time yet" to ROS. Among nodes on wall time, simulated time starts at the wall's.
        self.stamp = SECOND if self.get_parameter("use_sim_time").value else self.now()
        self._command, self._command_ends = STILL, 0
        self._clock_out = self.create_publisher(Clock, "/clock", 10)
        self._joints = self.create_publisher(JointState, "joint_states", RELIABLE)
        self._sightings = self.create_publisher(PointCloud2, "landmarks", RELIABLE)
        self._truth = self.create_publisher(Odometry, "ground_truth", RELIABLE)
        self._mount = TransformSender(self, settings.frames.base_frame, _SENSOR_FRAME, static=True)
        self._mount.send(self.stamp, self._sensor.mount)
        CommandSubscriber(self, settings.commands, self._on_command)
        self.pace = self.every(STEP / SECOND / settings.speed, self._keep_pace, wall=True)
        """Cancel this timer to call `step` yourself."""

    def health(self) -> Health:
        return Health(OK, "simulating", {"time": self.stamp / SECOND, "true pose": tuple(self.body.pose)})

    def step(self) -> None:
        self.body.drive(self._command if self.stamp < self._command_ends else STILL, STEP / SECOND)
        self.stamp += STEP
        frames, positions = self.settings.frames, self.body.joint_positions()
        self._clock_out.publish(Clock(clock=time_message(self.stamp)))
        self._joints.publish(
            JointState(header=header(self.stamp, ""), name=list(positions), position=list(positions.values()))
        )
        head = header(self.stamp, frames.map_frame)
        self._truth.publish(
            odometry_message(head, frames.base_frame, self.body.pose, Covariance(), self.body.velocity)
        )
        for reading in self._sensor.update(self.stamp, self.body.pose):
            self._sightings.publish(cloud_message(header(reading.stamp, _SENSOR_FRAME), reading.sightings))

    def _keep_pace(self) -> None:
        self.step()
        if not self.get_parameter("use_sim_time").value:
            while self.stamp < self.now() - STEP:  # a busy machine skips timer calls
                self.step()

    def _on_command(self, command: Twist) -> None:
        self._command = command
        self._command_ends = self.stamp + round(self.settings.commands.cmd_vel_timeout * SECOND)
