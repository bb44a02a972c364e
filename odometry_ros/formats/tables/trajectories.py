"""An estimated track as trajectory.csv and status.csv, and in the TUM format that evo reads."""

import functools
import operator
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import SECOND, Estimate, Status
from odometry_ros.formats.outputs import write_text

_CHUNK = 4096
_HEADER = "t,x,y,yaw," + ",".join(f"cov_{name}" for name in Covariance._fields) + "\n"
_COVARIANCE = ",%.9g" * 6 + "\n"


def write_trajectories(folder: Path, estimates: Sequence[Estimate]) -> None:
    """A TUM row is t x y z qx qy qz qw."""
    stamps = np.array([one.stamp for one in estimates], dtype=np.int64)
    x, y, yaw = np.fromiter(chain.from_iterable([one.pose for one in estimates]), float).reshape(-1, 3).T
    spread = functools.lru_cache(maxsize=1)(_COVARIANCE.__mod__)  # rows in a row often share one
    spreads = map(spread, [one.covariance for one in estimates])
    rows: Iterator[str] = map(operator.add, _rows(stamps, [x, y, yaw], [",", ",", ",", ""]), spreads)
    write_text(folder / "trajectory.csv", chain([_HEADER], rows))
    rows = _rows(stamps, [x, y, np.sin(yaw / 2), np.cos(yaw / 2)], [" ", " ", " 0 0 0 ", " ", "\n"])
    write_text(folder / "trajectory.tum", rows)


def write_scan_poses(folder: Path, scans: Sequence[tuple[int, Pose]]) -> None:
    stamps, poses = zip(*scans, strict=True)
    rows = _rows(np.array(stamps, dtype=np.int64), [*np.transpose(poses)], [",", ",", ",", "\n"])
    write_text(folder / "scan_poses.csv", chain(["t,x,y,yaw\n"], rows))


def write_statuses(folder: Path, changes: Iterable[tuple[int, Status]]) -> None:
    stamps, statuses = zip(*changes, strict=True)
    times = _rows(np.array(stamps, dtype=np.int64), [], [","])
    write_text(folder / "status.csv", ["t,status\n", *map("{}{.value}\n".format, times, statuses)])


def _rows(stamps: NDArray[Any], columns: Sequence[NDArray[Any]], after: Sequence[str]) -> Iterator[str]:
    """Numbers with nine decimals, each followed by its text. Formatting them one by one would take a tenth
    of a replay's time. Stamps stay integers, because a float is not exact at Unix times."""
    for start in range(0, len(stamps), _CHUNK):
        part = slice(start, start + _CHUNK)
        numbers = [stamps[part], *(_billionths(column[part]) for column in columns)]
        cells = map(_characters, numbers, [*after[:-1], after[-1] + "|"])
        yield from np.vstack([*cells]).T.tobytes().replace(b"\0", b"").decode().split("|")[:-1]


def _billionths(values: NDArray[Any]) -> NDArray[Any]:
    counts: NDArray[Any] = np.rint(values * SECOND)
    return np.array([*map(int, counts)], object) if np.abs(counts).max() >= 2**63 else counts.astype(np.int64)


def _characters(billionths: NDArray[Any], after: str) -> NDArray[np.uint8]:
    """A column of characters for each number, padded with zero bytes."""
    left = np.abs(billionths)
    rows = [np.full(len(billionths), ord(each)) for each in reversed(after)]
    for place in range(max(len(str(left.max())), 10)):
        rest = left // 10
        rows += [np.full(len(left), ord("."))] * (place == 9)
        rows.append((left - 10 * rest + ord("0")) * (place < 10 or left > 0))
        left = rest
    return np.array([(billionths < 0) * ord("-"), *reversed(rows)], dtype=np.uint8)
