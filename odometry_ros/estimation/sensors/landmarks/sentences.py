"""The mistakes of a landmark sensor and its map, in the user's terms: their size, and how to mend them."""

import math

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Pose, wrap
from odometry_ros.core.problems import Effect, Problem
from odometry_ros.core.records import SensorId
from odometry_ros.estimation.diagnosis.explanations import Explanation
from odometry_ros.estimation.diagnosis.sentences import (
    UNITS,
    clock_offset,
    effect_of_scales,
    scale_line,
    times,
    unit_of,
    with_parameters,
)
from odometry_ros.estimation.diagnosis.setups import Term
from odometry_ros.estimation.sensors.landmarks.place_doubt import place_doubt
from odometry_ros.estimation.sensors.landmarks.sample import sample_of

# Nobody gives a tag's size wrongly by more than this factor.
WORST_TAG_SIZE = 12.0
_ANTICLOCKWISE = "in radians, 0 straight ahead and positive to the left"
# By cause: code, message and remedy.
_WITHOUT_SIZE = {
    "degrees": ("bearing_units", "Bearings are in degrees.", "Multiply them by π/180 in the detector."),
    "clockwise": (
        "bearing_sign",
        "Bearings count clockwise: a landmark on the left is reported on the right.",
        "Change the sign of the bearing (or of y) in the detector. A sensor that is upside down, or a "
        "mirrored camera image, does the same.",
    ),
    "clockwise_degrees": (
        "bearing_units",
        "Bearings are in degrees, and count clockwise.",
        "Multiply them by -π/180 in the detector.",
    ),
    "radians_twice": (
        "bearing_units",
        "Bearings are 57 times too small: they were turned into radians twice.",
        "Take one of the two conversions out of the detector.",
    ),
    "scrambled": (
        "bearing_units",
        "The ranges fit the map, but the bearings fit nothing. They may be degrees, read as radians.",
        f"Make the detector give bearings {_ANTICLOCKWISE}.",
    ),
    "mirrored": (
        "map_mirrored",
        "The map is a mirror image of what the sensor sees.",
        "In the map, change the sign of every y or of every x, or exchange the x and y columns. Seen from "
        "above, y must point to the left of x.",
    ),
    "other_map": (
        "wrong_map",
        "The sightings agree with each other but not with the map, and no known mistake explains that.",
        "Check that this is the map of this room, and that each id in it is the landmark's real id.",
    ),
    "unknown": (
        "wrong_map",
        "The sightings, the odometry and the map do not fit together, and no known mistake explains it.",
        f"Check the map and its ids. Check that ranges are in metres, and bearings {_ANTICLOCKWISE}. Drive "
        "1 m forward and turn left, and check that odometry says the same.",
    ),
}


def describe(explanation: Explanation, known_range_scale: float, known_delay: float) -> Problem | None:
    """Return None for a cause that any sensor can show."""
    name = explanation.name
    if name in _WITHOUT_SIZE:
        return Problem(*_WITHOUT_SIZE[name], Effect.CONTRADICTED)
    assert explanation.after
    setup = explanation.after.setup
    if name == "resized":
        return _tag_size(explanation)
    if explanation.subjects:
        return _misplacement(explanation)
    if name in ("mount", "clockwise_mount"):
        return _mount(setup, explanation.before.sample.windows[-1].details.mount)
    if name == "range_scale":
        return _range_scale(1 / setup[Term.RANGE], known_range_scale)
    if name == "map_scale":
        return _map_scale(setup[Term.MAP])
    if name == "ids_shifted":
        more, less = ("higher", "Take 1 from") if setup[Term.ID_SHIFT] > 0 else ("lower", "Add 1 to")
        message = f"Every id on the map is 1 {more} than the id that the sensor reports for that landmark."
        return Problem("wrong_map", message, f"{less} every id in the map.", Effect.CONTRADICTED)
    delay = setup[Term.DELAY] + known_delay
    if name == "clock" and abs(delay) <= 1:
        problem = clock_offset(SensorId("landmarks"), delay)
        return with_parameters(problem, "Or", f"sensor_delay: {delay:.2f}")
    return None


def _range_scale(factor: float, known: float) -> Problem:
    total = factor * (1 + known)
    message = f"Ranges read {times(total, 'long', 'short')}."
    if unit := unit_of(1 / total):
        remedy = f"Make the detector give metres: multiply its ranges, or its tag size, by {UNITS[unit]:g}."
        return Problem("range_scale", f"{message} They are probably in {unit}.", remedy, Effect.CONTRADICTED)
    if 1 / WORST_TAG_SIZE < total < WORST_TAG_SIZE:
        remedy = (
            f"If the sensor is a camera, multiply the detector's tag size by {1 / total:.3g}: if that is "
            f"0.16 m, measure the black square, which is probably {0.16 / total:.3g} m."
        )
    else:
        remedy = f"Make the detector give metres: multiply its ranges by {1 / total:.3g}."
    problem = Problem("range_scale", message, remedy, effect_of_scales(factor))
    return with_parameters(problem, "Otherwise", scale_line("sensor_range_scale", total))


def _map_scale(factor: float) -> Problem:
    message = f"The map is {times(1 / factor, 'large', 'small')}."
    if unit := unit_of(factor):
        message += f" It is probably in {unit}."
        factor = UNITS[unit]
    remedy = f"Give the map in metres: multiply every x and y by {factor:.4g}."
    return Problem("map_scale", message, remedy, Effect.CONTRADICTED)


def _mount(setup: Array, mount: Pose) -> Problem:
    turn = wrap(setup[Term.MOUNT])
    if abs(turn) > math.pi - 0.1:
        way = "the opposite way to"
    else:
        way = f"{abs(math.degrees(turn)):.0f}° to the {'left' if turn > 0 else 'right'} of"
    true_mount = [round(float(value), 3) + 0.0 for value in (mount.x, mount.y, wrap(mount.yaw + turn))]
    line = f"sensor_pose: {true_mount}"
    if setup[Term.BEARING] < 0:
        message = f"Bearings count clockwise, and start {way} the sensor's stated heading."
        remedy = "Check whether the detector has exchanged x and y."
        problem = Problem("bearing_sign", message, remedy, Effect.CONTRADICTED)
        return with_parameters(problem, "If not, change the bearings' sign and", line)
    message = f"The sensor faces {way} its stated heading."
    remedy = "Turn the sensor, or correct its TF frame."
    return with_parameters(Problem("sensor_mount", message, remedy, Effect.CONTRADICTED), "Or", line)


def size_factor(resized: Explanation) -> float:
    """Return the true size of the tag that this explanation concerns, over its stated size."""
    assert resized.after
    mended = sample_of(resized.after)
    (factor,) = mended.size_factors[mended.known.ids == resized.subjects[0]]
    return float(factor)


def _tag_size(explanation: Explanation) -> Problem:
    (number,) = explanation.subjects
    factor = size_factor(explanation)
    known = sample_of(explanation.before).known
    (stated,) = known.tag_sizes[known.ids == number]
    message = (
        f"Ranges to landmark {number} read {times(1 / factor, 'long', 'short')}, so its tag size is "
        "probably wrong. It is set aside."
    )
    if stated:
        size = f"{stated * factor:.3g} m, not {stated:g} m"
    else:
        size = f"{factor:.2g} times tag_size ({0.16 * factor:.3g} m if that is 0.16 m)"
    remedy = (
        f"Measure its black square, which is probably {size}, and give that in the map's column size. "
        "If its size is right, check its place on the map."
    )
    return Problem("range_scale", message, remedy, Effect.SET_ASIDE, (number,))


def _misplacement(explanation: Explanation) -> Problem:
    assert explanation.after
    ids = explanation.subjects
    if len(ids) == 2:
        message = f"Landmarks {ids[0]} and {ids[1]} have changed places. They are set aside."
        return Problem("ids_swapped", message, "Exchange these two ids in the map.", Effect.SET_ASIDE, ids)
    stated = sample_of(explanation.before).known
    mended = sample_of(explanation.after).known
    (was,) = stated.points[stated.ids == ids[0]]
    (seen,) = mended.points[mended.ids == ids[0]]
    doubt = place_doubt(explanation.after, ids[0])
    digits = max(-math.floor(math.log10(doubt)), 0)
    message = (
        f"Landmark {ids[0]} is seen about {abs(seen - was):.2g} m from its place on the map, and set aside."
    )
    remedy = f"Put it back, or measure it again. The map has it at ({was.real:.2f}, {was.imag:.2f})"
    if doubt < abs(seen - was):
        # The sum allows for the rounding of the place.
        radius = math.ceil(doubt * 10**digits + 0.5) / 10**digits
        remedy += (
            f", and it is probably within {radius:g} m of ({seen.real:.{digits}f}, {seen.imag:.{digits}f})."
        )
    else:
        remedy += ". Where it is now has not been seen well enough to say."
    return Problem("landmark_moved", message, remedy, Effect.SET_ASIDE, ids)
