import math

import pytest

from odometry_ros.core.errors import InputError
from odometry_ros.core.routes import Waypoint
from odometry_ros.formats.tables.routes import read_waypoints, write_waypoints


def read(tmp_path, text, name="route.csv"):
    (tmp_path / name).write_text(text)
    return [(point.pause, point.name) for point in read_waypoints(tmp_path / name)]


def test_a_row_with_a_pause_is_a_stop(tmp_path):
    text = "x,y,Pause (min),name\n1,0,0.5,Room #3\n1,1,,\n0,1,0,door # by the stairs\n"
    assert read(tmp_path, text) == [(30, "Room #3"), (None, ""), (0, "door")]
    text = "[{x: 1, y: 0, pause: 2, name: no}, {x: 2, y: 0}]"
    assert read(tmp_path, text, "route.yaml") == [(2, "no"), (None, "")]


@pytest.mark.parametrize(
    ("pause", "remedy"), [("-1", "give 0 seconds"), ("long", "give a plain number"), ("inf", "give a finite")]
)
def test_a_bad_pause_is_named_with_its_row(tmp_path, pause, remedy):
    with pytest.raises(InputError, match=f"row 3: pause is .*; {remedy}"):
        read(tmp_path, f"x,y,pause\n0,0,\n1,0,{pause}\n")


def test_a_row_of_sums_is_no_waypoint(tmp_path):
    with pytest.raises(InputError, match="row 4: 'Total' looks like a row of sums"):
        read(tmp_path, "name,x,y\na,1,2\nb,3,4\nTotal,4,6\n")


def test_names_survive_saving(tmp_path):
    names = ["#1", 'the "big" desk, left', "<b>Küche</b>", "a # b", '5" pipe', "x", "12", ""]
    route = [Waypoint(1.0, 2.0, math.pi / 2, 1.5, name) for name in names]
    write_waypoints(tmp_path / "route.csv", route)
    assert [point[3:] for point in read_waypoints(tmp_path / "route.csv")] == [point[3:] for point in route]
