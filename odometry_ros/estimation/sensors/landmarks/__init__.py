"""Ranges and bearings of landmarks. Start with sensor.py."""
