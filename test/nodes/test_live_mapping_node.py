"""landmark_ekf makes an occupancy map, between the simulator and the nodes that drive."""

import contextlib
import itertools
import signal

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.executors import TimeoutException
from std_msgs.msg import String

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.records import SECOND, Wall
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.occupancy import grid_of, read_map, write_map
from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.mapping.grid import OCCUPIED, Grid
from odometry_ros.mapping.slam import drawing
from odometry_ros.nodes.support.base import LATCHED
from odometry_ros.nodes.support.outgoing import header, write_pose
from odometry_ros.nodes.support.values import EDIT, ValuePublisher
from odometry_ros.simulation.maps import draw_map

CORNERS = (-1.5, -1), (5, -1), (5, 1.4), (1, 2.6), (-1.5, 2), (-1.5, -1)
WALLS = [Wall(*a, *b) for a, b in itertools.pairwise(CORNERS)] + [Wall(2, 0.5, 2, 2.3), Wall(-1.5, 1, -1, 1)]
BEHIND_THE_WALL = 2.6 + 1.5j
STEP = SECOND // 10


def world(folder):
    np.savetxt(folder / "walls.csv", WALLS, delimiter=",", header="x1,y1,x2,y2")
    return {"walls_file": str(folder / "walls.csv"), "scan_beams": 180, "scan_rate": 5.0, "sensor_range": 0.0}


class Robot:
    """Its time moves on only once every node has answered."""

    def __init__(self, ros, folder, others=(), start=(0.0, 0.0, 0.0), reach=8.0, **told):
        self._ros = ros
        self.simulator = ros.start(
            "robot_simulator",
            use_sim_time=True,
            true_start_pose=list(start),
            scan_range=reach,
            **world(folder),
        )
        self.simulator.pace.cancel()
        told = {"mapping": True, "match_scans": True, "save_folder": str(folder), **told}
        for name in ("wheel_odometry", "landmark_ekf", *others):
            ros.start(name, use_sim_time=True, max_linear_velocity=0.4, **told)
        self._mapper_thread = next(
            node for node in ros.nodes if node.get_name() == "landmark_ekf"
        )._mapping._thread
        self.maps = ros.listen(OccupancyGrid, "map", LATCHED)
        self.statuses = ros.listen(String, "localization_status", LATCHED)
        self._poses = ros.listen(Odometry, "odometry/map")
        self._commands = ros.publisher(Twist, "cmd_vel")
        self.run(lambda: self.is_tracking() and self.maps)

    @property
    def error(self):
        return distance(pose_of(self._poses[-1].pose.pose), self.simulator.pose)

    @property
    def grid(self):
        return grid_of(self.maps[-1])

    def is_tracking(self):
        return self._poses and self.statuses[-1].data == "tracking"

    def run(self, until, speed=None):
        for _ in range(400):
            if until():
                return
            if speed is not None:
                command = Twist()
                command.linear.x = speed
                self._commands.publish(command)
            self._mapper_thread.submit(lambda: None).result()  # or simulated time would outrun it
            self.simulator.step(STEP)
            self._ros.executor.spin_once(timeout_sec=0.1)
            for _ in range(2):  # the first time-out may only end a batch that was gathered earlier
                with contextlib.suppress(TimeoutException):
                    while True:
                        self._ros.executor.wait_for_ready_callbacks(timeout_sec=0)[0]()
        pytest.fail(f"still '{self.statuses[-1].data}' at {self.simulator.pose}")

    def run_for(self, seconds, speed=0.0):
        end = self.simulator.stamp + seconds * SECOND
        self.run(lambda: self.simulator.stamp >= end, speed)

    def carry(self, x, y):
        edits = ValuePublisher(self.simulator, EDIT)
        self._ros.wait(lambda: edits.readers)
        edits.send(x=x, y=y)
        self.run(lambda: distance(self.simulator.pose, Pose(x, y)) < 0.1)


def value_at(grid, place):
    rows, columns, inside = grid.locate(grid.to_cells(np.array([place])))
    return grid.cells[rows[0], columns[0]] if inside[0] else -1


def points_of(grid, chosen):
    rows, columns = chosen.nonzero()
    return grid.to_points(columns + 1j * rows)


def worst_wall(grid):
    """Return how far an occupied cell lies from all true walls, at most."""
    true = np.concatenate([np.linspace(complex(*wall[:2]), complex(*wall[2:4]), 400) for wall in WALLS])
    return np.abs(points_of(grid, grid.cells >= OCCUPIED)[:, None] - true).min(axis=1).max()


def words(statuses):
    return [word for word, _ in itertools.groupby(each.data.partition(":")[0] for each in statuses)]


def test_it_drives_to_a_goal_while_the_map_grows_and_keeps_each_saved_map(ros, tmp_path):
    path = tmp_path / "new" / "flat.yaml"
    robot = Robot(ros, tmp_path, ("path_planner", "path_smoother", "waypoint_follower"), map_file=str(path))
    follower = ros.listen(String, "waypoint_follower/status", LATCHED)
    plans = ros.listen(PathMessage, "path")
    assert value_at(robot.grid, BEHIND_THE_WALL) == -1
    assert ros.call("landmark_ekf/save_map").message == str(path)

    goal = PoseStamped(header=header(0, "map"))
    write_pose(goal.pose, Pose(3.0, 0.0))
    ros.publisher(PoseStamped, "goal_pose").publish(goal)
    robot.run(lambda: follower and follower[-1].data.startswith(("arrived", "failed")))
    assert distance(robot.simulator.pose, Pose(3.0, 0.0)) < 0.06
    assert words(follower)[-2:] == ["following", "arrived"]
    assert words(follower).count("following") == len(plans) == 1
    assert words(robot.statuses).count("tracking") == 1
    assert len(robot.maps) > 5
    assert value_at(robot.grid, BEHIND_THE_WALL) == 0
    assert ros.health("landmark_ekf")[0] == "tracking"

    assert ros.call("landmark_ekf/save_map").message == f"{path} (the earlier one is now flat_1.yaml)"
    kept = path.with_name("flat_1.yaml")
    assert yaml.safe_load(kept.read_text())["image"] == "flat_1.pgm"
    assert value_at(read_map(kept)[0], BEHIND_THE_WALL) == -1
    assert value_at(read_map(path)[0], BEHIND_THE_WALL) == 0
    assert worst_wall(read_map(path)[0]) < 0.1


def test_an_earlier_map_is_extended_once_the_robot_is_found(ros, tmp_path):
    whole = Grid(*draw_map(WALLS, inside=(0, 0)))
    earlier = whole._replace(origin=Pose(*whole.origin), cells=whole.cells[:, :85].copy())
    earlier.cells[30, 30] = 100  # drawn in by hand
    write_map(tmp_path / "map.yaml", earlier)
    robot = Robot(ros, tmp_path, start=(0.5, 0.2, -0.1), map_file=str(tmp_path / "map.yaml"))
    assert robot.error < 0.05
    robot.run(lambda: value_at(robot.grid, 3 + 1.5j) == 0, speed=0.4)
    assert ros.call("landmark_ekf/save_map").success
    extended, _ = read_map(tmp_path / "map.yaml")
    assert value_at(extended, 3 + 1.5j) == 0
    for value in (0, 100):
        assert {value_at(extended, at) for at in points_of(earlier, earlier.cells == value)} == {value}
    assert robot.error < 0.05


@pytest.mark.parametrize("place", [(0.3, 1.4), (-0.2, 0.35), (0.6, 0.8)], ids=["far", "back", "aside"])
def test_a_carried_robot_does_not_spoil_the_map_and_maps_on(ros, tmp_path, place):
    robot = Robot(ros, tmp_path)
    robot.run_for(2, speed=0.3)
    robot.run_for(0.5)
    robot.carry(*place)
    robot.run_for(3)
    robot.run(lambda: robot.is_tracking() and robot.error < 0.05)
    maps = len(robot.maps)
    robot.run(lambda: len(robot.maps) > maps + 2, speed=0.2)
    assert worst_wall(robot.grid) < 0.1
    assert robot.error < 0.05


def test_a_map_past_the_limit_gets_one_line_and_the_robot_stays_tracked(ros, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(drawing, "_GROWTH", 0.0)
    monkeypatch.setattr(drawing, "MOST_CELLS", 6500)
    robot = Robot(ros, tmp_path, reach=2.5)
    robot.run_for(9, speed=0.4)
    assert "raise map_resolution" in ros.health("landmark_ekf")[0]
    assert robot.is_tracking()
    assert robot.error < 0.05
    (line,) = [line for line in capfd.readouterr().err.splitlines() if "[WARN]" in line]
    assert "the map has stopped growing" in line
    assert ros.call("landmark_ekf/save_map").success


def test_a_map_that_could_not_be_written_is_still_saved_at_the_end(ros, tmp_path):
    (tmp_path / "maps").touch()
    robot = Robot(ros, tmp_path, map_file=str(tmp_path / "maps" / "map.yaml"))
    robot.run_for(1.5, speed=0.4)
    robot.run_for(1)
    assert "set another map_file" in ros.call("landmark_ekf/save_map").message
    (tmp_path / "maps").unlink()
    ros.close()
    assert (tmp_path / "maps" / "map.pgm").exists()


def test_a_map_is_not_saved_under_the_name_of_its_image(ros, tmp_path):
    with pytest.raises(InputError, match=r"ends in \.yaml"):
        ros.start("landmark_ekf", mapping=True, map_file=str(tmp_path / "map.pgm"))


@pytest.mark.parametrize(("ending", "file"), [(signal.SIGINT, "map.yaml"), (signal.SIGTERM, "landmarks.csv")])
def test_an_unsaved_map_is_saved_at_shutdown(ros, tmp_path, ending, file):
    (tmp_path / "posts.csv").write_text("id,x,y\n1,1,0.5\n2,1.5,-0.5\n")
    has_laser = file == "map.yaml"
    sensor = world(tmp_path) if has_laser else {"landmarks_file": str(tmp_path / "posts.csv")}
    process = ros.spawn(
        "landmark_ekf", use_sim_time=True, mapping=True, match_scans=has_laser, save_folder=tmp_path
    )
    poses = ros.listen(Odometry, "odometry/map")
    ros.start("robot_simulator", use_sim_time=True, speed=3.0, **sensor)
    ros.start("wheel_odometry", use_sim_time=True)
    commands, forward = ros.publisher(Twist, "cmd_vel"), Twist()
    forward.linear.x = 0.3
    ros.probe.create_timer(0.05, lambda: poses and commands.publish(forward))
    ros.wait(lambda: poses and poses[-1].pose.pose.position.x > 0.7)
    process.send_signal(ending)
    assert process.wait(20) == 0
    assert process.log.read_text().endswith(f"is now in {tmp_path / file}\n")
    assert (read_map if has_laser else read_landmarks)(tmp_path / file)


def test_the_landmarks_are_saved_though_the_grid_cannot_be(ros, tmp_path):
    (tmp_path / "marks.csv").write_text("id,x,y\n1,2,0\n")
    (tmp_path / "map.pgm").mkdir()
    Robot(ros, tmp_path, landmarks_file=str(tmp_path / "marks.csv"), initial_pose=[0.0, 0.0, 0.0])
    answer = ros.call("landmark_ekf/save_map")
    assert not answer.success
    assert answer.message.endswith(f"Only {tmp_path / 'landmarks.csv'} was saved")
    assert read_landmarks(tmp_path / "landmarks.csv")[0].id == 1
    assert not (tmp_path / "map.yaml").exists()
