"""The one table of mistakes. Where two fit equally well, the earlier one is likelier."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from odometry_ros.core.arrays import Array
from odometry_ros.estimation.diagnosis.setups import (
    AS_GIVEN,
    IS_FACTOR,
    OF_ODOMETRY,
    STANDS_FOR,
    Term,
    is_ordinary,
    varied,
)

SIZE_PRICE = 3.0
"""The log-likelihood that a cause pays for each number that it is free to choose."""
# Tyres that scrub can make a sound robot turn a third less than odometry says, for half a minute.
_SCRUB_PRICE = 20.0


class Cause(NamedTuple):
    name: str
    fixed: Mapping[Term, float]
    free: tuple[Term, ...] = ()
    """The terms that give the mistake its size."""
    sizes: Sequence[float] = ()
    """The values of the first free term from which to start, the mildest first."""
    like_slip: bool = False
    """Whether slipping wheels, or a carry, look the same for a few seconds."""
    twin: str = ""
    """The name of a cause that only another sensor can tell from this one."""
    of_gyro: bool = False
    """Whether a gyro gives the turns, so that tyres which scrub cannot spoil them."""

    @property
    def terms(self) -> set[Term]:
        return {*self.fixed, *self.free}

    @property
    def is_of_odometry(self) -> bool:
        return self.terms <= OF_ODOMETRY

    def generalises(self, other: "Cause") -> bool:
        """Tell whether the other cause is a special case of this one."""
        return self.fixed == other.fixed and bool(other.free) and set(other.free) < set(self.free)

    def price(self, setup: Array) -> float:
        """Return the log-likelihood that it must gain, to make up for its freedom and for being unlikely."""
        like_scrubbing = Term.TURN in self.free and setup[Term.TURN] < 1 and not self.of_gyro
        return SIZE_PRICE * len(self.free) + (_SCRUB_PRICE if like_scrubbing else 0.0)

    def starts(self, ordinary: Array, most: int | None = None) -> Array:
        """Return the set-ups to try, with at most so many sizes."""
        setup = ordinary.copy()
        for term in self.free:  # what has bent to suit the mistake would hide its true size
            setup[list(STANDS_FOR.get(term, ()))] = 1.0
        for term, value in self.fixed.items():
            setup[term] = setup[term] * value if IS_FACTOR[term] else value
        return varied(setup, self.free[0], self.sizes[:most]) if self.free else setup[None]

    def centre(self, start: Array) -> Array:
        """Return the set-up that has this mistake and no other error."""
        centre = AS_GIVEN.copy()
        centre[list(self.fixed)] = list(self.fixed.values())
        centre[list(self.free)] = start[list(self.free)]
        return centre

    def is_harmless(self, setup: Array) -> bool:
        """Tell whether it is so small in this set-up that the localiser learns it."""
        return not self.fixed and all(is_ordinary(term, setup[term]) for term in self.free)


def _both_ways(sizes: Sequence[float]) -> list[float]:
    return [sign * size for size in sizes for sign in (1, -1)]


def _factors(most: float) -> list[float]:
    """Return factors above and below 1, in steps of a third of an octave, and one more among the mild."""
    powers = _both_ways([1, 1.5, *range(2, math.ceil(3 * math.log2(most)) + 1)])
    return [2 ** (power / 3) for power in powers]


_ANGLES = _both_ways([math.pi * step / 8 for step in range(1, 9)])
_HALF_TRACKS = _both_ways([0.02 * 1.15**power for power in range(30)])
_WHEEL_FACTORS = [*_factors(60), 1e-2, 1e-3]

CLOCK = Cause("clock", {}, (Term.DELAY,), _both_ways([0.75 * step for step in range(1, 10)]), like_slip=True)
MOUNT = Cause("mount", {}, (Term.MOUNT,), _ANGLES)
STUCK = Cause("stuck", {Term.RADIUS: 1e-9}, like_slip=True)
CAUSES = (
    Cause("degrees", {Term.BEARING: math.radians(1)}),
    Cause("clockwise", {Term.BEARING: -1}),
    Cause("mirrored", {Term.MIRROR: -1}),
    Cause("wheels_swapped", {Term.TURN: -1}),
    MOUNT,
    Cause("wheels_reversed", {Term.DISTANCE: -1, Term.TURN: -1}),
    Cause("backwards", {Term.DISTANCE: -1}, twin="mount"),
    STUCK,
    Cause("range_scale", {}, (Term.RANGE,), _factors(2000)),
    Cause("map_scale", {}, (Term.MAP,), _factors(2000)),
    Cause("radius", {}, (Term.RADIUS,), _WHEEL_FACTORS, like_slip=True),
    Cause("track", {}, (Term.TURN,), _factors(60), like_slip=True),
    Cause("distance", {}, (Term.DISTANCE,), _WHEEL_FACTORS, like_slip=True),
    Cause("radius_and_track", {}, (Term.DISTANCE, Term.TURN), _factors(2), like_slip=True),
    Cause("wheel_reversed", {}, (Term.HALF_TRACK,), _HALF_TRACKS, like_slip=True),
    CLOCK,
    Cause("clockwise_degrees", {Term.BEARING: -math.radians(1)}),
    Cause("radians_twice", {Term.BEARING: math.degrees(1)}),
    Cause("clockwise_mount", {Term.BEARING: -1}, (Term.MOUNT,), _ANGLES),
    Cause("ids_shifted", {Term.ID_SHIFT: 1}),
    Cause("ids_shifted", {Term.ID_SHIFT: -1}),
)
CAUSES_WITH_GYRO = tuple(each._replace(of_gyro=True) if Term.TURN in each.free else each for each in CAUSES)
