"""The failures that users are told about in one line, with no traceback."""

MISSING_OPENCV = (
    "tags need OpenCV with its aruco module; install python3-opencv, or pip install opencv-python-headless"
)


class InputError(ValueError):
    """A file, parameter or message is wrong. The text says what, where, and how to mend it."""


class JobError(RuntimeError):
    """The input was fine, but the job could not be done. The text says why."""


class DriveError(JobError):
    """The robot did not get to its goal, or its nodes cannot be reached. The text says why."""
