"""Simulated buildings, their maps, and drives through them with a laser that has errors."""

import cmath
import functools
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odometry_ros.core.geometry import Pose, Twist, advance, compose, wrap_all
from odometry_ros.core.records import SECOND, Landmark, OdometrySample, Wall
from odometry_ros.core.scans import Scan
from odometry_ros.core.settings import load
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.inputs.recording import Recording
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.walls import walls_of
from odometry_ros.offline.replay import localise
from odometry_ros.offline.summary import assess
from odometry_ros.simulation.walls import Solids, WallSettings

ZERO = 100 * SECOND


def outline(*corners):
    return tuple(Wall(*a, *b) for a, b in itertools.pairwise((*corners, corners[0])))


def box(x, y, width, depth):
    return outline((x, y), (x + width, y), (x + width, y + depth), (x, y + depth))


ROOM = outline((-3, -2), (5, -2), (5, 1), (2.5, 1.6), (2, 4), (-3, 4))
WARDROBE = box(-2.6, 2.6, 1.4, 0.7)
FLAT = ROOM + WARDROBE + box(3.0, -1.5, 0.6, 0.9)
HALL = box(-3, -2, 7, 5)
"""It looks the same after half a turn."""


@functools.cache
def grid_for(walls, resolution=0.05, ragged=0.0):
    """As a mapping program would draw it: turned against the walls, and unknown outside the first room."""
    from scipy import ndimage

    random, turn = np.random.default_rng(0), cmath.rect(1, 0.3)
    ends = np.array(walls, float).view(complex)
    points = np.concatenate([np.linspace(a, b, int(abs(b - a) / resolution * 3) + 2) for a, b in ends]) / turn
    points += random.normal(0, ragged, (len(points), 2)).view(complex)[:, 0]
    corner = complex(points.real.min() - 0.513, points.imag.min() - 0.537)
    columns, rows = ((points - corner) / resolution)[:, None].view(float).astype(int).T
    cells = np.zeros((rows.max() + 10, columns.max() + 10), np.int8)
    cells[rows, columns] = 100
    rooms = ndimage.label(cells == 0)[0]
    cells[
        (cells == 0) & (rooms != rooms[int(-corner.imag / resolution), int(-corner.real / resolution)])
    ] = -1
    return Grid(Pose((corner * turn).real, (corner * turn).imag, 0.3), resolution, cells)


@functools.cache
def map_of(walls, **style):
    return walls_of(grid_for(walls, **style))


def weave(seconds):
    return Twist(0.3 + 0.1 * math.sin(0.9 * seconds), 0.0, 0.4 + 0.7 * math.sin(0.8 * seconds))


def standing(seconds):
    return Twist()


class Drive(NamedTuple):
    odometry: list
    scans: list
    truth: dict

    def events(self, walls, mount=None):
        frame = "laser" if mount else ""
        return [LaserScan.of(scan, frame, mount or Pose(), walls) for scan in self.scans]

    def replayed(self, walls=FLAT, mount=None, others=(), landmarks=(), readings=(), given=(), **values):
        """`walls` are those of the map, and `mount` is the stated one."""
        scans = self.events(map_of(walls) if isinstance(walls, tuple) else walls, mount)
        recording = Recording(
            Path(), odometry=self.odometry, readings=[*readings], measurements=[*scans, *others]
        )
        recording.given_poses += given
        return localise(recording, load(LocalizerSettings, {"match_scans": True, **values}), landmarks)

    def errors(self, estimates):
        errors = np.array([np.subtract(each.pose, self.truth[each.stamp]) for each in estimates])
        errors[:, 2] = wrap_all(errors[:, 2])
        return errors

    def misses(self, estimates):
        return np.hypot(*self.errors(estimates).T[:2])

    def nees(self, estimates):
        errors, spreads = self.errors(estimates), np.array([each.covariance.rows() for each in estimates])
        return (errors * np.linalg.solve(spreads, errors[:, :, None])[:, :, 0]).sum(axis=1)


def drive(
    seconds=10,
    walls=FLAT,
    command=weave,
    start=(0.0, 0.0, 0.0),
    reported=lambda t, step: step,
    carried=None,
    mount=(0.0, 0.0, 0.0),
    people=lambda t, pose: (),
    delay=0.0,
    sweep=0.0,
    reach=12.0,
    rate=5,
    seed=0,
):
    """`reported` turns a true step into odometry's. A negative `sweep` time takes the last beam first."""
    random, dt, truth, odometry = np.random.default_rng(seed), 0.05, {}, []
    true, believed = Pose(*start), Pose()
    for tick in range(round(seconds / dt) + 1):
        t, stamp = round(tick * dt, 2), ZERO + tick * SECOND // 20
        true = truth[stamp] = Pose(*(carried or {}).get(t, true))
        odometry.append(OdometrySample(stamp, believed))
        step = command(t).scaled(dt)
        slip = random.normal(0, 0.01 * math.sqrt(abs(step.forward) + abs(step.turn) / 5), 2)
        true = advance(true, step)
        believed = advance(believed, reported(t, Twist(step.forward + slip[0], 0.0, step.turn + slip[1])))
    scans, angles = [], np.linspace(-math.pi, math.pi, 180, endpoint=False)

    def laser_at(t):
        tick = int(max(t, 0) / dt + 1e-6)
        base = advance(truth[ZERO + tick * SECOND // 20], command(tick * dt).scaled(max(t, 0) - tick * dt))
        return compose(base, Pose(*mount))

    for t in np.arange(0, seconds - abs(sweep), 1 / rate):
        bodies = [Landmark(0, *place) for place in people(t, laser_at(t))]
        solids, parts = Solids(WallSettings(post_radius=0.2), walls, bodies), 18 if sweep else 1
        times = t - delay + abs(sweep) * ((np.arange(parts) + 0.5) / parts)[:: -1 if sweep < 0 else 1]
        rays = zip(times, np.split(angles, parts), strict=True)
        ranges = random.normal(np.concatenate([solids.ranges(laser_at(at), own) for at, own in rays]), 0.015)
        stamp, step = ZERO + round(t * 20) * SECOND // 20, math.tau / len(angles)
        scans.append(Scan(stamp, -math.pi, step, ranges, 0.1, reach, abs(sweep) / len(angles)))
    return Drive(odometry, scans, truth)


def statuses(run):
    """Each status in turn, with the second at which it began."""
    return [(status.value, (start - ZERO) / SECOND) for status, start, _ in assess(run).spans]


def codes(run):
    return [problem.code for problem in assess(run).judgement.problems]
