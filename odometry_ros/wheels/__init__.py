"""From wheel angles to poses: kinematics, encoder unwrapping and dead reckoning."""
