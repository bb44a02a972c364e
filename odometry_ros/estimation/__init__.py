"""The localiser: odometry and sightings of landmarks in, a pose on the map and its covariance out."""
