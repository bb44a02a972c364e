"""Routes, landmark maps and fixes in latitude and longitude, and the datum that places them."""

import json
import math

import numpy as np
import pytest

from odometry_ros import load_map, make_map, replay
from odometry_ros.cli import main
from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import east_north, latitude_longitude
from odometry_ros.core.geometry import Pose
from odometry_ros.core.routes import Waypoint
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.occupancy import write_map
from odometry_ros.formats.tables.routes import read_route, read_waypoints, write_waypoints
from odometry_ros.inputs.datum import settled_datum
from odometry_ros.mapping.grid import Grid

DATUM = (-33.888, 151.19)
METRES = [(2.0, 1.0), (30.0, 1.0), (30.0, 20.0)]
DEGREES = [latitude_longitude(*point, DATUM) for point in METRES]
NOON = 1748779200  # on 2025-06-01


def rows(form, points=DEGREES):
    return "".join(form.format(*point, n=n) for n, point in enumerate(points, 1))


def gpx(body):
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


WAYPOINTS = rows('<wpt lat="{}" lon="{}"><name>Tag {n}</name></wpt>')
TRACK = "<trk><trkseg>" + rows('<trkpt lat="{}" lon="{}"/>') + "</trkseg></trk>"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Latitude,Longitude\n" + rows("{},{}\n")),
        ("a.csv", "lon (°);lat (°);heading\n" + rows("{1};{0};270\n").replace(".", ",")),
        ("a.gpx", gpx('<wpt lat="1" lon="2"/><rte>' + rows('<rtept lat="{}" lon="{}"/>') + "</rte>")),
        ("a.GPX", "\n" + gpx(TRACK)),
        ("a.gpx", f"<gpx>{WAYPOINTS}</gpx>"),
        ("a.yaml", "waypoints:\n" + rows("- latitude: {}\n  longitude: {}\n")),
    ],
)
def test_a_route_is_placed_by_the_datum(tmp_path, name, text):
    route = np.array(read_route(saved(tmp_path, name, text), DATUM))
    assert route[:, :2] == pytest.approx(np.array(METRES), abs=1e-3) and np.isnan(route[:, 2]).all()


def test_a_saved_route_stays_on_earth_under_another_datum(tmp_path):
    write_waypoints(tmp_path / "a.csv", [Waypoint(30.0, 20.0, 1.0, 2.0, "shed")], DATUM)
    (waypoint,) = read_waypoints(tmp_path / "a.csv", DEGREES[0])
    assert waypoint[:4] == pytest.approx((28.0, 19.0, 1.0, 2.0), abs=1e-3) and waypoint.name == "shed"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "id,lat,lon\n" + rows("{n},{},{}\n")),
        ("a.gpx", gpx(WAYPOINTS + TRACK)),
        ("a.yaml", rows("{n}: {{latitude: {}, longitude: {}}}\n")),
        (
            "a.yaml",
            json.dumps(
                {"id": [1, 2, 3], **dict(zip(("lat", "lon"), zip(*DEGREES, strict=True), strict=True))}
            ),
        ),
    ],
)
def test_a_landmark_map_lies_round_the_datum_or_its_first_landmark(tmp_path, name, text):
    path = saved(tmp_path, name, text)
    assert load_map(path, datum=DATUM)[2][:3] == pytest.approx((3, 30.0, 20.0), abs=1e-3)
    assert load_map(path)[2][:3] == pytest.approx((3, 28.0, 19.0), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "x,y\n" + rows("{},{}\n"), "look like degrees.*call the columns latitude and longitude"),
        ("a.csv", "x,y\n" + rows("{1},{0}\n"), "look like degrees"),
        ("a.csv", "x,y\n48.1,11.6\n48.1002,11.6\n", "look like degrees"),
        ("a.csv", "lat,lon\n" + rows("{1},{0}\n"), "row 2: latitude is '151.*beyond 90"),
        ("a.csv", "lat,lon\n-33.888,151.19\n33.888,151.19\n", "row 3: .* over 100 km from the first point"),
        ("a.csv", "lat,lon\n0,0\n-33.888,151.19\n", "row 2: 0, 0 is what a receiver with no fix writes"),
        ("a.csv", "lat,lon\n48.1,11.6\n", "row 2: .* over 100 km from the datum"),
        ("a.csv", "lat,lon\n33.888 S,151.19 E\n", "row 2: .*give decimal degrees, negative to the south"),
        ("a.gpx", gpx('<wpt lat="-33.888"/>'), "point 1: longitude is empty"),
        ("a.gpx", gpx(TRACK + TRACK), "2 routes or tracks"),
        ("a.gpx", gpx(""), "there are no points"),
        ("a.gpx", gpx(TRACK)[:-9], "not valid GPX .*line 2"),
        ("a.gpx", '<!DOCTYPE gpx [<!ENTITY a "1">]><gpx><wpt lat="&a;" lon="1"/></gpx>', "no DOCTYPE"),
    ],
)
def test_a_bad_route_gets_one_line(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_route(saved(tmp_path, name, text), DATUM)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n48.137154,11.576124\n",
        "x,y\n48.137154,11.576124\n48.237154,11.576124\n",
        "x,y,yaw\n48.137154,11.576124,0\n48.137154,11.576124,3\n",
        "x,y\n2,1\n2.0055,1\n",
        "x,y\n0,0\n0.00021,0.00012\n",
        "x (m),y (m)\n" + rows("{},{}\n"),
        "t,x,y,yaw,cov_xx\n" + rows("{n},{},{},0,0.1\n"),
    ],
)
def test_true_metres_are_not_taken_for_degrees(tmp_path, text):
    assert read_route(saved(tmp_path, "a.csv", text), (48.137154, 11.576124))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.yaml", "latitude: 48.1\nlongitude: 11.6\nlandmarks: [{id: 1, x: 2, y: 3}]"),
        ("a.csv", "id,lat,lon,x,y\n1,48.1,11.6,2,3\n"),
    ],
)
def test_beside_x_and_y_degrees_are_ignored_as_in_earlier_releases(tmp_path, name, text):
    assert read_landmarks(saved(tmp_path, name, text), DATUM)[0][:3] == (1, 2.0, 3.0)


def test_degrees_in_a_landmark_map_are_named_too(tmp_path):
    with pytest.raises(InputError, match="look like degrees"):
        read_landmarks(saved(tmp_path, "a.csv", "id,x,y\n" + rows("{n},{},{}\n")))


def test_smoothing_a_route_in_degrees_needs_the_datum(tmp_path, capsys):
    words = ["smooth", str(saved(tmp_path, "a.gpx", gpx(TRACK))), "--out", str(tmp_path), "--no-report"]
    assert main(words) == 2 and "set datum" in capsys.readouterr().err
    assert main([*words, "-p", f"datum:={list(DATUM)}"]) == 0
    assert read_route(tmp_path / "path.csv")[-1][:2] == pytest.approx(METRES[-1], abs=1e-3)


def log(folder, start=5.0, header="t,latitude,longitude,sigma"):
    """The robot drives 10 m to the north from (5, start), and sees the landmarks of METRES."""
    folder.mkdir()
    times = np.arange(51) / 5
    saved(folder, "odometry.csv", "t,x,y,yaw\n" + "".join(f"{NOON + t},{t},0,0\n" for t in times))
    fixes = [(NOON + t, *latitude_longitude(5.0, start + t, DATUM)) for t in times]
    saved(folder, "fixes.csv", f"{header}\n{NOON - 1},0,0,\n" * ("lat" in header) or f"{header}\n")
    with (folder / "fixes.csv").open("a") as file:
        file.write(rows("{},{},{},0.02\n", fixes))
    seen = [
        (NOON + t, n, complex(x - 5.0, y - start - t) * -1j)
        for t in times
        for n, (x, y) in enumerate(METRES, 1)
    ]
    lines = (f"{t},{n},{abs(offset)},{np.angle(offset)}\n" for t, n, offset in seen)
    saved(folder, "observations.csv", "t,id,range,bearing\n" + "".join(lines))
    return folder


def test_a_replay_with_a_datum_writes_a_track_that_serves_as_fixes_and_as_a_route(tmp_path):
    folder = log(tmp_path / "log")
    words = ["replay", str(folder), "--out", str(tmp_path), "--no-report"]
    assert main(words) == 0
    track = tmp_path / "trajectory.gpx"
    assert read_route(track, DATUM)[-1][:2] == pytest.approx((5.0, 15.0), abs=0.02)
    assert "<time>2025-06-01T12:00:10.000Z</time>" in track.read_text()
    (folder / "fixes.csv").unlink()
    saved(folder, "fixes.gpx", track.read_text())
    again = replay(folder, datum=DATUM, initial_pose=(5.0, 5.0, math.pi / 2))
    assert again.summary["measurements"]["fixes"]["used"] > 20
    assert again.poses[-1, :2] == pytest.approx((5.0, 15.0), abs=0.1)
    (folder / "fixes.gpx").unlink()
    assert main(words) == 0 and not track.exists()


def test_a_map_made_with_no_datum_does_not_shift_with_the_next_days_first_fix(tmp_path):
    make_map(log(tmp_path / "monday")).save(tmp_path)
    summary = replay(log(tmp_path / "tuesday", start=8.0), landmarks_file=tmp_path / "landmarks.csv").summary
    on_earth = latitude_longitude(*summary["final_pose"][:2], summary["datum"])
    assert east_north(*on_earth, DATUM) == pytest.approx((5.0, 18.0), abs=0.1)
    assert summary["verdict"] == "good" and summary["sightings"]["used"] > 100


def test_beside_a_map_in_metres_the_first_fix_is_not_the_origin(tmp_path):
    folder = log(tmp_path / "log")
    saved(folder, "landmarks.csv", "id,x,y\n" + rows("{n},{},{}\n", METRES))
    with pytest.raises(InputError, match=r"fixes.csv, row 3: the map is in metres.*set datum"):
        replay(folder)
    assert replay(folder, datum=DATUM).poses[-1, :2] == pytest.approx((5.0, 15.0), abs=0.05)


def test_fixes_with_degrees_under_x_and_y_get_a_warning(tmp_path):
    summary = replay(log(tmp_path / "log", header="t,x,y,sigma"), initial_pose=(0, 0, 0)).summary
    assert any("look like degrees" in warning for warning in summary["warnings"])


def test_a_grid_map_keeps_its_datum(tmp_path):
    grid = Grid(Pose(), 0.05, np.zeros((2, 2), np.int8))
    landmarks = saved(tmp_path, "a.gpx", gpx(WAYPOINTS))
    write_map(tmp_path / "map.yaml", grid, DATUM)
    assert settled_datum((), landmarks, tmp_path / "map.yaml") == DATUM
    with pytest.raises(InputError, match="was made at the datum"):
        settled_datum(DEGREES[0], None, tmp_path / "map.yaml")
    write_map(tmp_path / "map.yaml", grid)
    with pytest.raises(InputError, match="does not say where it lies on Earth"):
        settled_datum((), landmarks, tmp_path / "map.yaml")
