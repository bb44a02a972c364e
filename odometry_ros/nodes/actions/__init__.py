"""Nav2's actions, served by the planner, the smoother and the follower."""
