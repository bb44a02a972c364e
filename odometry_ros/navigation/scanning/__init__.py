"""From a laser's scans to what they show: free space, obstacles and things that move.

laser.py tells the story. Points are complex: x + iy.
"""
