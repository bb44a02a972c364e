"""What matching a laser scan costs, against plain numpy matchers on the same scans; and a first fix's time.

OPENBLAS_NUM_THREADS=1 ./run python benchmarks/scan_speed.py
"""

import math
import time

import numpy as np
from scipy import ndimage
from speed import best

from odometry_ros.core.geometry import Pose, Twist, advance
from odometry_ros.core.records import SECOND, OdometrySample, Wall
from odometry_ros.core.scans import Scan
from odometry_ros.estimation.assembly import make_timeline
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.nearby import match_near
from odometry_ros.mapping.walls import walls_of
from odometry_ros.simulation.walls import Solids, WallSettings

SIZE = 50.0
CELL = 0.05
SECONDS = 30
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


def warehouse(random):
    """A square hall with boxes in it, and its map. The middle is clear."""
    cells = np.zeros((round(SIZE / CELL),) * 2, np.int8)
    walls = []
    boxes = np.hstack([random.uniform(1, SIZE - 5, (120, 2)), random.uniform(0.5, 3, (120, 2))])
    boxes = [box for box in boxes if math.dist(box[:2], (SIZE / 2 - 1, SIZE / 2)) > 5]
    for x, y, width, depth in [(0.1, 0.1, SIZE - 0.2, SIZE - 0.2), *boxes]:
        corners = (x, y), (x + width, y), (x + width, y + depth), (x, y + depth)
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            walls.append(Wall(*start, *end))
            columns, rows = (np.linspace(start, end, 2000) / CELL).astype(int).T
            cells[rows, columns] = 100
    return Solids(WallSettings(), walls, ()), Grid(Pose(), CELL, cells)


class Plain:
    """The simplest matchers: they read the map's distance transform at the nearest cell."""

    def __init__(self, grid):
        self.gaps = ndimage.distance_transform_edt(grid.cells == 0) * CELL
        self.by_y, self.by_x = np.gradient(self.gaps, CELL)

    def cells(self, points):
        return tuple(
            np.clip((axis / CELL).astype(int), 0, len(self.gaps) - 1) for axis in (points.imag, points.real)
        )

    def slide(self, points, pose):
        """Ten steps of Gauss-Newton. One jolt of the odometry loses it."""
        for _ in range(10):
            arms = points * np.exp(1j * pose[2])
            at = self.cells(arms + complex(*pose[:2]))
            errors = self.gaps[at]
            by_x = self.by_x[at]
            by_y = self.by_y[at]
            jacobian = np.array([by_x, by_y, by_y * arms.real - by_x * arms.imag])
            weighted = jacobian / (1 + (errors / 0.05) ** 2)
            pose = pose - np.linalg.solve(weighted @ jacobian.T + 1e-6 * np.eye(3), weighted @ errors)
        return pose

    def search(self, points, pose):
        """First the best pose on a coarse grid of ±0.2 m and ±0.4 rad, with 60 beams."""
        shifts = np.linspace(-0.2, 0.2, 5)
        turns = pose[2] + np.linspace(-0.4, 0.4, 33)
        places = complex(*pose[:2]) + (shifts + 1j * shifts[:, None]).ravel()
        ends = places[:, None, None] + np.exp(1j * turns)[:, None] * points[::6]
        place, turn = divmod(np.minimum(self.gaps[self.cells(ends)], 0.3).sum(axis=2).argmin(), len(turns))
        return self.slide(points, np.array([places[place].real, places[place].imag, turns[turn]]))


def main():
    random = np.random.default_rng(0)
    solids, grid = warehouse(random)
    walls = walls_of(grid)
    plain = Plain(grid)
    start = Pose(SIZE / 2, SIZE / 2 - 1)
    ticks = range(50 * SECONDS)
    odometry = [
        OdometrySample(n * SECOND // 50, advance(Pose(), Twist(0.3, 0, 0.2).scaled(n / 50))) for n in ticks
    ]
    poses = [advance(start, Twist(0.31, 0, 0.19).scaled(n / 50)) for n in ticks[::5]]
    scans = [
        Scan(
            n * SECOND // 10,
            -math.pi,
            math.tau / 360,
            random.normal(solids.ranges(pose, ANGLES), 0.01),
            0.1,
            30,
        )
        for n, pose in enumerate(poses)
    ]
    guesses = random.normal(poses, 0.01)

    def each(matcher):
        def run():
            for scan, guess in zip(scans, guesses, strict=True):
                matcher(scan, guess)

        return run

    def points(scan):
        return (scan.ranges * np.exp(1j * ANGLES))[scan.hits()]

    def ours(scan, guess):
        match_near(walls, LaserScan.of(scan, "", Pose(), walls).points.astype(complex), Pose(*guess))

    def live(late, matching=True, **values):
        """The longest time that one event took, and the stamp of the first pose. Scans come `late` ticks."""
        timeline = make_timeline(LocalizerSettings(match_scans=True, **values), [], live=True)
        longest = 0.0
        found = math.inf
        for tick, sample in enumerate(odometry):
            began = time.process_time()
            number, phase = divmod(tick - late, 5)
            if matching and number >= 0 and not phase:
                timeline.add(LaserScan.of(scans[number], "laser", Pose(), walls))
            timeline.add(sample)
            longest = max(longest, time.process_time() - began)
            found = min(found, sample.stamp / SECOND) if timeline.estimate else found
        return longest, found

    given = {"initial_pose": tuple(start)}
    slide, search, match, idle, prompt, late = (
        1e3 * seconds / len(scans)
        for seconds in best(
            each(lambda scan, guess: plain.slide(points(scan), guess)),
            each(lambda scan, guess: plain.search(points(scan), guess)),
            each(ours),
            lambda: live(0, False, **given),
            lambda: live(0, **given),
            lambda: live(5, **given),
        )
    )
    print("| One scan of 360 beams | Ours | Yardstick | Ratio |\n|---|---|---|---|")
    for what, own, other in (
        ("The match alone, against Gauss-Newton", match, slide),
        ("With the checks and the filter, against a coarse search and Gauss-Newton", prompt - idle, search),
        ("The same, if each scan arrives 0.1 s late and rewinds the filter", late - idle, search),
    ):
        print(f"| {what} | {own:.2f} ms | {other:.2f} ms | {own / other:.2f} |")
    print(f"\nAt 10 Hz, with odometry at 50 Hz and late scans: {late:.1f}% of a core.")
    longest, found = live(5)
    print(f"First fix on {SIZE:g} x {SIZE:g} m: after {found:.1f} s. Longest step: {1e3 * longest:.0f} ms.")
    print(f"Preparing the map, which a live node does in a thread: {best(lambda: walls_of(grid))[0]:.2f} s.")


if __name__ == "__main__":
    main()
