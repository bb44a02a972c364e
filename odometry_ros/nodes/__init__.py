"""The ROS nodes: thin feeders of the algorithms. No other sub-package imports ROS."""
