"""Wheel odometry, landmark localisation and path following for small wheeled robots.

The stable interface is the command line, the nodes, their parameters and the file formats. The
modules of this package are its implementation and export nothing.
"""

__all__: list[str] = []
