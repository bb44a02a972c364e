"""The Python API is a promise. Names may be added to what is pinned here, but none may change."""

import dataclasses
import gc
import inspect
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from manual import python_blocks

import odometry_ros
from odometry_ros import InputError, Localizer, load_map, replay, simulate, smooth_path
from odometry_ros.cli import main
from odometry_ros.core.geodesy import latitude_longitude

LOG = Path(__file__).parent / "released/0.1/log"
HOME = Path(odometry_ros.__file__).parent / "simulation/scenarios/home/map.yaml"
MARKS = [(1, 2.0, -0.5), (2, 2.0, 2.0), (3, -0.5, 1.5)]
ARC = [(8.0, 0.2, 0.3)]
START = {"initial_pose": (0, 0, 0)}

SIGNATURES = {
    "load_map": "(path, *, datum=())",
    "make_map": "(source, *, topics=None, params=None, **settings)",
    "plan_path": "(map_file, start, goal, *, params=None, **settings)",
    "Fix": "(x, y, yaw=nan, sigma=0.0, yaw_sigma=0.0)",
    "Scan": "(ranges, angle_min, angle_increment, range_max, range_min=0.0, time_increment=0.0)",
    "simulate": "(commands, landmarks=(), *, seed=1, params=None, **settings)",
    "replay": "(source, landmarks=None, *, smooth=False, topics=None, params=None, **settings)",
    "smooth_path": "(route, *, params=None, **settings)",
    "Localizer": "(landmarks=(), *, params=None, **settings)",
    "Pose": "(x=0.0, y=0.0, yaw=0.0)",
    "Landmark": "(id, x, y, sigma=0.0, size=0.0)",
    "Sighting": "(range, bearing, id=-1, range_sigma=0.0, bearing_sigma=0.0)",
    "Simulation": "(*, times, truth, odometry, sightings, landmarks, gyro=None, "
    "yaw_variances=None, fixes=(), scans=())",
    "Track": "(*, times, poses, covariances, dead_reckoning, truth, summary)",
    "Update": "(*, time, labels, prior_pose, prior_covariance, innovation, jacobian, "
    "innovation_covariance, gain)",
}


def signature(thing):
    plain = [each.replace(annotation=each.empty) for each in inspect.signature(thing).parameters.values()]
    return str(inspect.Signature(plain))


def fed(run, *landmarks, **settings):
    localizer = Localizer(*landmarks, **settings)
    for time, pose, seen in zip(run.times, run.odometry, run.sightings, strict=True):
        localizer.add_odometry(time, pose)
        if seen:
            localizer.add_sightings(time, seen)
    return localizer


def test_the_names_and_signatures():
    assert dir(odometry_ros) == sorted(["DriveError", "InputError", "Map", "Robot", *SIGNATURES])
    assert {name: signature(getattr(odometry_ros, name)) for name in SIGNATURES} == SIGNATURES
    assert issubclass(InputError, ValueError)
    members = {name: value for name, value in vars(Localizer).items() if name[0] != "_"}
    assert {name: signature(value) if callable(value) else None for name, value in members.items()} == {
        "add_odometry": "(self, time, pose)",
        "add_sightings": "(self, time, sightings)",
        "add_fix": "(self, time, fix)",
        "add_gnss": "(self, time, latitude, longitude, sigma=0.0)",
        "add_scan": "(self, time, scan)",
        **dict.fromkeys(["pose", "covariance", "status", "landmarks", "last_update"]),
    }


def test_the_import_is_light_and_the_api_needs_no_ros():
    code = (
        "import sys, odometry_ros; assert 'numpy' not in sys.modules; odometry_ros.replay(sys.argv[1]); "
        "assert not {'rclpy', 'nav_msgs', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, LOG], cwd=LOG.parents[3], check=True)


def test_the_manuals_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(python_blocks("python.md")), page := {})
    run, update, summary = page["run"], page["update"], page["track"].summary
    assert math.hypot(*run.odometry[-1, :2]) < 0.05 < math.hypot(*run.truth[-1, :2])
    assert summary["position_rmse"] < 0.03 < summary["dead_reckoning_rmse"]
    step = update.gain @ update.innovation
    assert np.linalg.norm(step) > 0.01
    assert update.prior_pose + step == pytest.approx(page["localizer"].pose, abs=5e-4)
    assert (
        page["by_fixes"].summary["position_rmse"] < 0.1 and page["by_scans"].summary["position_rmse"] < 0.05
    )
    assert {-1, 0, 100} <= {*page["made"].cells.flat} and len(page["way"]) > 2
    assert page["path"][[0, -1], :2].tolist() == [[0, 0], [1, 1]]
    assert 0.02 < np.hypot(*(page["path"][:, :2] - (1, 0)).T).min() <= 0.1


@pytest.mark.parametrize("smooth", [False, True])
def test_replay_gives_what_the_command_writes_and_has_no_side_effect(tmp_path, monkeypatch, capfd, smooth):
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(sys.stderr, "isatty", lambda: True)
        patch.setitem(sys.modules, "tqdm", None)
        for name in "disable", "enable", "freeze", "set_threshold":
            patch.delattr(gc, name)
        track = replay(LOG, load_map(LOG / "landmarks.csv"), smooth=smooth)
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())
    assert main(["replay", str(LOG), "--out", "out", "--no-report", *["--smooth"] * smooth]) == 0
    assert track.summary == json.loads(Path("out/summary.json").read_text())
    written = np.loadtxt("out/trajectory.csv", delimiter=",", skiprows=1)
    assert np.column_stack([track.times, track.poses]) == pytest.approx(written[:, :4], abs=1e-5)


def test_feeding_by_hand_equals_replay_and_the_mount_counts():
    mount = (0.1, 0.05, 0.5)
    run = simulate(ARC, MARKS, true_sensor_pose=mount, true_start_pose=(0.3, 0.0, 0.2))
    localizer, track = fed(run, MARKS, sensor_pose=mount), replay(run, sensor_pose=mount)
    assert localizer.status == "tracking" and localizer.pose == pytest.approx(run.truth[-1], abs=0.04)
    assert localizer.pose == pytest.approx(track.poses[-1])
    assert localizer.covariance == pytest.approx(track.covariances[-1])


def test_fixes_by_hand_give_the_pose_in_metres_and_in_degrees():
    datum = (48.1, 11.6)
    run = simulate(ARC, fix_rate=5.0, true_start_pose=(3.0, 1.0, 2.0))
    metres, degrees = Localizer(), Localizer(use_gnss=True, datum=datum)
    fixes = dict(run.fixes)
    for time, pose in zip(run.times, run.odometry, strict=True):
        metres.add_odometry(time, pose)
        degrees.add_odometry(time, pose)
        if fix := fixes.get(time):
            metres.add_fix(time, fix)
            degrees.add_gnss(time, *latitude_longitude(fix.x, fix.y, datum), fix.sigma)
    for localizer in metres, degrees:
        assert localizer.status == "tracking" and localizer.last_update is None
        assert localizer.pose[:2] == pytest.approx(run.truth[-1, :2], abs=0.1)


def test_scans_by_hand_find_the_robot_on_a_map():
    laser = {"walls_file": HOME.with_name("walls.csv"), "scan_rate": 5.0, "true_sensor_pose": (0.05, 0, 0)}
    run = simulate([(4.0, 0.1, 0.3)], true_start_pose=(-2.3, 0.8, 0.6), **laser)
    localizer = Localizer(map_file=HOME, sensor_pose=(0.05, 0, 0))
    scans = dict(run.scans)
    for time, pose in zip(run.times, run.odometry, strict=True):
        localizer.add_odometry(time, pose)
        if time in scans:
            localizer.add_scan(time, scans[time])
    assert localizer.status == "tracking" and localizer.pose == pytest.approx(run.truth[-1], abs=0.05)


def test_a_gyro_mends_the_odometrys_heading():
    commands = [(3.0, 0.0, 0.0), (10.0, 0.2, 0.0)]
    runs = [simulate(commands, true_radius_multipliers=(1.0, 1.02), has_gyro=has) for has in (False, True)]
    without, with_gyro = (abs(run.odometry[-1, 2] - run.truth[-1, 2]) for run in runs)
    assert with_gyro < without / 3 and runs[0].gyro is None and len(runs[1].gyro) == len(runs[1].times)


def test_a_map_of_landmarks_is_made_and_saved(tmp_path):
    made = odometry_ros.make_map(simulate(ARC, MARKS))
    made.save(tmp_path)
    assert made.cells is None and load_map(tmp_path / "landmarks.csv") == made.landmarks
    assert np.array(sorted(made.landmarks))[:, :3] == pytest.approx(np.array(MARKS), abs=0.1)


def test_mapping_adds_landmarks():
    mapped = fed(simulate(ARC, MARKS), mapping=True).landmarks
    assert np.array(sorted(mapped))[:, :3] == pytest.approx(np.array(MARKS), abs=0.1)


def test_a_first_update_is_the_textbooks():
    localizer = Localizer([(7, 3, 4), (8, 0, 2)], self_calibration=False, **START)
    assert (localizer.status, localizer.pose, localizer.covariance) == ("waiting", None, None)
    localizer.add_odometry(2.0, (0, 0, 0))
    assert localizer.last_update is None
    localizer.add_sightings(2.0, [(5.02, math.atan2(4, 3), 7), (math.nan, math.pi / 2 + 0.01, 8)])
    update = localizer.last_update
    assert (update.time, update.labels) == (2.0, [(7, "range"), (7, "bearing"), (8, "bearing")])
    assert update.innovation == pytest.approx([0.02, 0, 0.01], abs=1e-9)
    assert update.jacobian == pytest.approx(np.array([[-0.6, -0.8, 0], [0.16, -0.12, -1], [0.5, 0, -1]]))
    p, h, s = update.prior_covariance, update.jacobian, update.innovation_covariance
    assert update.gain == pytest.approx(p @ h.T @ np.linalg.inv(s))
    assert localizer.covariance == pytest.approx(p - update.gain @ h @ p, abs=2e-4)


def test_a_seed_repeats_and_keywords_win_over_a_file(tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text("/**:\n  ros__parameters:\n    true_start_pose: [1, 2, 0]\n    goal_tolerance: 0.1\n")
    assert simulate(ARC, params=file).truth[0].tolist() == [1, 2, 0]
    assert simulate(ARC, params=file, true_start_pose=np.zeros(3)).truth[0].tolist() == [0, 0, 0]
    first, again, other = (simulate(ARC, MARKS, seed=seed).sightings for seed in (3, 3, 4))
    assert first == again != other


def started():
    localizer = Localizer(MARKS, **START)
    localizer.add_odometry(5.0, (0, 0, 0))
    return localizer


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: Localizer(fliter="ukf"), "'fliter' is unknown here; did you mean 'filter'"),
        (lambda: Localizer(filter="kf"), "give one of ekf"),
        (lambda: Localizer("map.csv"), "landmarks is 'map.csv'; give a list"),
        (lambda: Localizer([(1, 0, 0), (1, 2, 2)]), r"landmarks\[1\]: give it a whole id of its own"),
        (lambda: Localizer([(1, 0, math.nan)]), r"landmarks\[0\] is"),
        (lambda: started().add_odometry(5.0, (0, 0, 0)), "give it in order"),
        (lambda: started().add_odometry(None, (0, 0, 0)), "time is"),
        (lambda: started().add_odometry(6.0, (0, 0)), r"give \(x, y, yaw\)"),
        (lambda: started().add_sightings(1.0, [(1, 0, 1)]), "raise history"),
        (lambda: started().add_sightings(5.0, (1, 0, 1)), r"sightings\[0\] is 1"),
        (lambda: started().add_sightings(5.0, [(1, 2.0, 0.3)]), "has the id 0.3"),
        (lambda: started().add_fix(5.0, (1,)), r"give \(x, y"),
        (lambda: started().add_gnss(5.0, 151.2, -33.9), "latitude first"),
        (lambda: started().add_gnss(5.0, 48.1, 11.6), "would shift with the first fix"),
        (lambda: started().add_scan(5.0, ([1.0], 0, 0.1, 8)), "give the Localizer a map_file"),
        (lambda: odometry_ros.make_map(simulate(ARC)), "there are no scans"),
        (lambda: odometry_ros.plan_path(HOME, (0, 0), (99, 0)), "goal 99 0 is off the map"),
        (lambda: odometry_ros.plan_path(HOME, (-2.3, 0.8), (0, 0), robot_radius=2), "unreachable"),
        (lambda: Localizer(map_file=HOME).add_scan(0.0, [1.0, 2.0]), r"give \(ranges"),
        (lambda: load_map("absent.csv"), "absent.csv"),
        (lambda: load_map(LOG), "log"),
        (lambda: replay(None), "not a path"),
        (lambda: replay("absent"), "no such file"),
        (lambda: replay("a" * 5000), "check the path"),
        (lambda: replay(LOG, topics={"odom": "/odom"}), "keys from"),
        (lambda: replay(simulate(ARC, MARKS[:1])), "never found a pose"),
        (lambda: replay(dataclasses.replace(simulate(ARC), sightings=[])), "a row of"),
        (lambda: simulate([]), "give commands"),
        (lambda: simulate([(-1, 0, 0)]), "give commands"),
        (lambda: simulate(ARC, seed=-1), "seed is -1"),
        (lambda: smooth_path([(0, 0), (1, math.inf)]), r"route\[1\]"),
    ],
)
def test_bad_input_is_one_clear_line(call, text):
    with pytest.raises(InputError, match=text) as refusal:
        call()
    assert "\n" not in str(refusal.value)
