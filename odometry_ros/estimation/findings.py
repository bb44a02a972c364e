"""What the localiser has learned about the robot, in plain words."""

import math
from typing import NamedTuple

import numpy as np

from odometry_ros.estimation.diagnosis.setups import ORDINARY, Term
from odometry_ros.estimation.engine.localizer import Localizer
from odometry_ros.estimation.sensors.landmarks.model import SENSOR
from odometry_ros.estimation.state import Belief, StateVariable, errors_of

_DEGREES = math.degrees(1)
# The sign with which the crab angle adds to each of these errors.
_WITH_CRAB = {"bearing_offset": 1.0, "laser_mount_yaw": -1.0, "fix_offset_yaw": -1.0}


class _Wording(NamedTuple):
    least: float
    """A smaller error is not worth a word."""
    factor: float
    """This converts the error to the sentence's unit."""
    sentence: str
    if_positive: str
    if_negative: str | None
    """With None, a negative error is not reported."""


_WORDINGS = {
    "distance_scale": _Wording(
        0.005, 100, "distances are {:.1f}% {} than odometry says", "longer", "shorter"
    ),
    "turn_scale": _Wording(0.005, 100, "turns are {:.1f}% {} than odometry says", "larger", "smaller"),
    "drift": _Wording(0.01, _DEGREES, "the robot veers {:.1f}° per metre to the {}", "left", "right"),
    "turn_loss": _Wording(
        0.02, 100, "curves are {:.0f} cm per radian {} than odometry says", "shorter", "longer"
    ),
    "speed_bias": _Wording(0.005, 100, "the speed is {:.1f} cm/s {} than odometry says", "higher", "lower"),
    "sideways_scale": _Wording(
        0.01, 100, "sideways travel is {:.1f}% {} than odometry says", "longer", "shorter"
    ),
    "range_scale": _Wording(0.005, 100, "ranges read {:.1f}% too {}", "long", "short"),
    "range_offset": _Wording(0.01, 100, "every range reads {:.1f} cm too {}", "long", "short"),
    "bearing_offset": _Wording(
        0.01, _DEGREES, "the sensor points {:.1f}° {} of its stated mount", "right", "left"
    ),
    "mount_x": _Wording(0.01, 100, "the sensor sits {:.1f} cm {} its stated mount", "ahead of", "behind"),
    "mount_y": _Wording(0.01, 100, "the sensor sits {:.1f} cm {} of its stated mount", "left", "right"),
    "delay": _Wording(0.02, 1000, "sightings are stamped {:.0f} ms {} against odometry", "late", "early"),
    "laser_mount_x": _Wording(
        0.01, 100, "the laser sits {:.1f} cm {} its stated mount", "ahead of", "behind"
    ),
    "laser_mount_y": _Wording(0.01, 100, "the laser sits {:.1f} cm {} of its stated mount", "left", "right"),
    "laser_mount_yaw": _Wording(
        0.01, _DEGREES, "the laser points {:.1f}° {} of its stated mount", "left", "right"
    ),
    "laser_delay": _Wording(0.02, 1000, "scans are stamped {:.0f} ms {} against odometry", "late", "early"),
    "fix_offset_x": _Wording(
        0.01, 100, "the fixes are of a point {:.1f} cm {} fix_offset", "ahead of", "behind"
    ),
    "fix_offset_y": _Wording(
        0.01, 100, "the fixes are of a point {:.1f} cm {} of fix_offset", "left", "right"
    ),
    "fix_offset_yaw": _Wording(
        0.01, _DEGREES, "the fixes' heading points {:.1f}° too far {}", "left", "right"
    ),
    "fix_delay": _Wording(0.02, 1000, "fixes are stamped {:.0f} ms {} against odometry", "late", "early"),
    "depth": _Wording(0.5, 1, "ranges are the camera's depth, not the distance to the landmark", "", None),
}


def learned_belief(localizer: Localizer) -> Belief:
    """Return the belief, without the range scale that it only seems to have learned while it makes a map.

    Such a drive shows only the ratio of the sensor's metre to the wheels'. So the range scale is put back to
    its given value and doubt, and all that is correlated with it moves along.
    """
    belief = localizer.belief
    sensors = [block for block in belief.layout.blocks if block.name.partition("@")[0] == SENSOR.name]
    if not (sensors and _size_is_unknown(localizer)):
        return belief
    index = belief.layout.slices[sensors[0].name].start
    given = sensors[0].states[0]
    variance = belief.covariance[index, index]
    if not (variance and given.sigma):
        return belief
    mean = belief.mean + belief.covariance[index] / variance * (given.mean - belief.mean[index])
    covariance = belief.covariance.copy()
    covariance[index, index] = max(variance, given.sigma**2)
    return belief._replace(mean=mean, covariance=covariance)


def _size_is_unknown(localizer: Localizer) -> bool:
    """Tell whether the map is being made with no other sensor that gives it a size."""
    return localizer.site.is_new_map and not any(sensor.knows_map_frame for sensor in localizer.sensors)


def effective_errors(localizer: Localizer, from_travel: bool = False) -> dict[str, tuple[float, float]]:
    """Return each error's value and standard deviation. The distance scale is that of the drive as it went.

    Those of the odometry and the landmark sensor go by their short names, such as `turn_scale`. With
    `from_travel`, a sensor's direction is counted from the direction of travel. A drive shows no other.
    """
    belief = learned_belief(localizer)
    if not any(block.name.startswith(SENSOR.name) for block in belief.layout.blocks):
        belief = belief.including([SENSOR])
    indices = {_short_name(name): index for name, index, _ in errors_of(belief.layout)}
    for name, index in list(indices.items()):
        kind, _, _ = name.partition("@")
        indices.setdefault(kind, index)  # of several sensors, the first also stands for all

    # Each effective error is a weighted sum of states.
    identity = np.eye(belief.layout.size)
    weights = {name: identity[index].copy() for name, index in indices.items()}
    mileage = localizer.odometry.mileage
    if mileage.sideways > 0.1 * mileage.forward:
        weights["sideways_scale"][indices["distance_scale"]] = 1.0
    if mileage.forward:
        weights["distance_scale"][indices["turn_loss"]] = -mileage.losing / mileage.forward
        weights["distance_scale"][indices["speed_bias"]] = mileage.moving / mileage.forward
    for name, row in weights.items():
        if from_travel and (sign := _WITH_CRAB.get(name.partition("@")[0])):
            row[indices["crab"]] = sign
    errors = {}
    for name, row in weights.items():
        variance = row @ belief.covariance @ row
        errors[name] = float(row @ belief.mean), math.sqrt(abs(variance))
    return errors


def sentences(localizer: Localizer, with_given: bool = False) -> list[str]:
    """Return a sentence for each error that is both large enough to matter and clearly not chance.

    What was learned under a wrong set-up, or is too large for a sound one, is a problem and no finding.
    `with_given` adds the errors that the run started from, which are in use before the drive has shown them.
    """
    without_pose = localizer.judge.monitor.without_pose
    if without_pose and not with_given:
        return []
    errors = effective_errors(localizer, from_travel=True)
    found = []
    for full_name, _, state in errors_of(localizer.belief.layout):
        name = _short_name(full_name)
        kind, _, frame = name.partition("@")
        if kind in _WORDINGS:
            wording = _WORDINGS[kind]
        elif name == full_name:  # the error is of a sensor that the user has added
            wording = _plain_wording(kind, state)
        else:
            continue
        value, sigma = (state.mean, math.inf) if without_pose else errors[name]
        if with_given and abs(state.mean) > wording.least:
            sigma = 0.0
        word = wording.if_positive if value > 0 else wording.if_negative
        limit = ORDINARY[Term.RANGE].tolerance if kind.endswith("_scale") else state.limit
        is_sound = abs(value - state.mean) < limit
        is_clear = abs(value) > max(wording.least, 2.5 * sigma)
        if is_clear and is_sound and word is not None:
            sentence = wording.sentence.format(abs(value) * wording.factor, word)
            if kind == "distance_scale" and _size_is_unknown(localizer):
                sentence += ", or the sensor's ranges are off by as much"
            found.append(f"{frame}: {sentence}" if frame else sentence)
    return found


def _short_name(name: str) -> str:
    return name.removeprefix("odometry_").removeprefix("sensor_")


def _plain_wording(kind: str, state: StateVariable) -> _Wording:
    """Return a wording that gives only the error's name, sign, size and unit."""
    sentence = f"{kind.replace('_', ' ')} is {{1}}{{0:.3g}} {state.unit}".rstrip()
    return _Wording(state.sigma / 10, 1, sentence, "", "-")
