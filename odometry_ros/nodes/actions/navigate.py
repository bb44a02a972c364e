"""Serve navigate_to_pose and follow_waypoints. They share the robot, so each replaces the other."""

from collections.abc import Iterator
from typing import Any

from rclpy.duration import Duration

from odometry_ros.nodes.actions.layouts import Code, Miss, missed_waypoints
from odometry_ros.nodes.actions.server import Goal, GoalServer
from odometry_ros.nodes.actions.tracking import Tracking, stamped_pose
from odometry_ros.nodes.actions.trip import Planner, Trip, TripResult
from odometry_ros.nodes.support.base import BaseNode

_PERIOD = 0.05
_FAULTS = {"navigate_to_pose": Code.NAVIGATION_FAILED, "follow_waypoints": Code.WAYPOINTS_FAILED}


class NavigationServer:
    """A goal's work is a generator, which is resumed in each period."""

    def __init__(self, node: BaseNode[Any], planner: Planner) -> None:
        self._node = node
        self._planner = planner
        self._goal: Goal | None = None
        self._servers = [
            GoalServer(node, name, fault, self._start, self._cancel)
            for name, fault in _FAULTS.items()
            if name in node.settings.serving.actions
        ]
        if self._servers:
            self._trip = Trip(node, planner)
            self._timer = node.every(_PERIOD, self._resume, wall=True)
            self._timer.cancel()

    def give_way(self) -> None:
        """A goal has come by topic. The robot drives on."""
        if self._goal:
            self._goal.give_way()
            self._trip.abandon()
        self._goal = None

    def _start(self, goal: Goal) -> None:
        if self._goal:
            self._goal.give_way()
        self._goal = goal
        self._work = self._visit_all(goal) if hasattr(goal.request, "poses") else self._navigate(goal)
        self._timer.reset()

    def _cancel(self, goal: Goal) -> None:
        self._trip.stop()
        self._work = self._ending(goal, TripResult(Code.NONE))

    def _resume(self) -> None:
        if self._trip.stopping():
            return
        if not (self._goal and self._goal.open):
            self._goal = None
            self._timer.cancel()
            return
        try:
            next(self._work, None)
        except Exception as error:
            self._trip.stop()
            fault = TripResult(Code.NAVIGATION_FAILED, f"{type(error).__name__}: {error}")
            self._work = self._ending(self._goal, fault)
            raise

    def _ending(self, goal: Goal, result: TripResult, **values: Any) -> Iterator[None]:
        """Call it with the robot told to stop. The result waits until it has."""
        yield
        goal.abort(result.code, result.reason, **values)

    def _navigate(self, goal: Goal) -> Iterator[None]:
        began = self._node.now()
        route = None
        tracking = None
        longest = 0.0
        self._trip.begin(goal.request.pose)
        while not (result := self._trip.result()):
            if route is not self._planner.output.latest:
                route = self._planner.output.latest
                tracking = Tracking(route) if route else None
            if tracking and (robot := self._planner.robot()) and self._trip.planned:
                values = tracking.measure(robot[1])
                now = self._node.now()
                left = values["remaining_path_length"]
                elapsed = max(now - began, 0)
                longest = max(longest, left)
                # At the pace so far. Zero, as in Nav2, until the robot is under way.
                expected = elapsed * left / (longest - left) if longest - left > 0.05 else 0
                goal.report(
                    current_pose=stamped_pose(now, *robot),
                    navigation_time=Duration(nanoseconds=elapsed).to_msg(),
                    estimated_time_remaining=Duration(nanoseconds=int(expected)).to_msg(),
                    distance_remaining=left,
                    **values,
                )
            yield
        if result.code:
            self._trip.stop()
            yield from self._ending(goal, result)
        else:
            goal.succeed()

    def _visit_all(self, goal: Goal) -> Iterator[None]:
        """A waypoint that fails is noted and left out, as in Nav2's stock configuration."""
        poses = list(goal.request.poses)
        first = getattr(goal.request, "goal_index", 0)
        misses: list[Miss] = []
        visits = range(first, len(poses) * (getattr(goal.request, "number_of_loops", 0) + 1))
        ending = TripResult(Code.NO_VALID_WAYPOINTS, f"there is no waypoint {first}")
        for count, visit in enumerate(visits if first < len(poses) else (), 1):
            index = visit % len(poses)
            self._trip.begin(poses[index])
            while not (result := self._trip.result()):
                goal.report(current_waypoint=index)
                yield
            if result.code:
                misses.append(Miss(index, poses[index], result.code, result.reason))
                ending = TripResult(Code.WAYPOINTS_FAILED, result.reason)
                self._trip.stop()
                yield
            if result.interrupted:
                break
            if visit == visits[-1] and len(misses) < count:
                goal.succeed(missed_waypoints=missed_waypoints(goal.kind, misses))
                return
        self._trip.stop()
        yield from self._ending(goal, ending, missed_waypoints=missed_waypoints(goal.kind, misses))
