"""Drive for eight simulated hours, and watch the memory and the covariance. It needs no ROS.

./run python benchmarks/endurance.py [--hours N]

Odometry comes at 5 Hz and sightings at 1 Hz, and the robot is blind for 30 s in each hour.
"""

import argparse
import math
import resource
import sys
from importlib import resources

import numpy as np

from odometry_ros.core.geometry import STILL, distance
from odometry_ros.core.records import SECOND, WheelSample
from odometry_ros.core.settings import load
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.navigation.control.follower import Follower, FollowerSettings
from odometry_ros.navigation.legs import with_headings
from odometry_ros.navigation.status import State
from odometry_ros.simulation.world import World, WorldSettings
from odometry_ros.wheels.dead_reckoning import DeadReckoning, OdometrySettings

RATE = 5
HOUR = 3600 * RATE
BLIND = range(HOUR // 2, HOUR // 2 + 30 * RATE)
"""The steps of each hour in which nothing is seen."""
MOST_GROWTH = 1.01
OVERRIDES = {"sensor_rate": 1.0, "control_frequency": float(RATE), "goal_tolerance": 0.05}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=8)
    hours = parser.parse_args().hours
    folder = resources.files("odometry_ros.simulation") / "scenarios" / "default"
    values = {**read_parameters([folder / "scenario.yaml"]).of("robot_simulator"), **OVERRIDES}
    landmarks = read_landmarks(folder / "landmarks.csv")
    route = with_headings(read_route(folder / "route.csv"))
    world = World(load(WorldSettings, values), landmarks, None, 0)
    wheels = DeadReckoning(load(OdometrySettings, values))
    localiser = make_timeline(load(LocalizerSettings, values), landmarks, live=True)
    follower = Follower(load(FollowerSettings, values))
    stamp = 1_800_000_000 * SECOND
    command = STILL
    laps = 0
    failures = 0
    blocks = []
    definite = True
    print("hour  laps  failed  RMSE (cm)  least eigenvalue  Python blocks  peak memory (MB)")
    for hour in range(1, hours + 1):
        least = math.inf
        squares = 0.0
        for step in range(HOUR):
            stamp += SECOND // RATE
            world.body.drive(command, 1 / RATE)
            for reading in world.sensor.update(stamp, world.body.pose):
                if step not in BLIND:
                    localiser.add(reading)
            sample = wheels.update(WheelSample(stamp, world.body.joint_positions()))
            localiser.add(sample)
            localiser.take_settled()
            estimate = localiser.estimate
            if not follower.report.active:
                laps += follower.report.state is State.ARRIVED
                failures += follower.report.state is State.FAILED
                follower.follow(route)
            command = follower.step(stamp, stamp, estimate.pose)
            squares += distance(estimate.pose, world.body.pose) ** 2
            published = np.array([estimate.covariance.rows(), sample.covariance.rows()])
            least = np.minimum(least, np.linalg.eigvalsh(published).min())
            if step % (10 * RATE) == 0:
                least = np.minimum(least, np.linalg.eigvalsh(localiser.localizer.belief.covariance).min())
        definite &= bool(least > 0)
        blocks.append(sys.getallocatedblocks())
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        error = 100 * math.sqrt(squares / HOUR)
        print(
            f"{hour:4} {laps:5} {failures:7} {error:10.1f} {least:17.1e} {blocks[-1]:14} {peak:17.1f}",
            flush=True,
        )
    return 0 if definite and blocks[-1] < MOST_GROWTH * blocks[0] else 1


if __name__ == "__main__":
    sys.exit(main())
