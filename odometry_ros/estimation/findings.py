"""What the localiser has learned about the robot, in plain words."""

import math

import numpy as np

from odometry_ros.estimation.belief import MOTION, SIZE, Belief, MotionErrors, SensorErrors
from odometry_ros.estimation.motion import Mileage

_NAMES = MotionErrors._fields + SensorErrors._fields
_DEGREES = math.degrees(1)
# Name, the least that is worth a word, factor to the sentence's unit, sentence, words for + and -.
_SENTENCES = (
    ("distance_scale", 0.005, 100, "distances are {:.1f}% {} than odometry says", "longer", "shorter"),
    ("turn_scale", 0.005, 100, "turns are {:.1f}% {} than odometry says", "larger", "smaller"),
    ("drift", 0.01, _DEGREES, "the robot veers {:.1f}° per metre to the {}", "left", "right"),
    ("turn_loss", 0.02, 100, "curves are {:.0f} cm per radian {} than odometry says", "shorter", "longer"),
    ("crab", 0.02, _DEGREES, "the robot travels {:.1f}° {} of where its sensor points", "left", "right"),
    ("speed_bias", 0.005, 100, "the speed is {:.1f} cm/s {} than odometry says", "higher", "lower"),
    ("sideways_scale", 0.01, 100, "sideways travel is {:.1f}% {} than odometry says", "longer", "shorter"),
    ("range_scale", 0.005, 100, "ranges read {:.1f}% too {}", "long", "short"),
    ("range_offset", 0.01, 100, "every range reads {:.1f} cm too {}", "long", "short"),
    ("bearing_offset", 0.01, _DEGREES, "the sensor points {:.1f}° {} of its stated mount", "right", "left"),
    ("mount_x", 0.01, 100, "the sensor sits {:.1f} cm {} its stated mount", "ahead of", "behind"),
    ("mount_y", 0.01, 100, "the sensor sits {:.1f} cm {} of its stated mount", "left", "right"),
    ("delay", 0.02, 1000, "sightings are stamped {:.0f} ms {} against odometry", "late", "early"),
    ("depth", 0.5, 1, "ranges are the camera's depth, not the distance to the landmark", "", None),
)


def effective_errors(belief: Belief, mileage: Mileage) -> dict[str, tuple[float, float]]:
    """Value and standard deviation of each error. The distance scale is that of the drive as it went."""
    weights = np.eye(len(_NAMES))
    if mileage.sideways > 0.1 * mileage.forward:
        weights[_NAMES.index("sideways_scale"), _NAMES.index("distance_scale")] = 1.0
    if mileage.forward:
        share = MotionErrors(1.0, turn_loss=-mileage.losing, speed_bias=mileage.moving)
        weights[0, 1 : len(share)] = np.array(share[1:]) / mileage.forward
    errors = slice(MOTION.start, SIZE)
    variances = np.diag(weights @ belief.covariance[errors, errors] @ weights.T)
    rows = zip((weights @ belief.mean[errors]).tolist(), np.sqrt(np.abs(variances)).tolist(), strict=True)
    return dict(zip(_NAMES, rows, strict=True))


def sentences(belief: Belief, mileage: Mileage) -> list[str]:
    """One for each error that is both large enough to matter and clearly not chance."""
    errors, found = effective_errors(belief, mileage), []
    for name, least, factor, sentence, more, less in _SENTENCES:
        value, sigma = errors[name]
        word = more if value > 0 else less
        if abs(value) > max(least, 2.5 * sigma) and word is not None:
            found.append(sentence.format(abs(value) * factor, word))
    return found
