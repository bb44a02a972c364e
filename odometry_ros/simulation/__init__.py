"""A badly built robot and its sensors, with no ROS. Randomness arrives as a generator."""
