"""A real rclpy action client that waits through the harness."""

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from odometry_ros.nodes.actions.layouts import action_type

_ENDS = {
    GoalStatus.STATUS_SUCCEEDED: "succeeded",
    GoalStatus.STATUS_CANCELED: "canceled",
    GoalStatus.STATUS_ABORTED: "aborted",
}


class Client:
    def __init__(self, ros, name):
        self.ros, self.kind, self.feedback = ros, action_type(name), []
        self._client = ActionClient(ros.probe, self.kind, name)
        ros.callback(self._client.destroy)
        ros.wait(self._client.server_is_ready)

    def send(self, **fields):
        future = self._client.send_goal_async(
            self.kind.Goal(**fields), lambda message: self.feedback.append(message.feedback)
        )
        handle = self.ros.wait(future.result)
        assert handle.accepted
        handle.ending = handle.get_result_async()
        return handle

    def ends(self, handle, how, code=0):
        """Wait for the result, check it as far as this distro's fields allow, and return it."""
        response = self.ros.wait(handle.ending.result)
        assert _ENDS[response.status] == how, response.result
        assert getattr(response.result, "error_code", code) == code, response.result
        return response.result
