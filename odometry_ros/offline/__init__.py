"""Work on recordings and files, with no ROS: replay, scoring, pictures and reports."""
