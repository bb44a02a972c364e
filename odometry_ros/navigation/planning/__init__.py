"""This package turns a goal or waypoints into a smooth path."""
