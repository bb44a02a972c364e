"""A set-up is a row of numbers that says how to read the odometry, a sensor's data and the map."""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from odometry_ros.core.arrays import Array


class KnownErrors(NamedTuple):
    """The odometry's calibration, as the user gave it, and where its turns come from."""

    distance_scale: float = 0.0
    turn_scale: float = 0.0
    has_gyro: bool = False


class Term(IntEnum):
    """The columns of a set-up. Those up to MIRROR are factors, which turn a given value into the true one."""

    RANGE = 0
    MAP = auto()
    DISTANCE = auto()
    TURN = auto()
    RADIUS = auto()
    """A factor on both distance and turn."""
    BEARING = auto()
    MIRROR = auto()
    """A factor on the map's y."""
    HALF_TRACK = auto()
    """Half the track if the left wheel counts backwards, and minus that for the right. Otherwise 0."""
    MOUNT = auto()
    """This is added to the sensor's yaw."""
    ARM = auto()
    """How far ahead of its stated place the sensor sits."""
    DELAY = auto()
    DEPTH = auto()
    DRIFT = auto()
    """The turn that odometry misses while it travels one typical range."""
    ID_SHIFT = auto()
    """This is added to each sighting's id."""


OF_ODOMETRY = frozenset({Term.DISTANCE, Term.TURN, Term.RADIUS, Term.HALF_TRACK, Term.DRIFT})
IS_FACTOR = np.arange(len(Term)) <= Term.MIRROR

AS_GIVEN = np.where(IS_FACTOR, 1.0, 0.0)
AS_GIVEN[Term.DEPTH] = 0.5  # half of all sensors are cameras


class Ordinary(NamedTuple):
    """An error that every sound robot has. For a factor, these sizes are of its logarithm."""

    sigma: float
    tolerance: float
    """Up to this size the localiser learns it, and it is no mistake."""


ORDINARY = {
    Term.RANGE: Ordinary(0.04, 0.2),
    Term.DISTANCE: Ordinary(0.05, 0.2),
    Term.TURN: Ordinary(0.05, 0.2),
    Term.MOUNT: Ordinary(0.05, 0.25),
    Term.ARM: Ordinary(0.1, 0.4),
    Term.DELAY: Ordinary(0.15, 0.6),
    Term.DEPTH: Ordinary(0.25, 0.625),
    Term.DRIFT: Ordinary(0.2, 2.0),
}
"""The one set of limits, for every kind of sensor."""
STANDS_FOR = {Term.RADIUS: (Term.DISTANCE, Term.TURN), Term.MAP: (Term.DISTANCE, Term.RANGE)}
"""These terms do what two ordinary errors do together."""


def is_ordinary(term: Term, value: float) -> bool:
    limits = ORDINARY.get(STANDS_FOR.get(term, (term,))[0])
    if limits is None:
        return False
    size = math.log(abs(value)) if IS_FACTOR[term] else value
    return abs(math.remainder(size, math.tau) if term is Term.MOUNT else size) < limits.tolerance


def varied(setup: Array, term: Term, values: object) -> Array:
    """Return copies of one set-up, one for each value of the term."""
    column = np.atleast_1d(np.asarray(values, dtype=float))
    setups = np.tile(setup, (len(column), 1))
    setups[:, term] = column
    return setups


def stepped(setup: Array, steps: Array) -> Array:
    return np.where(IS_FACTOR, setup * np.exp(steps * IS_FACTOR), setup + steps)


def steps_between(start: Array, end: Array) -> Array:
    steps: Array = end - start
    steps[IS_FACTOR] = np.log(np.abs(end[IS_FACTOR] / start[IS_FACTOR]))
    return steps
