import errno
import json
import math

import pytest

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.records import Landmark
from odometry_ros.formats import text
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.occupancy import read_map
from odometry_ros.formats.outputs import prepare_folder, write_text
from odometry_ros.formats.tables.routes import read_route, write_route


def saved(folder, name, content):
    (folder / name).write_text(content)
    return folder / name


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("map.csv", "id,x,y\n1,0.5,2\n10,-3,0.001\n"),
        ("map.txt", "Tag;X (cm);Y (cm);sigma\n1;50;200;\n10;-300;0,1;0\n"),
        ("map.yaml", "- {id: 1, x: 0.5, y: 2}\n- {ID: 010, x: -3, y: 1e-3, note: door}\n"),
        ("map.yaml", "frame: map\nlandmarks:\n  1: [0.5, 2]\n  10: {x: -3, y: 0.001}\n"),
        ("map.yml", "landmarks:\n  id: [1, 10]\n  x: [0.5, -3]\n  y: [2, 0.001]\n  z: [1, 1]\n"),
        ("map.yaml", "/**:\n  ros__parameters:\n    ids: [1, 10]\n    x: [0.5, -3]\n    y: [2, 0.001]\n"),
    ],
)
def test_every_form_of_map_gives_the_same_landmarks(tmp_path, name, content):
    assert read_landmarks(saved(tmp_path, name, content)) == [Landmark(1, 0.5, 2), Landmark(10, -3, 0.001)]


def test_one_sigma_serves_parallel_lists(tmp_path):
    path = saved(tmp_path, "map.yaml", "id: [1, 2]\nx: [0, 1]\ny: [0, 1]\nsigma: 0.1\n")
    assert [mark.sigma for mark in read_landmarks(path)] == [0.1, 0.1]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("map.csv", "id,x,y\n1,0,0\n2,0,1\n1,5,5\n", "row 4: id 1 is also in row 2"),
        ("map.csv", "id,x,y\n", "has 0 landmarks"),
        ("map.csv", "id,x,y\n-1,0,0\n", "row 2: id is negative"),
        ("map.yaml", "1: [0, 0]\n1: [2, 2]\n", "line 2: '1' is given twice"),
        ("map.yaml", "id: [1, 2]\nx: [0, 1]\ny: [0]\n", "id has 2, x has 2, y has 1"),
        ("map.yaml", "id: [1, 2]\nx: 3\ny: [0, 1]\n", "x has 1"),
        ("map.yaml", "- {id: 1, x: 0, y: 0}\n- {id: 2, x: 1}\n", "landmark 2: y is empty"),
        ("map.yaml", "- {id: 1, x: 1,5, y: 0}\n", "landmark 1: a comma cuts a number"),
        ("map.yaml", "image: floor.pgm\nresolution: 0.05\n", "no landmarks were found"),
        ("map.yaml", "a: [1, 2\n", "line 2: not valid YAML"),
        ("map.yaml", "a: &a [1]\nb: [*a, *a]\n", "line 2: aliases are not read"),
        ("map.yaml", "[" * 500, "nested deeper than the limit"),
    ],
)
def test_a_bad_map_is_refused_with_its_place(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_landmarks(saved(tmp_path, name, content))


def test_a_missing_or_oversized_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_landmarks(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="larger than the limit"):
        text.read_text(saved(tmp_path, "large.csv", "x" * 11), limit=10)


def test_a_route_keeps_its_missing_headings(tmp_path):
    write_route(tmp_path / "route.csv", [Pose(0, 1, math.nan), Pose(2.5, -1, 1.5)])
    first, last = read_route(tmp_path / "route.csv")
    assert (first[:2], math.isnan(first.yaw), last) == ((0, 1), True, Pose(2.5, -1, 1.5))


def test_a_route_in_degrees_must_say_so(tmp_path):
    with pytest.raises(InputError, match="row 2: yaw is '90', which can only be degrees"):
        read_route(saved(tmp_path, "route.csv", "x,y,yaw\n0,0,90\n"))


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path):
    def pieces():
        yield "new"
        raise OSError("the disk is full")

    path = saved(tmp_path, "out.csv", "old")
    with pytest.raises(OSError, match="full"):
        write_text(path, pieces())
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_an_input_is_recognised_through_a_link(tmp_path):
    (tmp_path / "link.csv").symlink_to(saved(tmp_path, "path.csv", "x,y\n"))
    with pytest.raises(InputError, match="is an input"):
        prepare_folder(tmp_path, ["path.csv"], [tmp_path / "link.csv"])


def field_layout(indent):
    turn = {"quaternion": {"W": 0.0, "X": 0.0, "Y": 0.0, "Z": 1.0}}
    tags = [
        {"ID": number, "pose": {"translation": {"x": x, "y": y, "z": 0.46}, "rotation": turn}}
        for number, x, y in ((1, 0.5, 2), (10, -3, 0.001))
    ]
    return json.dumps({"tags": tags, "field": {"length": 16.5, "width": 8.0}}, indent=indent)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *(("field.json", field_layout(indent)) for indent in (None, 2, "\t")),
        ("map.yaml", "markers:\n- {id: 1, position: [0.5, 2, 1]}\n- {id: 10, position: [-3, 0.001, 1]}\n"),
        (
            "map.txt",
            "1 0.500000 2.0 2.5 180.0 -0.0 90.0 0.0 31\n\n10 -3.0 0.001 2.5 179.1 0.2 -45.0 8123.5 12 1 4\n",
        ),
    ],
)
def test_maps_of_other_tools_are_read(tmp_path, name, content):
    assert read_landmarks(saved(tmp_path, name, content)) == [Landmark(1, 0.5, 2), Landmark(10, -3, 0.001)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 0 0 2.5 180 0 90 0 31\n2 0 1\n", "row 2: this is not a line of fiducial_slam's map"),
        ("1 0.5 2\n", "no header names the columns id,x,y"),
    ],
)
def test_other_numbers_without_a_header_are_not_guessed_at(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_landmarks(saved(tmp_path, "map.txt", content))


def test_waypoints_saved_by_rviz_keep_their_order_and_headings(tmp_path):
    content = "waypoints:\n"
    for n in range(12):
        place, turn = (n, -n, 0), (math.cos(n / 8), 0, 0, math.sin(n / 8))
        content += f"  waypoint{n}:\n    pose:\n" + "".join(f"      - {value}\n" for value in place)
        content += "    orientation:\n" + "".join(f"      - {value}\n" for value in turn)
    assert read_route(saved(tmp_path, "route.yaml", content)) == [
        pytest.approx((n, -n, n / 4)) for n in range(12)
    ]


@pytest.mark.parametrize(
    "content",
    [
        "- {x: 1, y: 2, yaw: 3.14159265}",
        "poses:\n- pose: {position: {x: 1, y: 2, z: 0}, orientation: {x: 0, y: 0, z: 1, w: 0}}",
    ],
)
def test_a_route_may_be_records_or_a_path_message(tmp_path, content):
    assert read_route(saved(tmp_path, "route.yaml", content)) == [pytest.approx((1, 2, math.pi))]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("waypoints: {a: {pose: [1, 2, 0], orientation: [1, 0]}}", "waypoint 1: yaw is 'no quaternion"),
        ("waypoints: {a: {pose: [1, 2, 0]}, b: {pose: [1]}}", "waypoint 2: x is empty"),
        ("image: floor.pgm", "no waypoints were found"),
    ],
)
def test_bad_waypoints_are_refused_with_their_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_route(saved(tmp_path, "route.yaml", content))


@pytest.mark.parametrize(
    ("mode", "cells"),
    [("trinary", [100, 100, -1, -1, 0]), ("scale", [100, 100, 90, 40, 0]), ("raw", [0, 70, 99, -1, -1])],
)
def test_greys_are_read_as_map_server_reads_them(tmp_path, mode, cells):
    (tmp_path / "map.pgm").write_bytes(b"P5 5 1 255\n" + bytes([0, 70, 99, 150, 254]))
    keys = f"image: map.pgm\nmode: {mode}\nresolution: 1\norigin: [0, 0, 0]\n"
    assert read_map(saved(tmp_path, "map.yaml", keys))[0].cells.tolist() == [cells]


def map_with(folder, image):
    (folder / "map.pgm").write_bytes(image)
    return read_map(saved(folder, "map.yaml", "image: map.pgm\nresolution: 1\norigin: [0, 0, 0]\n"))[0]


@pytest.mark.parametrize(
    "image",
    [
        b"P2\r\n# Created by GIMP\r\n2 2\r\n255\r\n0\r\n128\r\n254\r\n10\r\n",
        b"P2 2 2 15\n0 8 # the top row\n15 1",
        b"P2 2 2 1000 0 500 1000 10 ",
        b"P5 2 2 100\n" + bytes([10, 50, 100, 32]),
        b"P5\n# CREATOR: map_saver.cpp 0.050 m/pix\n2 2\n255\n" + bytes([35, 128, 254, 10]),
        b"P5 2 2 1000\n" + b"".join(value.to_bytes(2, "big") for value in (0, 500, 1000, 10)),
        b"P5 2 2 65535\n\x00\xff\x80\x00\xff\x00\x00\x00",
        b"P3 2 2 9\n0 0 0  9 0 5  9 9 9  1 1 1\n",
        b"P6 2 2 9\n" + bytes([0, 0, 0, 9, 0, 5, 9, 9, 9, 1, 1, 1]),
    ],
)
def test_a_maps_image_may_be_ascii_and_have_any_maxval(tmp_path, image):
    assert map_with(tmp_path, image).cells.tolist() == [[0, 100], [100, -1]]


@pytest.mark.parametrize(
    "image", [b"P2 2 2 255\n0 0 0", b"P2 2 2 255\n0 x 0 0", b"P5 2 2 255\n\0", b"P5 1 1 0\n\0", b"P5 2 2"]
)
def test_a_damaged_image_is_refused(tmp_path, image):
    with pytest.raises(InputError, match=r"map\.pgm: it is damaged"):
        map_with(tmp_path, image)


@pytest.mark.parametrize("image", ["/home/owner/maps/flat.pgm", r"C:\maps\flat.pgm"])
def test_an_image_that_is_named_by_its_owners_path_is_found_beside_the_map(tmp_path, image):
    (tmp_path / "flat.pgm").write_bytes(b"P5 2 1 255\n\x00\xfe")
    grid, found = read_map(saved(tmp_path, "map.yaml", f"image: {image}\nresolution: 1\norigin: [0, 0, 0]\n"))
    assert grid.cells.tolist() == [[100, 0]] and found == tmp_path / "flat.pgm"


def test_a_failed_write_names_its_file_and_leaves_the_earlier_one(tmp_path):
    def pieces():
        yield "half"
        raise OSError(errno.ENOSPC, "No space left on device")

    path = saved(tmp_path, "track.csv", "earlier")
    with pytest.raises(OSError, match=r"No space left on device: .*/track\.csv'"):
        write_text(path, pieces())
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"
