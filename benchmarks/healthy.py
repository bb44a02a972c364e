"""Count the false alarms: sound simulated robots, with random sets of sensors, that are told of a problem.

./run python benchmarks/healthy.py [--runs N] [--first SEED] [--seconds S]
"""

import argparse
import itertools
import sys
from typing import NamedTuple

import numpy as np
from roaming import SENSORS, roam

from odometry_ros.core.problems import Problem
from odometry_ros.offline.summary import assess

SETS = [chosen for count in range(1, 5) for chosen in itertools.combinations(SENSORS, count)]


class Trial(NamedTuple):
    description: str
    verdict: str
    problems: list[Problem]


def trial(seed: int, seconds: float) -> Trial:
    """Each wheel and the track are up to 2% wrong. Half of the robots are told where they start."""
    random = np.random.default_rng([seed, 1])
    sensors = SETS[random.integers(len(SETS))]
    speed = random.uniform(0.15, 0.8)
    simulator = {
        "true_radius_multipliers": random.uniform(0.98, 1.02, 2).tolist(),
        "true_separation_multiplier": random.uniform(0.98, 1.02),
        "true_fix_noise": random.uniform(0.01, 0.05),
        "true_gyro_bias": random.uniform(-0.02, 0.02),
        "sensor_range": random.uniform(3.5, 6.0),
        "scan_turning": bool(random.integers(2)),
    }
    start = {"initial_pose": [0.0, 0.0, 0.0]} if random.integers(2) else {}
    run = roam(seed, seconds, speed, **simulator).replay(sensors, **start)
    verdict, problems = assess(run).judgement
    description = f"seed {seed}: {' + '.join(sensors)}, {speed:.2f} m/s, {'a' if start else 'no'} start pose"
    return Trial(description, verdict.value, list(problems))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first run's seed")
    parser.add_argument("--seconds", type=float, default=40.0, help="the length of each run")
    arguments = parser.parse_args()
    alarms = 0
    for seed in range(arguments.first, arguments.first + arguments.runs):
        description, verdict, problems = trial(seed, arguments.seconds)
        if problems:
            alarms += 1
            print(f"{description}: {verdict}", flush=True)
        for problem in problems:
            print(f"    {problem.code}: {problem.message}", flush=True)
    print(f"{alarms} of {arguments.runs} healthy runs got a problem")
    return int(alarms > 0)


if __name__ == "__main__":
    sys.exit(main())
