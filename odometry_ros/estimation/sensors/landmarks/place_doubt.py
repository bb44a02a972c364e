"""How precisely the diagnosis knows the place of a landmark that has been moved."""

import math

import numpy as np

from odometry_ros.estimation.diagnosis.explanations import TIE
from odometry_ros.estimation.diagnosis.fitting import SetupFit
from odometry_ros.estimation.sensors.landmarks.sample import sample_of


def place_doubt(fit: SetupFit, number: int) -> float:
    """Return how many metres this landmark may be from where the fit has it.

    This is the radius of its profile likelihood: the landmark is moved ever further, in eight directions,
    until the fit is clearly worse in all of them.
    """
    sample = sample_of(fit)
    ordinary_miss = sample.noise * float(sample.ranges[sample.ids == number].mean())
    directions = np.exp(1j * np.linspace(0, math.tau, 8, endpoint=False))
    setups = np.tile(fit.setup, (len(directions), 1))
    radius = ordinary_miss
    while radius < sample.worst * ordinary_miss:
        maps = sample.known.points + np.outer(radius * directions, sample.known.ids == number)
        costs = sample.costs(sample.place(setups, maps).misses.values)
        if ((costs - fit.costs) @ fit.usable).min() > TIE:
            break
        radius *= math.sqrt(2)
    return radius
