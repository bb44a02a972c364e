"""The nodes of the planner, the smoother and the follower are built from these parts."""
