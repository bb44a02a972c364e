"""Serve an action without holding up the executor: each goal waits for its node to end it."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future

from odometry_ros.nodes.actions.layouts import Code, action_type, feedback, filled
from odometry_ros.nodes.support.base import BaseNode


class Goal:
    def __init__(self, kind: Any, handle: Any, ending: Future) -> None:
        self.kind = kind
        self.request = handle.request
        self._handle = handle
        self._ending = ending

    @property
    def open(self) -> bool:
        return not self._ending.done()

    def report(self, **values: Any) -> None:
        self._handle.publish_feedback(feedback(self.kind, **values))

    def succeed(self, **values: Any) -> None:
        self._end(True, values)

    def abort(self, code: Code, reason: str, **values: Any) -> None:
        """If the client has asked to cancel, the goal ends as canceled instead."""
        self._end(False, values | {"error_code": int(code), "error_msg": reason})

    def give_way(self, **values: Any) -> None:
        """As in Nav2, a goal that is replaced is aborted, but with no error code."""
        self.abort(Code.NONE, "replaced by a newer goal", **values)

    def _end(self, succeeded: bool, values: dict[str, Any]) -> None:
        if self.open:
            self._ending.set_result((succeeded, filled(self.kind.Result(), **values)))


class GoalServer:
    """It accepts every goal, because only an accepted one can be given an error code."""

    def __init__(
        self,
        node: BaseNode[Any],
        name: str,
        fault: Code,
        start: Callable[[Goal], None],
        cancel: Callable[[Goal], None] = lambda goal: None,
    ) -> None:
        self._node = node
        self._name = name
        self._fault = fault
        self._start = start
        self._cancel = cancel
        self._kind = action_type(name)
        self._goals: dict[bytes, tuple[Goal, Future]] = {}
        server = ActionServer(
            node,
            self._kind,
            name,
            self._await_end,
            handle_accepted_callback=self._on_goal,
            cancel_callback=self._on_cancel,
        )
        # Left to the garbage collector, it may outlive the node's clock, and then touches freed memory.
        node.owned.callback(server.destroy)

    def _on_goal(self, handle: Any) -> None:
        ending = Future(executor=self._node.executor)
        goal = Goal(self._kind, handle, ending)
        self._goals[_key(handle)] = goal, ending
        handle.execute()
        self._call(self._start, goal)

    def _on_cancel(self, handle: Any) -> CancelResponse:
        goal, _ = self._goals.get(_key(handle), (None, None))
        if goal is None or not goal.open:
            return CancelResponse.REJECT
        self._call(self._cancel, goal)
        return CancelResponse.ACCEPT

    def _call(self, callback: Callable[[Goal], None], goal: Goal) -> None:
        def call() -> None:
            try:
                callback(goal)
            except Exception as error:
                goal.abort(self._fault, f"{type(error).__name__}: {error}")
                raise

        self._node.guarded(self._name, call)()

    async def _await_end(self, handle: Any) -> Any:
        succeeded, result = await self._goals[_key(handle)][1]
        del self._goals[_key(handle)]
        if succeeded:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return result


def _key(handle: Any) -> bytes:
    return bytes(handle.goal_id.uuid)
