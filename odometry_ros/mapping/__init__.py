"""Occupancy grids, and how a laser scan fits them. The localiser and the planner share this code.

grid.py       An occupancy grid, ray casting, and distances to obstacles
walls.py      The same grid, prepared for scan matching
deskewing.py  Corrects a scan for the laser's motion
fitting.py    Fits a scan to the walls by ICP, and judges the fit
nearby.py     Matches a scan near a predicted pose
sweep.py      Matches a scan anywhere on the map
hindsight.py  Tries the places of a sweep on the earlier scans too
furniture.py  Notices things that have been moved since the map was made
slam/         Makes a map from scans
faces.py      Learns where in a thick wall its surface lies
"""
