"""Laser scans that are matched to an occupancy grid. Start with sensor.py."""
