"""Find a robot's true wheel geometry: by UMBmark, or by least squares against a known path."""
