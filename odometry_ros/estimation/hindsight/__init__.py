"""The best track and map given a whole recording: least squares, started from the filter's result."""
