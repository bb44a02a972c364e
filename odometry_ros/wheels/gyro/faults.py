"""Why a gyro is left out or in doubt, in the user's terms."""

from odometry_ros.core.problems import GYRO_FAULT, Effect, Problem

_WHEELS = "so the heading comes from the wheels."


def _fault(code: str, message: str, remedy: str) -> Problem:
    return Problem(code, message, remedy, Effect.LEFT_OUT, sensor=GYRO_FAULT)


SILENT = _fault(
    "gyro_silent",
    f"The gyro sends nothing, or leaves long gaps, {_WHEELS}",
    "Check its cable and its driver. It must send 5 readings a second or more, each with its own stamp.",
)
LATE = _fault(
    "gyro_late",
    f"The gyro's readings arrive over 0.25 s after the wheels', or in bursts, {_WHEELS}",
    "Have its driver send each reading at once, and stamp it by the same clock as the wheels.",
)
CLOCK = _fault(
    "gyro_clock",
    f"The gyro's stamps are from another clock than the wheels', {_WHEELS}",
    "Stamp both by one clock. If a microcontroller stamps them, set stamp_on_arrival to true.",
)
INVALID = _fault(
    "gyro_invalid",
    f"The gyro's readings are NaN, or are marked as not measured, {_WHEELS}",
    "Have its driver fill in angular_velocity, or set use_imu to false.",
)
MOUNT = _fault(
    "gyro_mount",
    f"TF does not say how the gyro is mounted, {_WHEELS}",
    "Publish a static transform from base_frame to the frame of the Imu messages.",
)
FROZEN = _fault(
    "gyro_frozen",
    f"The gyro repeats one value, whatever the robot does, {_WHEELS}",
    "Check its cable, and restart its driver. If that sends 0 for slow turns, switch off its dead band.",
)
SATURATED = _fault(
    "gyro_saturated",
    f"The robot turns faster than the gyro can measure, {_WHEELS}",
    "Set a wider range in the gyro's driver, or lower max_angular_velocity.",
)
SIGN = _fault(
    "gyro_sign",
    f"The gyro turns one way when the wheels turn the other, {_WHEELS}",
    "Turn the robot to the left: the gyro's rate about the upward axis must be positive. If it is not, "
    "mend its sign or its transform (it may be upside down). If it is, the two wheels are swapped.",
)
UNITS = _fault(
    "gyro_units",
    f"The gyro turns about 57 times as far as the wheels, as if it reports degrees, {_WHEELS}",
    "Have its driver report radians per second.",
)
AXIS = _fault(
    "gyro_axis",
    f"The gyro has felt none of the turns that the wheels made, {_WHEELS}",
    "Unless the wheels are off the ground, check that the gyro's transform says which of its axes points up.",
)

DRIFT = Problem(
    "gyro_drift",
    "The gyro and the wheels parted at a steady rate. Either the gyro's zero has moved, as when its driver "
    "takes slow turns for bias, or a wheel kept slipping. The heading follows the gyro, and is in doubt.",
    "Switch off the automatic calibration or the dead band in the gyro's driver. If it has none, check the "
    "wheels' grip, and let the robot stand now and then.",
    Effect.SCALED,
)
DEAD_BAND = _fault(
    "gyro_dead_band",
    "The gyro's driver sends 0 for every slow turn, so the slow turns come from the wheels.",
    "Switch off the dead band in the gyro's driver or firmware.",
)


def scale(ratio: float) -> Problem:
    """Return the problem of a gyro that turns `ratio` times as far as the wheels."""
    return Problem(
        "gyro_scale",
        f"The gyro turns {ratio:.2f} times as far as the wheels. Either the gyro's scale is wrong, or the "
        "wheels' sizes are. The heading follows the gyro, and is in doubt.",
        "Turn the robot by one full circle. If odom shows another angle, mend the range that is set in the "
        f"gyro's driver. If it shows a full circle, divide wheel_separation, or a car's wheelbase, "
        f"by {ratio:.2f}.",
        Effect.SCALED,
    )
