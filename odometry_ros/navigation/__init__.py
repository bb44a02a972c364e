"""From a goal to velocity commands: routes, smoothing and following."""
