"""This package keeps track of where the obstacles are."""
