"""A probe node, and ways to start the product's nodes beside it."""

import contextlib
import fcntl
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from odometry_ros.nodes.running.runtime import create_node
from odometry_ros.nodes.support.base import RELIABLE
from odometry_ros.nodes.support.outgoing import time_message

_DOMAINS = itertools.cycle(range(20, 100))


class Ros(contextlib.ExitStack):
    def __init__(self, monkeypatch):
        super().__init__()
        self.domain = self._claim_domain()
        monkeypatch.setenv("ROS_DOMAIN_ID", str(self.domain))
        self._processes = self.enter_context(contextlib.ExitStack())
        self.context = rclpy.Context()
        rclpy.init(context=self.context, domain_id=self.domain)
        self.callback(self.context.try_shutdown)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.callback(self.executor.shutdown)
        self.nodes = []
        self.probe = self._add(rclpy.create_node("probe", context=self.context))
        self._clock = self._diagnostics = None

    def _claim_domain(self):
        """A lock file keeps test runs that go on side by side out of each other's domains."""
        for domain in _DOMAINS:
            path = Path(tempfile.gettempdir(), f"odometry_ros_domain_{os.getuid()}_{domain}")
            lock = self.enter_context(path.open("w"))
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return domain

    def _add(self, node):
        self.executor.add_node(node)
        self.callback(node.destroy_node)
        return node

    def start(self, name, *ros_arguments, **parameters):
        """A node in this process. It runs only while the test waits."""
        overrides = [Parameter(key, value=value) for key, value in parameters.items()]
        arguments = ["--ros-args", *ros_arguments]
        node = create_node(name, context=self.context, parameter_overrides=overrides, cli_args=arguments)
        self.nodes.append(self._add(node))
        return node

    def spawn(self, names, *ros_arguments, **parameters):
        """Nodes in a process of their own; its log is in the file `process.log`."""
        words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
        log = self.enter_context(tempfile.NamedTemporaryFile("w"))  # noqa: SIM115
        command = [sys.executable, "-m", "odometry_ros", "nodes", *names.split(), "--ros-args"]
        process = subprocess.Popen([*command, *ros_arguments, *words], stdout=log, stderr=log)
        process.log = Path(log.name)
        return self.own(process)

    def own(self, process):
        """Kill the process at the end of the test, after the probe has left the domain.

        Fast DDS 2.14 can crash when a participant is deleted just after a peer has been killed.
        """
        self._processes.enter_context(process)
        self._processes.callback(process.kill)
        return process

    def wait(self, condition, timeout=20.0):
        """Spin until the condition holds, and return its value."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came to hold"
            self.executor.spin_once(timeout_sec=0.01)
        return value

    def listen(self, kind, topic, qos=RELIABLE, connected=True):
        """A list that fills with the topic's messages."""
        messages = []
        subscription = self.probe.create_subscription(kind, topic, messages.append, qos)
        if connected:
            self.wait(lambda: self.probe.count_publishers(subscription.topic_name))
        return messages

    def publisher(self, kind, topic, qos=RELIABLE, subscribers=1):
        publisher = self.probe.create_publisher(kind, topic, qos)
        self.wait(lambda: publisher.get_subscription_count() >= subscribers)
        return publisher

    def call(self, service):
        client = self.probe.create_client(Trigger, service)
        self.wait(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        return self.wait(future.result)

    def set_clock(self, stamp):
        """Publish /clock until every node that `start` made with use_sim_time reads that time."""
        self._clock = self._clock or self.publisher(Clock, "/clock")
        followers = [node for node in self.nodes if node.get_parameter("use_sim_time").value]
        self._clock.publish(Clock(clock=time_message(stamp)))
        resend = time.monotonic() + 0.2

        def arrived():
            nonlocal resend
            if time.monotonic() > resend:
                self._clock.publish(Clock(clock=time_message(stamp)))
                resend = time.monotonic() + 0.2
            return all(node.now() == stamp for node in followers)

        self.wait(arrived)

    def health(self, name, condition=lambda message, values: True, fresh=True):
        """The message and values of the node's next diagnostic report that meets the condition."""
        if self._diagnostics is None:
            self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        if fresh:
            self._diagnostics.clear()

        def found():
            statuses = (
                status for array in self._diagnostics for status in array.status if status.name == name
            )
            reports = ((s.message, {pair.key: pair.value for pair in s.values}) for s in statuses)
            return next((report for report in reports if condition(*report)), None)

        return self.wait(found)
