"""The causes that any sensor can show, in the user's terms: their size, and how to mend them."""

from odometry_ros.core.arrays import Array
from odometry_ros.core.problems import GYRO_FAULT, Effect, Problem
from odometry_ros.core.records import SensorId
from odometry_ros.estimation.diagnosis.explanations import Explanation
from odometry_ros.estimation.diagnosis.setups import KnownErrors, Term

UNITS = {"millimetres": 0.001, "centimetres": 0.01, "inches": 0.0254, "decimetres": 0.1, "feet": 0.3048}
# The localiser can learn a scale that is off by up to this factor, once it is told to expect that.
_LEARNABLE = 1.5
_NAMES = {"landmarks": "the sensor", "fixes": "the source of the fixes", "scans": "the laser"}
_COUNTS_UP = "must count up when the robot drives forward"
_WITHOUT_SIZE = {
    "wheels_swapped": Problem(
        "odometry_sign",
        "Odometry turns left when the robot turns right: the left and right wheels are swapped.",
        "Exchange the two names in wheel_joints, or the motors' ports. If odometry comes from another "
        "program, change the sign of its turn rate.",
        Effect.CONTRADICTED,
    ),
    "wheels_reversed": Problem(
        "odometry_sign",
        "Both wheels count backwards.",
        f"Change the sign of both encoders: each {_COUNTS_UP}.",
        Effect.CONTRADICTED,
    ),
    "backwards": Problem(
        "odometry_sign",
        "Odometry drives backwards when the robot drives forward, but turns the right way.",
        "Change the sign of both encoders, and exchange the left and right wheels.",
        Effect.CONTRADICTED,
    ),
    "stuck": Problem(
        "wheels_stuck",
        "The wheels turn, but the robot does not move.",
        "Free the robot, or set it down on the floor.",
    ),
}


def describe(explanation: Explanation, sensor: SensorId, known_delay: float, known: KnownErrors) -> Problem:
    name = explanation.name
    if name in _WITHOUT_SIZE:
        return _WITHOUT_SIZE[name]
    assert explanation.after
    setup = explanation.after.centre
    if name == "clock":
        return clock_offset(sensor, setup[Term.DELAY] + known_delay)
    if name == "wheel_reversed":
        side = "left" if setup[Term.HALF_TRACK] > 0 else "right"
        message = f"The {side} wheel counts backwards, so odometry turns when the robot drives straight."
        remedy = f"Change the sign of the {side} encoder: it {_COUNTS_UP}."
        return Problem("odometry_sign", message, remedy, Effect.CONTRADICTED)
    if name == "track" and known.has_gyro:
        return _gyro_scale(setup[Term.TURN], known)
    return _odometry_scale(name, setup, known)


def called(sensor: SensorId) -> str:
    """Return what to call a sensor in the middle of a sentence."""
    name = _NAMES.get(sensor.name, f"the {sensor.name}")
    return f"{name} '{sensor.frame}'" if sensor.frame else name


def clock_offset(sensor: SensorId, seconds: float) -> Problem:
    size = f"{abs(seconds):.1f} s" if abs(seconds) < 1e4 else f"{abs(seconds):.0f} s"
    way = "ahead of" if seconds > 0 else "behind"
    message = f"The stamps of {called(sensor)} are {size} {way} the odometry's."
    remedy = (
        "Stamp each reading with the time at which it was taken, by the same clock as the odometry. "
        "Synchronise the computers' clocks and give every node the same use_sim_time, "
        "or set stamp_on_arrival to true."
    )
    if seconds < 0:
        remedy += " If the stamps are right and the readings only take long to arrive, raise history."
    return Problem("clock_offset", message, remedy, Effect.CONTRADICTED)


def with_parameters(problem: Problem, condition: str, *lines: str) -> Problem:
    """End the remedy with a sentence that begins with `condition`, and quotes these parameter lines."""
    quoted = " and ".join(f"`{line}`" for line in lines)
    return problem._replace(remedy=f"{problem.remedy} {condition} set {quoted}.", parameters=lines)


def unit_of(metres: float) -> str | None:
    """Return the name of the unit that is about this long, if there is one."""
    return next((name for name, length in UNITS.items() if abs(metres / length - 1) < 0.12), None)


def times(factor: float, more: str, less: str) -> str:
    size = max(factor, 1 / factor)
    return f"{size:.{2 if size < 10 else 0}f} times too {more if factor > 1 else less}"


def effect_of_scales(*factors: float) -> Effect:
    learnable = all(1 / _LEARNABLE < factor < _LEARNABLE for factor in factors)
    return Effect.SCALED if learnable else Effect.CONTRADICTED


def scale_line(parameter: str, factor: float) -> str:
    return f"{parameter}: {round(float(factor) - 1, 3 if factor > 0.1 else 6)}"


def _gyro_scale(factor: float, known: KnownErrors) -> Problem:
    turn = factor * (1 + known.turn_scale)
    problem = Problem(
        "gyro_scale",
        f"The gyro's turns are {times(1 / turn, 'large', 'small')}.",
        "Mend the range that is set in the gyro's driver.",
        effect_of_scales(factor),
        sensor=GYRO_FAULT,
    )
    return with_parameters(problem, "Or", scale_line("odometry_turn_scale", turn))


def _odometry_scale(name: str, setup: Array, known: KnownErrors) -> Problem:
    on_distance = setup[Term.DISTANCE] * setup[Term.RADIUS]
    on_turn = setup[Term.TURN] * setup[Term.RADIUS]
    distance = on_distance * (1 + known.distance_scale)
    turn = on_turn * (1 + known.turn_scale)
    distances = times(1 / distance, "large", "small")
    turns = times(1 / turn, "large", "small")
    radius = f"wheel_radius by {distance:.3g}"
    track = f"wheel_separation by {distance / turn:.3g}"
    with_gyro = "If a gyro gives the turns, leave wheel_separation as it is"
    check_gyro = f"{with_gyro}, and check the range that is set in the gyro's driver."
    if name == "radius":
        message = f"Odometry's distances and turns are {distances}."
        if abs(distance - 0.5) < 0.05:
            message += " The wheel's diameter was probably given as its radius."
        remedy = f"Multiply {radius}."
    elif name == "track":
        message = f"Odometry's turns are {turns}."
        remedy = f"Multiply {track}. {check_gyro}"
    elif name == "distance":
        message = f"Odometry's distances are {distances}, but not its turns."
        remedy = f"Multiply {radius} and {track}. {with_gyro}."
    else:
        message = f"Odometry's distances are {distances}, and its turns {turns}."
        remedy = f"Multiply {radius} and {track}. {check_gyro}"
    lines = []
    if on_distance != 1:
        lines.append(scale_line("odometry_distance_scale", distance))
    if on_turn != 1:
        lines.append(scale_line("odometry_turn_scale", turn))
    problem = Problem("odometry_scale", message, remedy, effect_of_scales(on_distance, on_turn))
    return with_parameters(problem, "If odometry comes from another program, correct it there, or", *lines)
