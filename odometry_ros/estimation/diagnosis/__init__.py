"""Names mistakes in a robot's set-up, from odometry and each sensor's own data.

A filter that calibrates itself cannot judge its own set-up, because it explains a mistake away. So this
test stands outside the filter and needs no pose. It places a few seconds of a sensor's data by odometry, and
fits them rigidly to the map. If they fit badly, it tries each known mistake and names the one that mends the
fit. Start with diagnosis.py, and then read search.py.
"""
