"""Read MRCLAM and "Lost in the Woods" as their makers publish them, and write them as log folders."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import wrap

_UNLISTED_BARCODES = 1000


class Noise(NamedTuple):
    """The textbook EKF's settings for a data set."""

    travel: float
    """Variance per second, in m²/s."""
    turn: float
    """In rad²/s."""
    range: float
    """Variance in m²."""
    bearing: float
    gate: float
    """The squared Mahalanobis distance beyond which a sighting is refused."""


class Log(NamedTuple):
    """One robot's run, in seconds, metres and radians."""

    dataset: str
    name: str
    odometry: np.ndarray
    """Rows of t, v, w; each holds until the next."""
    sightings: np.ndarray
    """Rows of t, id, range, bearing."""
    landmarks: np.ndarray
    """Rows of id, x, y."""
    truth: np.ndarray
    """Rows of t, x, y, yaw."""
    sensor_ahead: float
    noise: Noise

    def true_poses(self, times: np.ndarray) -> np.ndarray:
        """Interpolated. The headings are not wrapped."""
        known, x, y, yaw = self.truth.T
        return np.array([np.interp(times, known, values) for values in (x, y, np.unwrap(yaw))]).T

    @property
    def start(self) -> list[float]:
        x, y, yaw = self.true_poses(self.odometry[:1, 0])[0].tolist()
        return [x, y, wrap(yaw)]

    def only_landmarks(self) -> "Log":
        """Without the sightings of other robots, and of misread barcodes."""
        return self._replace(sightings=self.sightings[np.isin(self.sightings[:, 1], self.landmarks[:, 0])])

    def without_ids(self) -> "Log":
        sightings = self.sightings.copy()
        sightings[:, 1] = -1
        return self._replace(sightings=sightings)

    def write(self, folder: Path) -> Path:
        """As the product reads it. The truth is left out."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, header, formats, rows in (
            ("odometry", "t,v,w", "%.3f,%.9g,%.9g", self.odometry),
            ("observations", "t,id,range,bearing", "%.3f,%d,%.9g,%.9g", self.sightings),
            ("landmarks", "id,x,y", "%d,%.9g,%.9g", self.landmarks),
        ):
            np.savetxt(folder / f"{name}.csv", rows, formats, header=header, comments="")
        return folder


def read_mrclam(folder: Path) -> list[Log]:
    """One of the numbered data sets: a log for each robot, cut to the time that the truth covers."""

    def table(name: str) -> np.ndarray:
        try:
            return np.loadtxt(folder / f"{name}.dat", ndmin=2)
        except (OSError, ValueError) as error:
            raise InputError(f"{folder}: cannot read {name}.dat ({error}); give an MRCLAM folder") from None

    # The measurements' "Subject" column holds barcodes, and the landmarks' holds subjects.
    subjects = {barcode: subject for subject, barcode in table("Barcodes").tolist()}
    landmarks = table("Landmark_Groundtruth")[:, :3]
    noise = Noise(0.02**2, 0.05**2, 0.15**2, 0.05**2, gate=9.21)
    robots = sorted(path.name.split("_")[0] for path in folder.glob("Robot*_Odometry.dat"))
    logs = []
    for robot in robots or ["Robot1"]:
        odometry = table(f"{robot}_Odometry")
        truth = table(f"{robot}_Groundtruth")
        odometry = _during(odometry, truth)
        sightings = _during(table(f"{robot}_Measurement"), odometry)
        sightings[:, 1] = [subjects.get(code, _UNLISTED_BARCODES + code) for code in sightings[:, 1].tolist()]
        logs.append(Log("MRCLAM", f"MRCLAM {robot}", odometry, sightings, landmarks, truth, 0.0, noise))
    return logs


def read_woods(file: Path) -> list[Log]:
    """dataset2.mat has a column of ranges for each landmark, with zeros where it was not seen."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        data = loadmat(str(file), appendmat=False)
        odometry = np.hstack([data["t"], data["v"], data["om"]])
        truth = np.hstack([data["t"], data["x_true"], data["y_true"], data["th_true"]])
        truth = truth[data["true_valid"][:, 0] != 0]
        ranges = data["r"]
        bearings = data["b"]
        places = data["l"]
        ahead, of_v, of_w, of_range, of_bearing = (
            data[name].item() for name in ("d", "v_var", "om_var", "r_var", "b_var")
        )
    except (OSError, ValueError, KeyError, IndexError, MatReadError) as error:
        raise InputError(
            f"{file}: cannot read it ({error}); give dataset2.mat of Lost in the Woods"
        ) from None
    rows, ids = np.nonzero(ranges > 0)
    sightings = np.column_stack([odometry[rows, 0], ids, ranges[rows, ids], bearings[rows, ids]])
    landmarks = np.column_stack([range(len(places)), places])
    # The file's variances are those of one sample's speeds.
    period = float(np.median(np.diff(odometry[:, 0])))
    noise = Noise(of_v * period, of_w * period, of_range, of_bearing, gate=np.inf)
    return [Log("Woods", "Woods", odometry, sightings, landmarks, truth, ahead, noise)]


def _during(rows: np.ndarray, other: np.ndarray) -> np.ndarray:
    return rows[(other[0, 0] <= rows[:, 0]) & (rows[:, 0] <= other[-1, 0])]
