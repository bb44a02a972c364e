"""This package turns a path, or a line on the floor, into velocity commands."""
