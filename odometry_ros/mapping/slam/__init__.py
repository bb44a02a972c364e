"""Make an occupancy map from scans and odometry, by graph SLAM. Start with mapper.py.

mapper.py      Places each scan by the last few
network.py     Keeps the keyframes, and what has been measured between them
keyframes.py   The scans that the map is made of
cloud.py       Their points, as walls that another scan can be fitted to
matching.py    Fits a scan to such walls
odometry.py    How far the odometry is trusted
beam_order.py  Finds out which beam the laser takes first
closures.py    Recognises a place where the robot has been before
graph.py       Finds the poses that agree best with all matches
polishing.py   Matches each keyframe to its neighbours, once the loops are closed
drawing.py     Turns the placed scans into cells
growing.py     Keeps a drawing up to date while the robot drives
conflicts.py   Finds where the scans contradict the finished map

All poses are the laser's. So the map does not depend on where the laser sits on the robot.
"""
