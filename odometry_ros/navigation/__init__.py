"""This package turns a goal into velocity commands, by planning, smoothing and following."""
