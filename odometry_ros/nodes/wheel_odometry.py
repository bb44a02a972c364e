"""joint_states or wheel_odom in, and imu if there is one; odom and the transform odom -> base out."""

import math
import time
from typing import TYPE_CHECKING, Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Bool

from odometry_ros.catalogue.wheel_odometry import WheelOdometryParameters
from odometry_ros.core.geometry import Covariance
from odometry_ros.core.records import OdometrySample
from odometry_ros.formats.ros.messages import odometry_sample, wheel_sample
from odometry_ros.nodes.receiving.inputs import SILENCE, publisher_names
from odometry_ros.nodes.support.base import LATCHED, OK, RELIABLE, WARN, BaseNode, Health
from odometry_ros.nodes.support.gyro_flag import gyro_flag_topic
from odometry_ros.nodes.support.optional_input import OptionalInput
from odometry_ros.nodes.support.outgoing import covariance_matrix, header, write_odometry, write_stamp
from odometry_ros.nodes.support.transforms import TransformSender
from odometry_ros.wheels.dead_reckoning import DeadReckoning
from odometry_ros.wheels.joints import Fault

if TYPE_CHECKING:
    from odometry_ros.nodes.support.gyro import LiveGyro

_LOOKS_FOR_GYRO = 5  # every so many reports


class WheelOdometry(BaseNode[WheelOdometryParameters]):
    def __init__(self, **options: Any) -> None:
        super().__init__("wheel_odometry", WheelOdometryParameters, **options)
        frames = self.settings.frames
        odometry = self.settings.odometry
        self._joints = odometry.geometry.wheel_joints
        self._odometry = self.create_publisher(Odometry, "odom", RELIABLE)
        self._gyro_flag = self.create_publisher(Bool, gyro_flag_topic(self), LATCHED)
        self._has_gyro: bool | None = None
        self._message = Odometry(header=header(0, frames.odom_frame), child_frame_id=frames.base_frame)
        self._transform = None
        if self.settings.broadcast.publish_tf:
            self._transform = TransformSender(self, frames.odom_frame, frames.base_frame)
        self._gyro: LiveGyro | None = None
        self._source = "joint_states"
        self._reports = 0
        self._mentioned: set[str] = set()
        self.checks.append(lambda: self._gyro.problem() if self._gyro else "")
        self.start_afresh()
        self.subscribe_sensor(JointState, "joint_states", self._on_joints)
        self._optional: dict[str, OptionalInput] = {}
        if odometry.use_imu:
            self._optional["imu"] = OptionalInput(self, Imu, "imu", self._on_imu)
        if self.resolve_topic_name("wheel_odom") != self._odometry.topic_name:  # else it would hear itself
            self._optional["wheel_odom"] = OptionalInput(self, Odometry, "wheel_odom", self._on_wheel_odom)
        self.serve("~/reset", self._on_reset)

    def start_afresh(self) -> None:
        if self._gyro:
            self._gyro.close()
        self._gyro = None
        self._last: OdometrySample | None = None
        self._reckoning = DeadReckoning(self.settings.odometry)
        self._joints_heard: set[str] = set()
        self._published_at = time.monotonic()
        self._samples = 0
        self._faults: dict[Fault, int] = {}
        self._fault = ""
        self._fault_at = -math.inf

    def health(self) -> Health:
        for each in self._optional.values():
            each.look()
        values: dict[str, object] = {"samples": self._samples}
        values |= {fault.value: count for fault, count in self._reckoning.faults.items()}
        values |= self._gyro.values() if self._gyro else {}
        if problem := self._problem():
            return Health(WARN, problem, values)
        if time.monotonic() - self._published_at > SILENCE:
            what = "wheel positions" if self._source == "joint_states" else "poses"
            nothing = f"no {what} arrive on {self._source}"
            return Health(WARN, self.explain_silence(self._source, nothing), values)
        if self._gyro and self._gyro.readings:
            left_out = self._gyro.fusion.monitor.fault
            return Health(OK, f"integrating, {'without' if left_out else 'with'} the gyro", values)
        self._reports += 1
        if self._reports % _LOOKS_FOR_GYRO == 2:
            self._mention_unused_gyro()
        return Health(OK, "integrating, with no gyro" if self._samples else "starting", values)

    def _mention_unused_gyro(self) -> None:
        if "imu" in self._mentioned:
            return
        if not self.settings.odometry.use_imu:
            if self.count_publishers(self.resolve_topic_name("imu")):
                self._mention("imu", "imu is not used, because use_imu is false")
            return
        kind = ["sensor_msgs/msg/Imu"]
        found = [name for name, kinds in self.get_topic_names_and_types() if kinds == kind]
        if others := sorted(filter(self.count_publishers, found)):
            advice = "to use a gyro on this robot's base, remap imu to it, or launch with imu_topic"
            self._mention("imu", f"nothing arrives on imu, but {', '.join(others)} is published; {advice}")

    def _mention(self, subject: str, text: str) -> None:
        if subject not in self._mentioned:
            self._mentioned.add(subject)
            self.get_logger().info(text)

    def _problem(self) -> str:
        now = time.monotonic()
        heard = sorted(self._joints_heard)
        missing = [name for name in self._joints if name not in heard]
        if now - self._fault_at < SILENCE:
            return self._fault
        if now - self._published_at > SILENCE and missing and heard and self._source == "joint_states":
            problem = f"joint_states names {heard} but not {missing}; set wheel_joints"
        elif mismatch := self.streams[self._source].clock_mismatch:
            return mismatch
        elif self._samples and (others := publisher_names(self, self._odometry.topic_name)):
            problem = f"{others} publishes odom too; to use that one, launch with wheel_odometry:=false"
        else:
            return ""
        self.warn("set-up", problem)
        return problem

    def _on_joints(self, message: JointState) -> None:
        if self._source != "joint_states":
            self._mention("joint_states", "joint_states is not used, because wheel_odom takes its place")
            return
        if not self._samples:
            self._joints_heard.update(message.name)
        if not any(name in message.name for name in self._joints):
            return  # an arm or a pan-tilt head may share the topic
        self._read_gyro()
        sample = self._reckoning.update(wheel_sample(message))
        if self._reckoning.faults != self._faults:
            self._report_fault()
        if sample and self._gyro:
            self._fuse(sample)
        elif sample:
            self._publish(sample, self._reckoning.velocity_covariance)

    def _on_wheel_odom(self, message: Odometry) -> None:
        sample = odometry_sample(message)
        self._read_gyro()
        if self._source != "wheel_odom":
            self._source = "wheel_odom"
            self._with_gyro().fusion.change_source()
        self._fuse(sample)

    def _on_imu(self, message: Imu) -> None:
        self._with_gyro().receive(message)
        if not self.settings.odometry.stamp_on_arrival:
            self._optional["imu"].poll()

    def _read_gyro(self) -> None:
        if imu := self._optional.get("imu"):
            imu.drain()

    def _with_gyro(self) -> "LiveGyro":
        """A robot with plain wheels never gets here, and pays nothing. The pose goes on from where it is."""
        if not self._gyro:
            from odometry_ros.nodes.support.gyro import LiveGyro

            self._gyro = LiveGyro(self)
            if self._last:
                self._gyro.fusion.update(self._last)
        return self._gyro

    def _fuse(self, wheels: OdometrySample) -> None:
        fusion = self._with_gyro().fusion
        if sample := fusion.update(wheels):
            self._publish(sample, fusion.velocity_covariance)

    def _publish(self, sample: OdometrySample, velocity_covariance: Covariance) -> None:
        if sample.has_gyro != self._has_gyro:
            self._has_gyro = sample.has_gyro
            self._gyro_flag.publish(Bool(data=sample.has_gyro))
        self._last = sample
        odometry = self._message
        write_stamp(odometry.header, sample.stamp)
        write_odometry(odometry, sample.pose, sample.covariance, sample.velocity)
        odometry.twist.covariance = covariance_matrix(velocity_covariance)
        self._odometry.publish(odometry)
        if self._transform:
            self._transform.send(sample.stamp, sample.pose)
        self._samples += 1
        self._published_at = time.monotonic()

    def _report_fault(self) -> None:
        fault = next(
            each for each, count in self._reckoning.faults.items() if count != self._faults.get(each)
        )
        self._faults = dict(self._reckoning.faults)
        self._fault_at = time.monotonic()
        self._fault = f"joint_states: {fault.value}"
        topic = self.resolve_topic_name("joint_states")
        if self.count_publishers(topic) > 1:
            cause = fault.value.partition(";")[0]
            names = publisher_names(self, topic)
            self._fault = f"joint_states: {cause}; let only one of its publishers ({names}) name the wheels"
        self.warn(fault.name, self._fault)

    def _on_reset(self) -> str:
        if self._gyro:
            self._gyro.fusion.reset()
        else:
            self._reckoning.reset()
            self._last = None
        return "the odometry pose is zero"
