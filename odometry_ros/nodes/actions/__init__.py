"""The planner, the smoother and the follower serve Nav2's actions with these modules."""
