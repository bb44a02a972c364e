"""Positions on the map, from GNSS, UWB or an overhead camera. Start with sensor.py."""
