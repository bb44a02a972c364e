"""Files and messages to records, and back. Nothing here imports ROS."""
