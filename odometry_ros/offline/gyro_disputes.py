"""Let a third sensor decide where the gyro and the wheels disagree on the size of turns."""

import math
from collections.abc import Sequence

from odometry_ros.core.problems import ODOMETRY_FAULT, Effect, Episode, Problem
from odometry_ros.estimation.engine.timeline import Timeline
from odometry_ros.estimation.models.odometry import GYRO_SIGMAS, TURN_SCALE
from odometry_ros.estimation.state import Belief

_WHEELS_AT_FAULT = Problem(
    "odometry_scale",
    "The wheels and the gyro disagree on the size of turns, and the other sensors agree with the gyro.",
    "Measure wheel_separation again, or a car's wheelbase. The heading follows the gyro meanwhile.",
    Effect.NOTICE,
    sensor=ODOMETRY_FAULT,
)


def with_gyro_problems(timeline: Timeline, of_gyro: Sequence[Episode]) -> list[Episode]:
    """Return the localizer's problems, and then those of the gyro as far as they are still open."""
    episodes = timeline.episodes()
    gyro_is_blamed = any(each.problem.code == "gyro_scale" for each in episodes)
    for episode in of_gyro:
        if episode.problem.code != "gyro_scale":
            episodes.append(episode)
        elif not gyro_is_blamed:
            is_confirmed = _confirms_turns(timeline.localizer.belief)
            episodes.append(episode._replace(problem=_WHEELS_AT_FAULT) if is_confirmed else episode)
    return episodes


def _confirms_turns(belief: Belief) -> bool:
    """Tell whether the sensors have shown the turns' scale, and it is as a sound gyro has it."""
    prior = GYRO_SIGMAS["turn_scale"]
    sigma = math.sqrt(belief.covariance.item(TURN_SCALE, TURN_SCALE))
    return sigma < prior / 2 and abs(belief.mean.item(TURN_SCALE)) < 3 * prior
