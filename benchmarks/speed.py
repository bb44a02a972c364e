"""How fast and how small the package is, each figure against a yardstick from the same run.

OPENBLAS_NUM_THREADS=1 ./run python benchmarks/speed.py [--mrclam FOLDER] [PART...]
"""

import argparse
import contextlib
import io
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from datasets import Log, Noise, read_mrclam
from textbook import run_textbook

from odometry_ros.cli import main as product
from odometry_ros.core.records import SECOND, UNKNOWN_ID, Landmark, Reading, Sighting
from odometry_ros.core.settings import load
from odometry_ros.estimation.assembly import make_localizer
from odometry_ros.estimation.engine.stepper import Event, Stepper
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.navigation.planning.smoothing import relax

Rows = Iterator[tuple[str, float, float, str]]
"""What was measured, our figure, the yardstick's, and their unit."""

NEAR = [Landmark(n, 2.5 * math.cos(0.6 * n), 1 + 2.5 * math.sin(0.6 * n)) for n in range(10)]


def best(*jobs: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each job's least processor seconds. They take turns, so that a busy machine slows them alike."""
    times = np.empty((rounds, len(jobs)))
    for index in np.ndindex(times.shape):
        start = time.process_time()
        jobs[index[1]]()
        times[index] = time.process_time() - start
    return times.min(axis=0).tolist()


def localiser(events: Sequence[Event], landmarks: Sequence[Landmark], start: Sequence[float]) -> Callable:
    """Each call is a fresh run. The map is indexed beforehand, as it is once at a node's start."""
    settings = load(LocalizerSettings, {"initial_pose": start})
    steppers = [Stepper(make_localizer(settings, landmarks)) for _ in range(3)]
    return lambda: steppers.pop().run(events)


def circling(seconds: int) -> Log:
    """A robot on a circle of 1 m, at 50 Hz, that sees four landmarks five times a second."""
    t = np.arange(seconds * 50) / 50
    random = np.random.default_rng(0)
    truth = np.column_stack([t, np.sin(0.3 * t), 1 - np.cos(0.3 * t), 0.3 * t])
    seen = []
    for now, x, y, yaw in truth[::10].tolist():
        for mark in NEAR[::3]:
            line = (complex(mark.x, mark.y) - complex(x, y)) * complex(math.cos(yaw), -math.sin(yaw))
            seen.append((now, mark.id, random.normal(abs(line), 0.02), random.normal(np.angle(line), 0.01)))
    odometry = np.column_stack([t, 0.3 + 0 * t, 0.3 + 0 * t])
    return Log("", "", odometry, np.array(seen), np.array(NEAR)[:, :3], truth, 0.0, Noise(0, 0, 0, 0, 0))


def estimator(folder: Path, mrclam: Path) -> Rows:
    totals = np.zeros(2)
    for log in read_mrclam(mrclam):
        events = read_recording(log.write(folder), ReadOptions()).events()
        landmarks = [Landmark(int(number), x, y) for number, x, y in log.landmarks.tolist()]
        totals += best(localiser(events, landmarks, log.start), lambda log=log: run_textbook(log))
    yield "The estimator on MRCLAM, against FilterPy's 3-state EKF", *totals, "s"


def large_map(folder: Path) -> Rows:
    far = [Landmark(10 + n, 20 + 2.0 * (n % 100), 2.0 * (n // 100)) for n in range(9990)]
    events = read_recording(circling(240).write(folder), ReadOptions()).events()
    hidden = [
        event._replace(sightings=tuple(Sighting(*each[:2], UNKNOWN_ID) for each in event.sightings))
        if isinstance(event, Reading)
        else event
        for event in events
    ]
    for label, seen in (("with ids", events), ("without ids", hidden)):
        seconds = best(localiser(seen, NEAR + far, [0, 0, 0]), localiser(seen, NEAR, [0, 0, 0]))
        yield (
            f"A sighting {label}: 10,000 landmarks against 10",
            *(1e6 * each / 4800 for each in seconds),
            "µs",
        )


def smoothing(_: Path) -> Rows:
    points = np.cumsum(np.random.default_rng(0).normal(0.01, 0.02, (10_000, 2)), axis=0)
    ratio = 100
    exact = relax(points, ratio)

    def descend() -> None:
        """With the step that converges fastest."""
        step = 2 / (2 + 4 * ratio)
        path = points.copy()
        while np.abs(path - exact).max() > 1e-4:
            for _ in range(20):
                path[1:-1] += step * (points[1:-1] - path[1:-1] + ratio * np.diff(path, 2, axis=0))

    seconds = best(lambda: relax(points, ratio), descend)
    yield "Smoothing 10,000 points, against gradient descent", *(1e3 * each for each in seconds), "ms"


def long_log(folder: Path) -> Rows:
    def replay(seconds: int) -> Callable[[], object]:
        log = circling(seconds).write(folder / str(seconds))
        return lambda: product(["replay", str(log), "--out", str(folder / "out"), "--no-report"])

    with contextlib.redirect_stdout(io.StringIO()):
        seconds = best(replay(3000), replay(300))
    yield "`replay` of 50 minutes, against 5", *seconds, "s"


def images(folder: Path) -> Rows:
    sizes = []
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message
    from sensor_msgs.msg import Image

    from odometry_ros.nodes.support.outgoing import header

    picture = serialize_message(Image(data=bytes(1_000_000)))
    for count in (300, 0):
        stamps = range(0, 30 * SECOND, SECOND // 10)
        motion = [
            ("/odom", "nav_msgs/msg/Odometry", t, serialize_message(Odometry(header=header(t, "odom"))))
            for t in stamps
        ]
        pictures = [("/image", "sensor_msgs/msg/Image", t, picture) for t in stamps[:count]]
        write_mcap(folder / "run.mcap", sorted(motion + pictures, key=lambda message: message[2]))
        words = ["replay", str(folder / "run.mcap"), "--out", str(folder / "out"), "--no-report"]
        status = _python(f"main({words}); print(open('/proc/self/status').read())")
        sizes.append(int(status.split("VmHWM:")[1].split()[0]) / 1e3)
    yield "`replay` of a bag with 300 MB of images, against none: memory", *sizes, "MB"


def nodes(_: Path) -> Rows:
    from node_speed import rows

    return rows()


def _python(code: str) -> str:
    words = [sys.executable, "-c", f"from odometry_ros.cli import main; {code}"]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


if __name__ == "__main__":
    parts = {part.__name__: part for part in (nodes, large_map, smoothing, long_log, images)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="estimator, " + ", ".join(parts))
    parser.add_argument("--mrclam", type=Path, metavar="FOLDER", help="for the estimator's row")
    arguments = parser.parse_args()
    if arguments.mrclam:
        parts = {"estimator": lambda folder: estimator(folder, arguments.mrclam)} | parts
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}; estimator needs --mrclam")
    print("| What | Ours | Yardstick | Ratio |\n|---|---|---|---|")
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            for what, ours, yardstick, unit in parts[name](Path(scratch)):
                print(
                    f"| {what} | {ours:.3g} {unit} | {yardstick:.3g} {unit} | {ours / yardstick:.3g} |",
                    flush=True,
                )
