"""Occupancy grids, and how a laser scan fits them. The localiser and the planner share this code."""
