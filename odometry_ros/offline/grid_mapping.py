"""Make an occupancy map from a recording, and put the track and the landmarks on it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, between, compose, inverse
from odometry_ros.core.problems import Episode
from odometry_ros.core.progress import Progress, unseen
from odometry_ros.estimation.calibration import starting_belief
from odometry_ros.estimation.odometry_history import OdometryHistory
from odometry_ros.estimation.sensors.scans.for_mapping import ScanReckoner
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.timed_scan import TimedScan
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.estimation.state import Belief
from odometry_ros.inputs.recording import Recording
from odometry_ros.mapping.grid import Grid
from odometry_ros.mapping.slam.drawing import Drawing
from odometry_ros.mapping.slam.growing import OnNewMap
from odometry_ros.mapping.slam.keyframes import OdometryScan
from odometry_ros.mapping.slam.mapper import ScanMapper, ScanPlace, is_new_view
from odometry_ros.mapping.slam.matching import FITS
from odometry_ros.offline.fix_frame import frame_of_fixes
from odometry_ros.offline.grid_landmarks import scanned_landmarks
from odometry_ros.offline.grid_verdict import map_problems
from odometry_ros.offline.mapped_track import MappedTrack
from odometry_ros.offline.replay import Run, localise
from odometry_ros.offline.smoothing import make_landmark_map


class GridMap(NamedTuple):
    run: Run
    """Its recording has the grid, and its estimates lie on that."""
    grid: Grid
    scan_poses: Sequence[tuple[int, Pose]]
    """The stamp of each scan that was drawn, as its message had it, and the laser's pose."""
    closures: Sequence[tuple[Pose, Pose]]
    """The two poses that each closed loop ties together."""


def make_grid_map(
    recording: Recording, settings: LocalizerSettings, resolution: float, progress: Progress = unseen
) -> GridMap:
    """The scans are placed twice. In between, the localizer learns the robot's errors from their places."""
    drive = _ScannedDrive(recording, starting_belief(settings))
    network = drive.mapper.network
    drive.place_scans(settings, progress)
    run = localise(drive.as_placed(), settings, [], progress)
    if run.estimates and not run.localizer.judge.monitor.without_pose:
        drive.belief = run.localizer.belief
    drive.polish(progress)
    if recording.has_fixes:
        frame, problems = frame_of_fixes(recording, drive.track())
    else:
        frame = _frame_of_start(recording, settings, drive.track())
        problems = []
    network.move(frame)

    track = drive.track()
    poses = [Pose(*pose) for pose in network.poses.tolist()]
    drawing = Drawing(resolution)
    for keyframe, pose in zip(network.keyframes, poses, strict=True):
        drawing.add(keyframe.points, pose)
    grid = drawing.grid()

    zero = recording.odometry[0].stamp
    problems += map_problems(network, drive.placed, grid, zero)
    run = _with_landmarks(run, recording, drive.as_placed(), track, grid, progress)
    run = replace(
        run,
        recording=replace(recording, grid=grid),
        estimates=track.estimates(recording.odometry, run.estimates),
        problems=[*run.problems, *(Episode(problem, zero) for problem in problems)],
        smoothed=True,
    )
    stamps = [scan.stamp - scan.duration for scan in compress(drive.scans, drive.are_keyframes)]
    closures = [(poses[edge.start], poses[edge.end]) for edge in network.closures]
    return GridMap(run, grid, list(zip(stamps, poses, strict=True)), closures)


class _ScannedDrive:
    """A recording's scans, and where the mapper has put them."""

    def __init__(self, recording: Recording, belief: Belief) -> None:
        self._recording = recording
        self._odometry = OdometryHistory(recording.odometry[0])
        for sample in recording.odometry[1:]:
            self._odometry.append(sample)
        self.belief = belief
        """It holds the errors of the odometry and of the laser, as far as they are known."""
        self.scans = _usable_scans(recording, self._odometry)
        self.mapper = ScanMapper()
        self.placed: list[ScanPlace] = []

    @property
    def are_keyframes(self) -> list[bool]:
        return [place.is_keyframe for place in self.placed]

    def place_scans(self, settings: LocalizerSettings, progress: Progress) -> None:
        first, *others = self._read()
        self.placed = [self.mapper.add(first, _start(self._recording, settings, first))]
        self.placed += map(self.mapper.add, progress(others, len(others), "mapping"))
        self.mapper.network.solve()

    def polish(self, progress: Progress) -> None:
        network = self.mapper.network
        self.mapper.remake_keyframes(list(compress(self._read(), self.are_keyframes)))
        for _ in progress(network.polish(), network.pieces_to_polish, "refining"):
            pass

    def track(self) -> MappedTrack:
        timed = [TimedScan(scan, self._odometry, self.belief) for scan in self.scans]
        return MappedTrack(timed, [self.mapper.pose_of(place) for place in self.placed], self._odometry)

    def as_placed(self) -> Recording:
        """Return a recording of nothing but the odometry, and the scans with their places."""
        measurements = [
            replace(scan, on_new_map=OnNewMap(self.mapper.pose_of(place), place.hits >= FITS))
            for scan, place in zip(self.scans, self.placed, strict=True)
        ]
        return replace(self._recording, readings=[], given_poses=[], measurements=measurements)

    def _read(self) -> list[OdometryScan]:
        reckoner = ScanReckoner()
        has_gyro = self._recording.odometry[-1].has_gyro
        return [reckoner.read(scan, self._odometry, self.belief, has_gyro) for scan in self.scans]


def _usable_scans(recording: Recording, odometry: OdometryHistory) -> list[LaserScan]:
    where = f"{recording.path}: {recording.sources['scans']}"
    scans = [each for each in recording.measurements if isinstance(each, LaserScan)]
    timely = [each for each in scans if (each.name, each.stamp) not in recording.arrivals]
    if 2 * len(timely) < len(scans):
        raise InputError(
            f"{where} and the odometry are stamped by different clocks; use one, "
            "or set stamp_on_arrival to true"
        )
    last = recording.odometry[-1].stamp
    usable = [
        each
        for each in timely
        if odometry.covers(each.stamp) and each.stamp - each.duration <= last and each.can_be_mapped
    ]
    if not usable:
        raise InputError(
            f"{where} has no scan that shows anything; check the laser, and its range_min and range_max"
        )
    first = odometry.at(usable[0].stamp)
    if not any(is_new_view(between(first, odometry.at(each.stamp))) for each in usable):
        raise InputError(
            f"{recording.path}: by its odometry, the robot never moved; record a drive round the place"
        )
    return usable


def _start(recording: Recording, settings: LocalizerSettings, first: OdometryScan) -> Pose:
    """Return the first scan's pose. The map has the odometry's frame, unless a start pose is given."""
    if not settings.initial_pose:
        return first.by_odometry
    return compose(Pose(*settings.initial_pose), between(recording.odometry[0].pose, first.by_odometry))


def _with_landmarks(
    run: Run, recording: Recording, of_scans: Recording, track: MappedTrack, grid: Grid, progress: Progress
) -> Run:
    """A laser's own landmarks stand where its scans put them. Other sensors' errors must be fitted."""
    if not recording.has_sightings:
        return run
    if all(reading.scanner for reading in recording.readings):
        return replace(run, landmarks=scanned_landmarks(recording.readings, track, grid))
    start = track.at([recording.odometry[0].stamp])[0].tolist()
    settings = replace(run.settings, initial_pose=tuple(start), initial_sigma=(0.01, 0.01, 0.01))
    return make_landmark_map(replace(of_scans, readings=recording.readings), settings, progress)


def _frame_of_start(recording: Recording, settings: LocalizerSettings, track: MappedTrack) -> Pose:
    """The laser's delay and mount were not known when its first scan was placed. This makes up for that."""
    first = recording.odometry[0]
    start = Pose(*settings.initial_pose) if settings.initial_pose else first.pose
    return compose(start, inverse(Pose(*track.at([first.stamp])[0].tolist())))
