"""Turn wheel angles into poses, by kinematics, encoder unwrapping and dead reckoning."""
