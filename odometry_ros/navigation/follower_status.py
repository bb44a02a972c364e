"""Keep what the mission knows of the follower from its status, and notice when it restarts."""

from odometry_ros.navigation.status import Report, State


class FollowerStatus:
    def __init__(self) -> None:
        self.on_goal = Report()
        """This is the follower's last report on the present goal."""
        self._is_active = False
        self._has_joined_errand = False

    def begin_errand(self) -> None:
        self.begin_goal()
        self._has_joined_errand = False

    def begin_goal(self) -> None:
        self.on_goal = Report()

    def shows_restart(self, report: Report) -> bool:
        """Tell whether this report comes from a new follower. Only one that has had no path is idle."""
        return report.state is State.IDLE and (self._is_active or self._has_joined_errand)

    def take(self, report: Report, goal: complex | None) -> None:
        """Call it with each report, also while there is no goal."""
        self._is_active = report.active
        if goal is not None and report.is_about(goal):
            self.on_goal = report
            self._has_joined_errand |= report.active or report.state is State.ARRIVED
