"""Fixes in bags and log folders, and truth that is positions alone."""

import json
import math

import numpy as np
import pytest
from test_bag_reading import build, head, packed

from odometry_ros.cli import main
from odometry_ros.core.geodesy import east_north, latitude_longitude
from odometry_ros.core.geometry import Pose
from odometry_ros.core.settings import FixSettings, FrameSettings, load
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.formats.ros.mounts import Mount, MountSettings
from odometry_ros.inputs.context import Context, NoTransformError
from odometry_ros.inputs.reading import read_recording
from odometry_ros.inputs.recording import ReadOptions, TopicChoice
from odometry_ros.inputs.sensors.fixes import from_message

DATUM = [-33.888, 151.19]
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
# The robot drives north at 1 m/s, from (5, 0).
TIMES = 100 + np.arange(60) / 5


@pytest.mark.parametrize("datum", [DATUM, [0.1, 179.999], [69.6, -18.9]])
def test_the_projection_agrees_with_pyproj(datum):
    pyproj = pytest.importorskip("pyproj")
    plane = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 "
        f"+step +proj=topocentric +ellps=WGS84 +lat_0={datum[0]} +lon_0={datum[1]}"
    )
    for azimuth in range(0, 360, 50):
        longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(datum[1], datum[0], azimuth, 5000.0)
        place = east_north(latitude, longitude, datum)
        assert place == pytest.approx(plane.transform(longitude, latitude, 0.0)[:2], abs=1e-6)
        assert math.hypot(*place) == pytest.approx(5000.0, abs=0.001)
        assert latitude_longitude(*place, datum) == pytest.approx((latitude, longitude), abs=1e-9)


def satellite(t, status=0, frame=""):
    latitude, longitude = latitude_longitude(5.0, t - 100, DATUM)
    place = {"latitude": latitude, "longitude": longitude, "status": {"status": status}}
    return build("sensor_msgs/msg/NavSatFix", header=head(t, frame), **place)


def pose_fix(t, frame="map", covariance=(), **orientation):
    matrix = np.zeros(36)
    matrix[[0, 7, 35][: len(covariance)]] = covariance
    place = {"position": {"x": 5.0, "y": t - 100}, "orientation": orientation}
    return build(POSE, header=head(t, frame), pose={"pose": place, "covariance": matrix})


def bag(folder, **topics):
    def odometry(t):
        return build("nav_msgs/msg/Odometry", header=head(t), pose={"pose": {"position": {"x": t - 100}}})

    streams = {"odom": odometry} | topics
    write_mcap(
        folder / "run.mcap", [packed(f"/{name}", make(t), t) for t in TIMES for name, make in streams.items()]
    )
    return folder / "run.mcap"


def read(path, named=None, **settings):
    return read_recording(
        path, ReadOptions(topics=TopicChoice(named or {}), fixes=load(FixSettings, settings))
    )


def replay(path, *words, exit_code=0):
    assert main(["replay", str(path), "--out", str(path.parent / "out"), *words]) == exit_code
    return json.loads((path.parent / "out/summary.json").read_text())


def test_fixes_are_found_by_name_and_never_by_type(tmp_path):
    path = bag(tmp_path, amcl_pose=pose_fix, fix=satellite)
    plain = read(path)
    assert not plain.measurements and plain.warnings == ["/fix is not used; give --gnss-topic /fix"]
    assert read(path, {"fix": "amcl_pose"}).sources["fix"] == "/amcl_pose"
    assert len(read(path, use_gnss=True).measurements) == len(TIMES)
    assert len(read(path, {"fix": "fix"}, use_gnss=True).measurements) == len(TIMES)


def test_a_status_that_was_left_unset_is_a_fix_unless_the_place_is_zero(tmp_path):
    def fix(t):
        message = satellite(t, status=-2)
        if t < 101:
            message.latitude = message.longitude = 0.0
        return message

    summary = replay(bag(tmp_path, fix=fix), "-p", "use_gnss:=true", "--no-report")
    assert summary["datum"] == pytest.approx(latitude_longitude(5.0, 1.0, DATUM), abs=1e-9)


@pytest.mark.parametrize(
    ("status", "kind", "stated", "used"),
    [
        (1, 1, 0.1, 1.0),
        (0, 1, 0.1, 2.5),
        (0, 1, 4.0, 4.0),
        (2, 1, 0.02, 0.02),
        (1, 2, 0.1, 0.1),
        (1, 0, 0.1, 1.0),
    ],
    ids=["DGPS", "plain", "worse than usual", "RTK", "measured", "unknown"],
)
def test_an_approximated_covariance_is_no_better_than_its_status(status, kind, stated, used):
    message = satellite(100, status)
    message.position_covariance = stated**2 * np.eye(3).ravel()
    message.position_covariance_type = kind
    context = Context(FrameSettings(), MountSettings(), lambda *_: None, print, FixSettings(use_gnss=True))
    assert from_message(message, context).spread == pytest.approx((used**2, 0, used**2))


def test_the_first_fix_is_the_datum_and_is_reported(tmp_path, capsys):
    path = bag(tmp_path, fix=lambda t: satellite(t, status=-1 if t < 101 else 2))
    summary = replay(path, "-p", "use_gnss:=true", "--no-report")
    assert summary["datum"] == pytest.approx(latitude_longitude(5.0, 1.0, DATUM), abs=1e-9)
    assert summary["final_pose"] == pytest.approx([0.0, 10.8, math.pi / 2], abs=0.05)
    told = capsys.readouterr().err
    assert f"set datum to {summary['datum']}" in told and "the receiver has no fix" in told
    given = replay(path, "-p", "use_gnss:=true", "-p", f"datum:={DATUM}", "--no-report")
    assert given["final_pose"][:2] == pytest.approx([5.0, 11.8], abs=0.05)


def test_a_datum_with_its_numbers_exchanged_is_refused(tmp_path):
    recording = read(bag(tmp_path, fix=satellite), use_gnss=True, datum=[33.888, 151.19])
    assert not recording.measurements and "set datum to about [-33.88" in recording.warnings[0]


@pytest.mark.parametrize(
    ("message", "yaw"),
    [
        ({}, math.nan),
        ({"w": 0.0, "covariance": (1, 1, 0.01)}, math.nan),
        ({"z": 1.0, "covariance": (1, 1, 1e6)}, math.nan),
        ({"z": 1.0, "covariance": (1, 1, -1)}, math.nan),
        ({"z": math.nan}, math.nan),
        ({"z": 1.0}, math.pi / 2),
        ({"covariance": (math.nan, 1, 0.01)}, 0.0),
    ],
)
def test_a_heading_counts_only_where_one_is_meant(tmp_path, message, yaw):
    fix = read(bag(tmp_path, pose_fix=lambda t: pose_fix(t, **message))).measurements[0]
    assert (fix.x, fix.yaw) == pytest.approx((5.0, yaw), nan_ok=True) and math.isfinite(sum(fix.spread))


@pytest.mark.parametrize("lead", [-3, 4])
def test_fixes_that_are_stamped_by_another_clock_are_named_and_never_used(tmp_path, lead):
    summary = replay(bag(tmp_path, pose_fix=lambda t: pose_fix(t + lead)), "--no-report", exit_code=1)
    assert summary["verdict"] == "failed" and summary["problems"][0]["code"] == "clock_offset"
    assert f"{abs(lead)}.0 s" in summary["problems"][0]["message"]
    assert not summary["measurements"]["fixes"].get("used")


@pytest.mark.parametrize(
    "topics", [{}, {"fix": lambda t: satellite(t, status=-1)}, {"pose_fix": lambda t: pose_fix(t, "uwb")}]
)
def test_a_run_is_not_good_if_none_of_the_fixes_that_it_should_use_is_sound(tmp_path, topics):
    summary = replay(bag(tmp_path, **topics), "--no-report", "-p", f"use_gnss:={'pose_fix' not in topics}")
    assert summary["verdict"] == "doubtful" and summary["problems"][0]["code"] == "few_fixes"


def test_an_antenna_that_tf_lacks_is_mentioned_once(tmp_path):
    recording = read(bag(tmp_path, fix=lambda t: satellite(t, frame="gps")), use_gnss=True, datum=DATUM)
    (warning,) = recording.warnings
    assert "set fix_offset" in warning and len(recording.measurements) == len(TIMES)


def context(lookup, **more):
    return Context(FrameSettings(), MountSettings(), lookup, **more)


@pytest.mark.parametrize(("frame", "ahead"), [("gps", 3), ("odom", 0), ("map", 0), ("earth", 0)])
def test_a_frame_of_the_world_is_no_antenna(frame, ahead):
    known = context(lambda *_: Mount(Pose(3.0), np.eye(3)))
    assert from_message(satellite(100, frame=frame), known).mount.x == ahead


def test_live_fixes_wait_a_moment_for_the_antennas_transform():
    live = context(lambda *_: None, live=True)
    with pytest.raises(NoTransformError):
        from_message(satellite(100, frame="gps"), live)
    assert [from_message(satellite(t, frame="gps"), live).mount for t in (102, 100)] == [Pose()] * 2


def test_fixes_that_may_be_late_or_on_another_clock_get_a_warning(tmp_path):
    (warning,) = read(bag(tmp_path, pose_fix=lambda t: pose_fix(t - 1.6))).warnings
    assert "stamped -1.6 s from the odometry" in warning


def test_fixes_that_are_stamped_after_their_arrival_are_named_and_not_used(tmp_path):
    def early(t):
        message = pose_fix(t + 1.5)
        message.pose.pose.position.y = t - 100
        return message

    summary = replay(bag(tmp_path, pose_fix=early), "-p", "initial_pose:=[5, 0, 1.5708]", "--no-report")
    assert [problem["code"] for problem in summary["problems"]] == ["clock_offset"]
    assert summary["verdict"] == "failed"
    assert summary["final_pose"][1] == pytest.approx(TIMES[-1] - 100, abs=0.01)


def test_a_fix_in_another_frame_is_refused(tmp_path):
    recording = read(bag(tmp_path, pose_fix=lambda t: pose_fix(t, "utm")))
    assert not recording.measurements and "publish it in 'map'" in recording.warnings[0]


def folder(tmp_path, **tables):
    (log := tmp_path / "log").mkdir()
    tables["odometry"] = "t,v,w", lambda t: (1.0, 0.0)
    for name, (header, row) in tables.items():
        np.savetxt(
            log / f"{name}.csv", [(t, *row(t)) for t in TIMES], "%.4f", ",", header=header, comments=""
        )
    return log


def test_a_log_folder_has_fixes_in_any_unit_and_truth_with_no_headings(tmp_path):
    fixes = "t,x (cm),y (cm),sigma (cm)", lambda t: (500 - 30, 100 * (t - 100), 2)
    log = folder(tmp_path, fixes=fixes, truth=("t,x,y", lambda t: (5.0, t - 100)))
    summary = replay(log, "-p", "fix_offset:=[0.0, 0.3]")
    assert summary["position_rmse"] < 0.02 and summary["heading_rmse"] is None and summary["inside_95"] == 1
    assert summary["verdict"] == "good" and summary["measurements"]["fixes"]["used"] > 50
    assert (log.parent / "out/status.csv").read_text().splitlines()[1].endswith("waiting")
    report = (log.parent / "out/report.html").read_text()
    assert "Innovations: fixes" in report and "Fixes used" in report and "nan°" not in report
    assert "The fixes agree with the odometry." in report


def test_truth_with_no_headings_is_turned_to_fit_a_run_with_no_map(tmp_path):
    summary = replay(folder(tmp_path, truth=("t,x,y", lambda t: (5.0, t - 100))), "--no-report")
    assert summary["truth_aligned"] and summary["position_rmse"] < 1e-3
