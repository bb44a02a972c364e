"""The compass of docs/architecture.md does all that the page says."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from manual import example_file, example_sensor
from test_bag_reading import build, cloud, head, packed

from odometry_ros.cli import main
from odometry_ros.core.geometry import Pose, between, distance, wrap
from odometry_ros.core.records import SECOND, Outcome, Status
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.offline.replay import localise
from odometry_ros.offline.summary import assess
from odometry_ros.offline.verdict import Verdict

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
import roaming

LANDMARKS = {1: Pose(3, 0), 2: Pose(0, 3), 3: Pose(-2, -1)}
TIMES = [step / 5 for step in range(5, 106)]
OFFSET = 0.06
START = "initial_pose:=[1.0, 0.0, 2.5]"


@pytest.fixture(autouse=True)
def compass():
    with example_sensor():
        yield


def truth(t):
    """An arc whose heading passes through π."""
    yaw = 2.5 + 0.1 * (t - 1)
    return Pose(1 + 2 * (math.sin(yaw) - math.sin(2.5)), 2 * (math.cos(2.5) - math.cos(yaw)), wrap(yaw))


def headings(offset):
    noise = np.random.default_rng(0).normal(offset, 0.02, len(TIMES))
    return [(t, wrap(truth(t).yaw + error)) for t, error in zip(TIMES, noise.tolist(), strict=True)]


def sightings(ids):
    return [(t, n, *between(truth(t), LANDMARKS[n])[:2]) for t in TIMES for n in ids]


def log(folder, ids=(), offset=0.0, turn_rate=0.1, with_compass=True):
    tables = {
        "odometry": ("t,v,w", [(t, 0.2, turn_rate) for t in TIMES]),
        "truth": ("t,x,y,yaw", [(t, *truth(t)) for t in TIMES]),
    }
    if with_compass:
        tables["compass"] = "t,yaw", headings(offset)
    if ids:
        seen = [(t, n, math.hypot(x, y), math.atan2(y, x)) for t, n, x, y in sightings(ids)]
        tables["observations"] = "t,id,range,bearing", seen
        tables["landmarks"] = "id,x,y", [(n, x, y) for n, (x, y, _) in LANDMARKS.items()]
    folder.mkdir()
    for name, (header, rows) in tables.items():
        (folder / f"{name}.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return folder


def replay(source, *words, report=False):
    out = source.parent / "out"
    assert main(["replay", str(source), "--out", str(out), *words, *["--no-report"] * (not report)]) == 0
    return json.loads((out / "summary.json").read_text())


def test_the_pages_check_passes_its_jacobian_and_fails_a_wrong_one(monkeypatch):
    exec(example_file("test/test_compass.py"), page := {})
    page["test_the_jacobian"]()
    right = page["Heading"].compare
    monkeypatch.setattr(
        page["Heading"], "compare", lambda *given: [right(*given)[0]._replace(jacobian=(0, 0, 1, -1))]
    )
    with pytest.raises(AssertionError):
        page["test_the_jacobian"]()


@pytest.mark.parametrize(
    "way", ["-pfilter:=ekf", "-pfilter:=ukf", "-pfilter:=srckf", "-pfilter:=particle", "--smooth"]
)
def test_it_holds_the_heading_and_its_offset_is_learned(tmp_path, way):
    words = way, "-p", START, "-p", "initial_sigma:=[0.01, 0.01, 0.01]"
    alone = replay(log(tmp_path / "alone", turn_rate=0.115, with_compass=False), *words)
    aided = replay(log(tmp_path / "aided", turn_rate=0.115), *words)
    assert alone["position_rmse"] > 0.2 and aided["position_rmse"] < 0.05
    assert aided["measurements"]["compass"]["used"] == len(TIMES)
    learned = replay(log(tmp_path / "seeing", LANDMARKS, OFFSET), *words)["calibration"]["compass_offset"]
    assert learned["value"] == pytest.approx(OFFSET, abs=0.015) and learned["sigma"] < 0.03


def test_one_landmark_and_the_compass_give_a_first_fix(tmp_path):
    blind = log(tmp_path / "blind", [1], with_compass=False)
    assert main(["replay", str(blind), "--out", str(tmp_path / "none")]) == 1
    summary = replay(log(tmp_path / "aided", [1]))
    assert summary["status_durations"]["waiting"] < 2
    assert summary["final_pose"] == pytest.approx(truth(TIMES[-1]), abs=0.1)


def test_it_is_read_from_a_bag_and_shown_in_the_report(tmp_path):
    messages = []
    for t, angle in headings(OFFSET):
        x, y, yaw = between(truth(1), truth(t))
        pose = {"position": {"x": x, "y": y}, "orientation": {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}}
        needle = build("geometry_msgs/msg/Vector3Stamped", header=head(t), vector={"z": angle})
        messages += [
            packed("/odom", build("nav_msgs/msg/Odometry", header=head(t), pose={"pose": pose}), t),
            packed("/compass", needle, t),
        ]
    messages += [packed("/landmarks", cloud(t, x=x, y=y, id=n), t) for t, n, x, y in sightings(LANDMARKS)]
    write_mcap(tmp_path / "run.mcap", sorted(messages, key=lambda one: one[2]))
    landmarks = log(tmp_path / "log", LANDMARKS) / "landmarks.csv"
    words = "--landmarks", str(landmarks), "-p", START, "-p", "initial_sigma:=[0.01, 0.01, 0.01]"
    summary = replay(tmp_path / "run.mcap", *words, report=True)
    assert summary["sources"]["compass"] == "/compass"
    assert summary["calibration"]["compass_offset"]["value"] == pytest.approx(OFFSET, abs=0.015)
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Innovations: compass" in report and "compass offset is 0.0" in report


@pytest.fixture(scope="module")
def trip():
    return roaming.roam(seed=1, seconds=36)


def beside_landmarks(trip, reading):
    """Replay with a compass. `reading` gives its angle from the seconds and the true headings by time."""
    heading = sys.modules["odometry_ros.estimation.models.compass"].Heading
    seconds = (np.array(list(trip.truth)) - roaming.START) / SECOND
    yaws = np.unwrap([pose.yaw for pose in trip.truth.values()])
    noisy = np.random.default_rng(0).normal(yaws, 0.02)
    recording = trip.recording(["landmarks"])
    for stamp, t in zip(list(trip.truth)[::4], seconds[::4], strict=True):
        angle = reading(t, lambda then: float(np.interp(then, seconds, noisy)))
        recording.measurements.append(heading(stamp, wrap(angle)))
    return localise(recording, LocalizerSettings(initial_pose=(0.0, 0.0, 0.0)), trip.landmarks)


def test_a_sound_one_gets_no_blame(trip):
    run = beside_landmarks(trip, lambda t, yaw_at: yaw_at(t))
    assert assess(run).judgement == (Verdict.GOOD, [])
    assert {each.outcome for each in run.by_sensor["compass"]} == {Outcome.USED}


@pytest.mark.parametrize(
    ("reading", "code"),
    [
        pytest.param(lambda t, yaw_at: yaw_at(min(t, 6)), "sensor_frozen", id="frozen"),
        pytest.param(lambda t, yaw_at: yaw_at(t - 3), "clock_offset", id="another clock"),
        pytest.param(lambda t, yaw_at: yaw_at(t) + (t > 6), "sensor_disagrees", id="beside a magnet"),
        pytest.param(lambda t, yaw_at: -yaw_at(t), "sensor_disagrees", id="clockwise"),
    ],
)
def test_a_faulty_one_is_named_and_left_out_while_the_pose_stays_right(trip, reading, code):
    run = beside_landmarks(trip, reading)
    verdict, problems = assess(run).judgement
    assert verdict is Verdict.DOUBTFUL
    assert [(problem.code, problem.sensor) for problem in problems] == [(code, "compass")]
    assert "the compass" in problems[0].message
    late = [each for each in run.by_sensor["compass"] if each.stamp > roaming.START + 32 * SECOND]
    assert late and Outcome.USED not in {each.outcome for each in late}
    for estimate in run.estimates[20:]:
        true = trip.truth[estimate.stamp]
        assert estimate.status is Status.TRACKING
        assert distance(estimate.pose, true) < 0.1
        assert abs(wrap(estimate.pose.yaw - true.yaw)) < 0.1


@pytest.mark.parametrize("lead", [-3600, 3600])
def test_one_whose_clock_is_an_hour_off_is_named(tmp_path, lead):
    folder = log(tmp_path / "log", LANDMARKS)
    rows = [f"{t + lead},{angle}" for t, angle in headings(0.0)]
    (folder / "compass.csv").write_text("\n".join(["t,yaw", *rows]))
    summary = replay(folder)
    (problem,) = summary["problems"]
    assert (problem["code"], problem["sensor"], summary["verdict"]) == ("clock_offset", "compass", "doubtful")
    assert "3600.0 s" in problem["message"]
    assert summary["position_rmse"] < 0.05


def test_it_needs_no_more_code_than_a_model_and_a_row():
    assert len(example_file("odometry_ros/estimation/models/compass.py").splitlines()) <= 29
    assert len(example_file("odometry_ros/inputs/sources.py").splitlines()) <= 15
