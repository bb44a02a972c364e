import cmath
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from lasers import Laser, box, tour
from test_bag_reading import build, cloud, head, packed

from odometry_ros.cli import main
from odometry_ros.core.geometry import ORIGIN, Pose, distance
from odometry_ros.core.records import SECOND, Landmark, Reading
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.formats.maps import read_landmarks, write_landmarks
from odometry_ros.formats.ros.mounts import Mount, MountSettings
from odometry_ros.inputs.outlines import Outlines
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions, Recording, TopicChoice
from odometry_ros.offline.grid_mapping import make_grid_map
from odometry_ros.offline.replay import localise
from odometry_ros.offline.summary import assess
from odometry_ros.perception.features import FeatureSettings, find_landmarks
from odometry_ros.reports.track_plots import track_figure

BAGS = Path(__file__).parents[3] / "shared/data/bags"
needs_data = pytest.mark.skipif(not BAGS.exists(), reason="the public recordings are not here")
WALLS = box(-2 - 1.2j, 2.2 - 1.2j, 2.2 + 2.8j, -2 + 2.8j)
POSTS = [1.6 - 0.5j, 0.3 + 0.9j, -1.4 + 0.2j, -0.9 + 2.3j, 1.7 + 1.5j, -0.5 - 0.7j]
FIXED = [*POSTS, *(corner for corner, _ in WALLS)]
CIRCLE = [0.8j + cmath.rect(0.8, angle) for angle in np.arange(-1.2, 5.2, 0.4)]
MAPPING = LocalizerSettings(mapping=True)


def messages(scans, odometry):
    for stamp, (x, y, yaw), *_ in odometry:
        pose = {"position": {"x": x, "y": y}, "orientation": {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}}
        yield packed(
            "/odom", build("nav_msgs/msg/Odometry", header=head(stamp / SECOND), pose={"pose": pose})
        )
    for scan in scans:
        fields = {"angle_min": scan.first_angle, "angle_increment": scan.angle_step, "range_max": 12.0}
        fields |= {
            "ranges": np.nan_to_num(scan.ranges, posinf=0).astype("f4"),
            "intensities": np.zeros(0, "f4"),
        }
        yield packed("/scan", build("sensor_msgs/msg/LaserScan", header=head(scan.stamp / SECOND), **fields))


def recording_of(scans, odometry, truth=()):
    readings = [Reading(scan.stamp, find_landmarks(scan, FeatureSettings()), scanner=True) for scan in scans]
    return Recording(Path("made up"), odometry=odometry, readings=readings, truth=list(truth))


def mapped(bag):
    recording = read_recording(bag, ReadOptions(wants_landmarks=True, draws_map=True))
    return make_grid_map(recording, replace(MAPPING, match_scans=True), 0.05).run


def nearest(landmarks, places):
    """For each landmark: the index of the nearest place, and how far it is."""
    gaps = np.abs(np.array([complex(mark.x, mark.y) for mark in landmarks])[:, None] - places)
    return gaps.argmin(axis=1), gaps.min(axis=1)


@pytest.fixture(scope="module")
def among_people():
    def posts(t):
        standing = -0.9 - 0.2j if t < 6 else 1.3 + 2.2j if t < 8.5 else 9j
        feet = [-1.7 + 1.85j + 0.6 * ((t + lag) // 0.6 % 6) + 0.3j * lag for lag in (0, 0.3)]
        return [(place, 0.06) for place in (*POSTS, standing, *feet)]

    return tour(Laser(), WALLS, posts, ORIGIN, CIRCLE, np.random.default_rng(0), speed=0.25)


def test_map_holds_each_fixed_thing_once_and_nobody_and_the_report_draws_straight_walls(
    tmp_path, among_people
):
    write_mcap(tmp_path / "run.mcap", messages(*among_people[:2]))
    run = mapped(tmp_path / "run.mcap")
    which, gaps = nearest(run.landmarks, FIXED)
    assert sorted(which) == list(range(len(FIXED))) and gaps.max() < 0.06
    track, *_, summary = assess(run)
    assert summary["verdict"] == "good" and not summary["warnings"]
    x, y = track_figure(track, scans=run.recording.outlines.scans).axes[0].lines[0].get_data()
    assert len(x) > 5_000 and np.std(y[(y < -1) & (abs(x) < 1.7)]) < 0.03


def test_map_writes_files_that_replay_reads_and_keeps_the_earlier_ones(tmp_path, among_people, capsys):
    bag = tmp_path / "run.mcap"
    write_mcap(bag, messages(among_people[0][:50], among_people[1][:50]))
    for name in "map.yaml", "map.pgm", "landmarks.csv":
        (tmp_path / name).write_text("edited")
    assert main(["map", str(bag), "--out", str(tmp_path), "--no-report", "--strict"]) == 0
    assert "The earlier map.yaml is now map_1.yaml" in capsys.readouterr().out
    assert {"map.pgm", "map_1.pgm", "landmarks.csv", "landmarks_1.csv"} <= {
        each.name for each in tmp_path.iterdir()
    }
    stamps = np.loadtxt(tmp_path / "scan_poses.csv", delimiter=",", skiprows=1)[:, 0]
    assert set(np.rint(stamps * SECOND)) <= {scan.stamp for scan in among_people[0]}
    words = [
        bag,
        "--map",
        tmp_path / "map.yaml",
        "--out",
        tmp_path / "replay",
        "-p",
        "initial_pose:=[0.0, 0.0, 0.0]",
    ]
    assert main(["replay", "--no-report", "--strict", *map(str, words)]) == 0


def test_map_says_in_one_line_that_a_bag_has_no_scans(tmp_path, among_people, capsys):
    write_mcap(tmp_path / "run.mcap", messages([], among_people[1]))
    assert main(["map", str(tmp_path / "run.mcap"), "--out", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "there are no scans" in line


def test_live_mapping_takes_no_walker_and_drops_who_has_left(among_people):
    run = localise(recording_of(*among_people), MAPPING, [])
    assert nearest(run.localizer.belief.landmarks(), FIXED)[1].max() < 0.1
    assert assess(run).summary["position_rmse"] < 0.04


def test_a_full_map_and_one_that_has_gone_astray_are_not_good(among_people):
    def judged(recording, **values):
        summary = assess(localise(recording, replace(MAPPING, **values), [])).summary
        return summary["verdict"], [problem["code"] for problem in summary["problems"]]

    scans, odometry, _ = among_people
    assert judged(recording_of(scans[:20], odometry[:20]), max_landmarks=4) == ("doubtful", ["map_full"])
    # After four seconds at rest, it is lifted and put down a metre away.
    random, posts = np.random.default_rng(0), [(post, 0.06) for post in POSTS]
    scans = [
        Laser().scan(1 + n / 5, Pose(0.9, 0.3, 2.0) if n > 20 else ORIGIN, WALLS, posts, random)
        for n in range(55)
    ]
    lifted = recording_of(scans, [sample._replace(pose=ORIGIN) for sample in odometry[:55]])
    assert judged(lifted) == ("doubtful", ["map_astray"])


def test_among_posts_and_clutter_it_finds_itself_soon_and_tunes(tmp_path):
    clutter = [1.3 + 2.3j, -1.5 + 1.4j, 0.6 - 0.8j, -0.2 + 0.5j]
    things = [(place, 0.05) for place in (*POSTS, *clutter)]
    laser, start = Laser(240, noise=0.015, scale=1.02, offset=-0.03), Pose(0.1, 0.0, 0.5)
    scans, odometry, truth = tour(
        laser, WALLS, lambda t: things, start, CIRCLE, np.random.default_rng(1), 0.14, 4
    )
    write_mcap(tmp_path / "run.mcap", messages(scans, odometry))
    write_landmarks(
        tmp_path / "posts.csv", [Landmark(n, post.real, post.imag) for n, post in enumerate(POSTS)]
    )
    words = [tmp_path / "run.mcap", "--landmarks", tmp_path / "posts.csv", "--no-report", "--out", tmp_path]
    assert main(["replay", "--strict", *map(str, words)]) == 0
    rows, true = (
        np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1),
        [one.pose[:2] for one in truth],
    )
    assert rows[0, 0] < 4 and np.sqrt(np.mean((rows[:, 1:3] - true[-len(rows) :]) ** 2) * 2) < 0.04
    assert main(["tune", *map(str, words)]) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["sightings_used"] > 300


def test_scans_are_used_only_for_want_of_sightings_or_by_name_and_else_mentioned(tmp_path, among_people):
    def read(*others, **options):
        write_mcap(tmp_path / "run.mcap", [*messages(among_people[0][:3], among_people[1][:3]), *others])
        recording = read_recording(tmp_path / "run.mcap", ReadOptions(**options))
        return recording.sources.get("landmarks"), [text.partition(";")[0] for text in recording.warnings]

    seen = packed("/landmarks", cloud(1.2, range=1.0, bearing=0.0))
    assert read() == (None, ["/scan is not used"])
    assert read(seen, wants_landmarks=True) == ("/landmarks", [])
    assert (
        read(wants_landmarks=True) == read(seen, topics=TopicChoice({"landmarks": "scan"})) == ("/scan", [])
    )


def test_the_scans_that_are_kept_for_the_report_are_few_and_evenly_spread(among_people):
    outlines, scan = Outlines(), among_people[0][0]
    for stamp in range(5000):
        outlines.add(scan._replace(stamp=stamp), Mount(ORIGIN, np.eye(3)))
    assert [stamp for stamp, _ in outlines.scans] == list(range(0, 5000, 16))


@needs_data
def test_a_real_room_with_people_in_it():
    run = mapped(BAGS / "turtlebot3_room")
    recording = run.recording
    track, *_, summary = assess(run)
    assert summary["verdict"] == "good" and summary["status_durations"]["tracking"] > 70
    assert abs(track.poses[-1, 2] - recording.odometry[-1].pose.yaw) < math.radians(3)
    corners = [-0.92 + 2.62j, 5.2 + 1.76j, 0.38 + 1.05j, 1.9 + 1.1j, 4.5 + 1.76j, 6.72 + 0.88j]
    which, gaps = nearest(run.landmarks, corners)
    assert sorted(which[gaps < 0.2]) == list(range(len(corners)))
    assert (
        nearest(run.landmarks, track.poses[:, 0] + 1j * track.poses[:, 1])[1].min() > 0.7
    )  # people were there
    x, y = track_figure(track, scans=recording.outlines.scans).axes[0].lines[0].get_data()
    wall = (x > 3.8) & (x < 5.3) & (abs(y + 1.4) < 0.3)
    assert np.median(abs(y[wall] - np.polyval(np.polyfit(x[wall], y[wall], 1), x[wall]))) < 0.02


@needs_data
def test_the_posts_of_gazebos_world_need_no_setting():
    options = ReadOptions(topics=TopicChoice({"landmarks": "/scan"}))
    recording, posts = read_recording(BAGS / "gazebo_posts", options), BAGS / "gazebo_posts_landmarks.yaml"
    run = localise(recording, LocalizerSettings(initial_pose=(-1.9, -0.6, 0.1)), read_landmarks(posts))
    assert assess(run).summary["sightings"]["used"] > 4 * len(recording.readings)
    assert distance(run.estimates[-1].pose, recording.truth[-1].pose) < 0.05


@needs_data
def test_the_first_minutes_among_the_trees_of_victoria_park_stay_near_the_gps(tmp_path):
    def cut(name):
        header, *rows = (BAGS.parent / "logs/victoria" / name).read_text().splitlines()
        return [header, *(row for row in rows if 22 < float(row.partition(",")[0]) < 150)]

    for name in "odometry.csv", "observations.csv":
        (tmp_path / name).write_text("\n".join(cut(name)))
    recording = read_recording(tmp_path, ReadOptions(mount=MountSettings((3.78, 0.5, 0.0))))
    track, *_, summary = assess(
        localise(recording, replace(MAPPING, initial_pose=(-70.44, -44.31, 0.62)), [])
    )
    (t, x, y), (east, north, yaw) = np.loadtxt(cut("fixes.csv")[1:], delimiter=",").T, track.poses.T
    antenna = east + 1j * north + (3.78 + 0.5j) * np.exp(1j * yaw)
    assert np.abs(np.interp(t - track.start / SECOND, track.times, antenna) - x - 1j * y).max() < 5
    assert summary["verdict"] == "good"
