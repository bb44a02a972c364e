"""The robot's track on a new map: through the places of the scans, and by odometry between them."""

from collections.abc import Sequence

import numpy as np

from odometry_ros.core.arrays import Array
from odometry_ros.core.geometry import Covariance, Pose, compose, inverse, wrap_all
from odometry_ros.core.records import Estimate, OdometrySample, Status
from odometry_ros.estimation.odometry_history import OdometryHistory
from odometry_ros.estimation.sensors.scans.timed_scan import TimedScan


class MappedTrack:
    def __init__(self, scans: Sequence[TimedScan], lasers: Sequence[Pose], odometry: OdometryHistory) -> None:
        """The base keeps its stated distance from the laser, so that TF puts the scans on the map."""
        self._odometry = odometry
        self._moments = np.maximum.accumulate([scan.moment for scan in scans])
        self._scan_stamps = np.array([scan.scan.stamp for scan in scans])
        frames = []
        for scan, laser in zip(scans, lasers, strict=True):
            mount = scan.scan.mount
            base = compose(laser, inverse(mount._replace(yaw=mount.yaw + scan.mount_errors.yaw)))
            frames.append(compose(base, inverse(odometry.at(scan.moment))))
        self._frames = np.array(frames)
        """For each scan, where it puts the odometry's frame."""

    def at(self, stamps: Sequence[int]) -> Array:
        """Return a row of x, y and yaw for each stamp. The two scans round it each have their share."""
        by_odometry = np.array([self._odometry.at(stamp) for stamp in stamps])
        position = np.interp(
            np.subtract(stamps, self._moments[0]), self._moments - self._moments[0], range(len(self._moments))
        )
        before = _in_frames(self._frames[np.floor(position).astype(int)], by_odometry)
        after = _in_frames(self._frames[np.ceil(position).astype(int)], by_odometry)
        change = after - before
        change[:, 2] = wrap_all(change[:, 2])
        poses = before + (position % 1)[:, None] * change
        poses[:, 2] = wrap_all(poses[:, 2])
        return np.asarray(poses)

    def moments_of(self, stamps: Sequence[int]) -> list[int]:
        """Return when the middle beam was taken, of the scan whose first beam has each stamp."""
        following = np.minimum(np.searchsorted(self._scan_stamps, stamps), len(self._scan_stamps) - 1)
        durations = np.clip(self._scan_stamps[following] - stamps, 0, None)
        delays = self._scan_stamps[following] - self._moments[following]
        return [int(each) for each in np.add(stamps, np.minimum(durations, durations.min()) // 2 - delays)]

    def estimates(self, samples: Sequence[OdometrySample], filtered: Sequence[Estimate]) -> list[Estimate]:
        """Each keeps the covariance and the status that the filter had, which are relative to the map."""
        known = {each.stamp: each for each in filtered}
        estimates = []
        for sample, pose in zip(samples, self.at([each.stamp for each in samples]).tolist(), strict=True):
            own = known.get(sample.stamp)
            covariance, status = (own.covariance, own.status) if own else (Covariance(), Status.WAITING)
            estimates.append(Estimate(sample.stamp, Pose(*pose), covariance, status, sample.pose))
        return estimates


def _in_frames(frames: Array, poses: Array) -> Array:
    places = frames[:, 0] + 1j * frames[:, 1] + np.exp(1j * frames[:, 2]) * (poses[:, 0] + 1j * poses[:, 1])
    return np.column_stack([places.real, places.imag, frames[:, 2] + poses[:, 2]])
