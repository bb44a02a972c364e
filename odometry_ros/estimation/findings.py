"""What the localiser has learned about the robot, in plain words."""

import math

import numpy as np

from odometry_ros.estimation.engine.localizer import Localizer
from odometry_ros.estimation.sensors.landmarks.model import SENSOR
from odometry_ros.estimation.state import errors_of

_SOUND_SCALE = 0.2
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
    ("laser_mount_x", 0.01, 100, "the laser sits {:.1f} cm {} its stated mount", "ahead of", "behind"),
    ("laser_mount_y", 0.01, 100, "the laser sits {:.1f} cm {} of its stated mount", "left", "right"),
    ("laser_mount_yaw", 0.01, _DEGREES, "the laser points {:.1f}° {} of its stated mount", "left", "right"),
    ("laser_delay", 0.02, 1000, "scans are stamped {:.0f} ms {} against odometry", "late", "early"),
    ("fix_offset_x", 0.01, 100, "the fixes are of a point {:.1f} cm {} fix_offset", "ahead of", "behind"),
    ("fix_offset_y", 0.01, 100, "the fixes are of a point {:.1f} cm {} of fix_offset", "left", "right"),
    ("fix_offset_yaw", 0.01, _DEGREES, "the fixes' heading points {:.1f}° too far {}", "left", "right"),
    ("fix_delay", 0.02, 1000, "fixes are stamped {:.0f} ms {} against odometry", "late", "early"),
    ("depth", 0.5, 1, "ranges are the camera's depth, not the distance to the landmark", "", None),
)


def effective_errors(localizer: Localizer) -> dict[str, tuple[float, float]]:
    """Value and standard deviation of each error. The distance scale is that of the drive as it went.

    Those of the odometry and the landmark sensor go by their short names, such as `turn_scale`.
    """
    belief, mileage = localizer.bank.belief, localizer.odometry.mileage
    if not any(block.name.startswith(SENSOR.name) for block in belief.layout.blocks):
        belief = belief.including([SENSOR])
    at = {
        name.removeprefix("odometry_").removeprefix("sensor_"): index
        for name, index, _ in errors_of(belief.layout)
    }
    for name, index in [*at.items()]:
        at.setdefault(name.partition("@")[0], index)  # of several sensors, the first also stands for all
    weights = np.zeros((len(at), belief.layout.size))
    weights[range(len(at)), [*at.values()]] = 1.0
    if mileage.sideways > 0.1 * mileage.forward:
        weights[[*at].index("sideways_scale"), at["distance_scale"]] = 1.0
    if mileage.forward:
        weights[0, [at["turn_loss"], at["speed_bias"]]] = np.divide(
            (-mileage.losing, mileage.moving), mileage.forward
        )
    sigmas = np.sqrt(np.abs(((weights @ belief.covariance) * weights).sum(axis=1)))
    return dict(zip(at, zip((weights @ belief.mean).tolist(), sigmas.tolist(), strict=True), strict=True))


def sentences(localizer: Localizer) -> list[str]:
    """One for each error that is both large enough to matter and clearly not chance.

    What was learned under a wrong set-up, or is too large for a sound one, is a problem and no finding.
    """
    if localizer.judge.monitor.withheld:
        return []
    errors, wordings, found = effective_errors(localizer), {row[0]: row[1:] for row in _SENTENCES}, []
    for full_name, _, state in errors_of(localizer.belief.layout):
        name = full_name.removeprefix("odometry_").removeprefix("sensor_")
        (value, sigma), (kind, _, frame) = errors[name], name.partition("@")
        plain = f"{kind.replace('_', ' ')} is {{1}}{{0:.3g}} {state.unit}".rstrip()
        usual = (state.sigma / 10, 1, plain, "", "-") if name == full_name else (math.inf, 1, "", None, None)
        least, factor, sentence, more, less = wordings.get(kind, usual)
        word = more if value > 0 else less
        sound = abs(value - state.mean) < (_SOUND_SCALE if kind.endswith("_scale") else state.limit)
        if abs(value) > max(least, 2.5 * sigma) and sound and word is not None:
            found.append((f"{frame}: " if frame else "") + sentence.format(abs(value) * factor, word))
    return found
