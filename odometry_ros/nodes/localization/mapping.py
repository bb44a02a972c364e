"""Make an occupancy map while the robot drives. A thread does the work, so the node is never held up.

While the laser's pose is known, the mapper places each scan. At the start on an earlier map, and after the
robot was carried, it is not. The localizer then matches the scans to the map as usual, until it is tracking.
"""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nav_msgs.msg import OccupancyGrid

from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum
from odometry_ros.core.geometry import Pose, compose
from odometry_ros.core.records import SECOND, Status
from odometry_ros.core.streams import LONGEST_DELAY
from odometry_ros.estimation.engine.timeline import Timeline
from odometry_ros.estimation.sensors.scans.for_mapping import ScanChooser, ScanReckoner
from odometry_ros.estimation.sensors.scans.laser_scan import LaserScan
from odometry_ros.estimation.sensors.scans.timed_scan import TimedScan
from odometry_ros.formats.occupancy import read_map, write_map
from odometry_ros.inputs.sensors.scan_matching import checked
from odometry_ros.mapping.grid import OCCUPIED, Grid
from odometry_ros.mapping.slam.growing import GrowingMap, OnNewMap
from odometry_ros.mapping.walls import Walls, walls_of
from odometry_ros.nodes.support.base import LATCHED, BaseNode
from odometry_ros.nodes.support.outgoing import grid_message, header
from odometry_ros.nodes.support.saving import save

_SCAN_PERIOD = SECOND // 4
# A map of a million cells is published at most once in this long, and a larger one more seldom.
_MAP_PERIOD = SECOND
# Scans that are strange for this long mean that the robot has been carried.
_PATIENCE = SECOND
_MOST_WAITING = 20
_NOTHING_MAPPED = "no scan has been mapped yet; check the laser, and wait for the status tracking"


class _Job(NamedTuple):
    scan: LaserScan
    place: Future[OnNewMap]


class LiveMapping:
    def __init__(self, node: BaseNode[LandmarkEkfParameters]) -> None:
        self._node = node
        settings = node.settings
        self._path = settings.saved_map
        self._earlier = _map_to_extend(self._path) if settings.map_file else None
        self._publisher = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._thread = ThreadPoolExecutor(1)
        node.owned.callback(self._thread.shutdown, wait=False, cancel_futures=True)
        self._map = GrowingMap(settings.map_resolution, self._earlier)
        self._walls: Future[Walls | None] | None = None
        """The map to find the robot on. It is None while the mapper places the scans."""
        self._grid: Future[Grid | None] | None = None
        self._published = 0
        """How often the map had changed when it was last published."""
        self._saved = 0
        """How many keyframes it had when it was last saved."""
        self._has_warned_of_size = False
        if self._earlier:
            self._publish(self._earlier)
        self._has_begun = False
        self.start_afresh()

    @property
    def has_map(self) -> bool:
        return self._has_begun or self._earlier is not None

    @property
    def size_problem(self) -> str:
        return self._map.refusal and f"the map has stopped growing: {self._map.refusal}"

    @property
    def is_unsaved(self) -> bool:
        """A map of one scan is not worth a file."""
        return self._count_keyframes() > max(self._saved, 1)

    def start_afresh(self) -> None:
        """The clock has been reset, or the pose is in question. The map is kept."""
        self._waiting: deque[LaserScan] = deque(maxlen=_MOST_WAITING)
        """These scans wait for the odometry to reach their stamps."""
        self._jobs: deque[_Job] = deque()
        self._chooser = ScanChooser(_SCAN_PERIOD)
        self._reckoner = ScanReckoner()
        self._is_placing = False
        self._searching_since: int | None = None
        self._familiar_at = self._map_due = 0
        self._walls = self._thread.submit(self._walls_so_far) if self.has_map else None

    def hear_given_pose(self) -> None:
        """Before the robot has moved, the user's pose says where the map begins. Later it lies on the map."""
        if self._count_keyframes() <= 1 and not self._earlier:
            self._map = GrowingMap(self._node.settings.map_resolution, None)
            self._has_begun = False
            self._published = self._saved = 0
        self.start_afresh()

    def hear(self, scan: LaserScan) -> None:
        self._waiting.append(scan)

    def work(self, timeline: Timeline, status: Status) -> None:
        """Pass on the scans that the odometry has reached, and give the placed ones to the timeline."""
        present = timeline.present
        if present is None:
            return
        while self._waiting and self._waiting[0].stamp <= present:
            self._pass_on(self._waiting.popleft(), timeline, status)
        if self._waiting and self._waiting[0].stamp > present + LONGEST_DELAY:
            timeline.add(self._waiting.popleft(), clock=self._node.now())  # it will name the other clock
        while self._jobs and self._jobs[0].place.done():
            scan, place = self._jobs.popleft()
            self._take(scan, place.result(), timeline)
        self._keep_published(present)
        if self.size_problem and not self._has_warned_of_size:
            self._has_warned_of_size = True
            self._node.get_logger().warning(self.size_problem)

    def save(self, datum: Datum) -> str:
        """Write the map, and say where it is. This waits for the thread."""
        keyframes = self._count_keyframes()
        grid = self._thread.submit(self._map.settled_grid).result() if self._has_begun else None
        if grid is None:
            raise InputError(self._map.refusal or _NOTHING_MAPPED)
        setting = "map_file" if self._node.settings.map_file else "save_folder"
        place = save(self._path, lambda path: write_map(path, grid, datum), setting)
        self._saved = keyframes
        return place

    def _count_keyframes(self) -> int:
        """This waits for the scans that the thread still has to place."""
        return self._thread.submit(lambda: self._map.keyframes).result()

    def _keep_published(self, present: int) -> None:
        if self._grid is None:
            if present >= self._map_due and self._map.changes > self._published:
                self._published = self._map.changes
                self._grid = self._thread.submit(self._map.grid)
        elif self._grid.done():
            coming = self._grid
            self._grid = None
            if grid := coming.result():
                self._publish(grid)
                self._map_due = present + round(_MAP_PERIOD * max(grid.cells.size / 1e6, 1))

    def _pass_on(self, scan: LaserScan, timeline: Timeline, status: Status) -> None:
        localizer = timeline.localizer
        if scan.stamp < localizer.odometry.anchor - LONGEST_DELAY:
            timeline.add(scan, clock=self._node.now())
            return
        known_pose = None
        if not self._is_placing:
            if not self._may_begin(scan, timeline, status):
                if self._walls and self._walls.done():
                    timeline.add(replace(scan, walls=self._walls.result()))
                return
            known_pose = compose(
                localizer.belief.pose, TimedScan(scan, localizer.odometry, localizer.belief).mount
            )
        is_due = self._chooser.chooses(scan.frame, scan.stamp, localizer.odometry.at(scan.stamp))
        if is_due and scan.can_be_mapped and len(self._jobs) < _MOST_WAITING:
            self._submit(scan, timeline, known_pose)

    def _may_begin(self, scan: LaserScan, timeline: Timeline, status: Status) -> bool:
        """A new map begins wherever the robot is. On one that exists, the robot must have been found."""
        if not self.has_map:
            return status in (Status.TRACKING, Status.DEAD_RECKONING)
        self._searching_since = self._searching_since or scan.stamp
        agreed_at = timeline.localizer.judge.monitor.agreed_at
        return status is Status.TRACKING and agreed_at > self._searching_since + _PATIENCE

    def _submit(self, scan: LaserScan, timeline: Timeline, known_pose: Pose | None) -> None:
        localizer = timeline.localizer
        read = self._reckoner.read(scan, localizer.odometry, localizer.belief, localizer.has_gyro)
        self._jobs.append(_Job(scan, self._thread.submit(self._map.add, read, known_pose)))
        if known_pose:
            self._is_placing = self._has_begun = True
            self._familiar_at = scan.stamp

    def _take(self, scan: LaserScan, place: OnNewMap, timeline: Timeline) -> None:
        timeline.add(replace(scan, on_new_map=place))
        if not place.is_unfamiliar:
            self._familiar_at = scan.stamp
        elif scan.stamp - self._familiar_at > _PATIENCE:
            self._node.get_logger().info(
                "the view has changed all at once, so mapping waits until the robot is found"
            )
            self.start_afresh()

    def _walls_so_far(self) -> Walls | None:
        grid = self._map.settled_grid()
        return walls_of(grid) if grid and grid.cells.max() >= OCCUPIED else None

    def _publish(self, grid: Grid) -> None:
        self._publisher.publish(
            grid_message(header(self._node.now(), self._node.settings.frames.map_frame), grid)
        )


def _map_to_extend(path: Path) -> Grid | None:
    """Return None if there is no such file yet, so that a new map is made."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a map cannot be saved under this name; give one that ends in .yaml")
    return checked(read_map(path)[0], path) if path.exists() else None
