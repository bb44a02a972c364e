"""This package finds what a laser's scans show: free space, obstacles and things that move.

laser.py tells the story. Points are complex: x + iy.
"""
