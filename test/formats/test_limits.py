"""Each limit of a file or message: what is at it is read, and what is beyond it is refused in words."""

import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from odometry_ros.core.errors import InputError
from odometry_ros.core.geometry import Pose
from odometry_ros.formats.maps import read_landmarks
from odometry_ros.formats.occupancy import read_map
from odometry_ros.formats.ros.scans import scan_of
from odometry_ros.formats.tables.routes import read_route
from odometry_ros.formats.text import read_yaml
from odometry_ros.formats.worlds import read_walls
from odometry_ros.inputs.reading import read_recording, read_truth
from odometry_ros.inputs.recording import ReadOptions
from odometry_ros.navigation.planning.smoothing import SmootherSettings, smooth
from odometry_ros.simulation.walls import WallSettings
from odometry_ros.wheels.dead_reckoning import OdometrySettings


def walls(path):
    return read_walls(WallSettings(walls_file=str(path)))


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(("name", "mebibytes"), [("map.csv", 1024), ("map.yaml", 16)])
def test_file_size(tmp_path, name, mebibytes):
    with (tmp_path / name).open("wb") as file:
        file.truncate((mebibytes << 20) + 1)  # sparse, so it takes no room
    with pytest.raises(InputError, match=f"larger than the limit of {mebibytes} MiB"):
        read_landmarks(tmp_path / name)


def test_lines_above_the_header(saved):
    assert len(read_route(saved("route.csv", "title\n" * 199 + "x,y\n1,2\n"))) == 1
    with pytest.raises(InputError, match="no header names the columns x,y"):
        read_route(saved("route.csv", "title\n" * 200 + "x,y\n1,2\n"))


def test_nesting_and_aliases(saved):
    assert str(read_yaml(saved("a.yaml", "[" * 20 + "]" * 20))).count("[") == 20
    with pytest.raises(InputError, match="deeper than the limit of 20"):
        read_yaml(saved("a.yaml", "[" * 21 + "]" * 21))
    with pytest.raises(InputError, match="line 2: aliases"):
        read_yaml(saved("a.yaml", "a: &a [1]\nb: *a\n"))


@pytest.mark.parametrize(
    ("read", "header", "limit"),
    [(read_landmarks, "id,x,y", 100_000), (read_route, "x,y", 1_000_000), (walls, "x1,y1,x2,y2", 10_000)],
)
def test_rows_are_counted_before_any_is_parsed(saved, read, header, limit):
    with pytest.raises(InputError, match=f"more rows than the limit of {limit:,}"):
        read(saved("table.csv", header + "\n1 bad row" * (limit + 1)))


@pytest.mark.parametrize(("read", "header"), [(walls, "x1,y1,x2,y2"), (read_truth, "t,x,y,yaw")])
def test_a_header_alone_is_too_little(saved, read, header):
    with pytest.raises(InputError, match="add a row for each"):
        read(saved("table.csv", header))


def test_empty_rows_and_comments_do_not_count(saved):
    assert len(walls(saved("walls.csv", "x1,y1,x2,y2\n# room 1\n,,,\n" + "0,0,1,1\n\n" * 10_000))) == 10_000


def test_landmarks_in_yaml(saved):
    with pytest.raises(InputError, match="line 100001: there are more entries than the limit of 100,000"):
        read_landmarks(saved("map.yaml", "- 1\n" * 100_001))


def test_sightings_of_one_instant_in_a_log(saved):
    folder, options = saved("odometry.csv", "t,v,w\n0,0,0\n2,0,0\n").parent, ReadOptions(OdometrySettings())
    saved("observations.csv", "t,range,bearing\n0,1,0\n" + "1,1,0\n" * 1000)
    assert len(read_recording(folder, options).readings[1].sightings) == 1000
    saved("observations.csv", "t,range,bearing\n0,1,0\n" + "1,1,0\n" * 1001)
    with pytest.raises(InputError, match="row 3: 1,001 sightings share this time and the limit is 1,000"):
        read_recording(folder, options)


def test_beams_in_a_scan():
    scan = SimpleNamespace(angle_min=0, angle_increment=1e-4, range_min=0, range_max=9, ranges=[1] * 20_001)
    with pytest.raises(InputError, match="20001 beams; send at most 20000"):
        scan_of(scan)


@pytest.mark.parametrize(
    ("first", "step", "words"), [(0, 1e-40, "not set"), (0, 1.0, "in radians"), (-180, 0.01, "in radians")]
)
def test_angles_of_a_scan(first, step, words):
    scan = SimpleNamespace(angle_min=first, angle_increment=step, range_min=0, range_max=9, ranges=[1] * 360)
    with pytest.raises(InputError, match=words):
        scan_of(scan)


def test_path_length():
    settings = SmootherSettings()
    with pytest.raises(InputError, match="m long; give it in metres, split it, or raise path_spacing"):
        smooth([Pose(), Pose(200_001 * settings.path_spacing, 0)], settings)


@pytest.mark.parametrize("side", [4001, 100_000])
def test_grid_size_is_refused_from_the_images_header(saved, side):
    saved("map.pgm", f"P5\n{side} {side}\n255\n")
    with pytest.raises(InputError, match="16,000,000 cells"):
        read_map(saved("map.yaml", "image: map.pgm\nresolution: 0.05\norigin: [0, 0, 0]\n"))


def capped(gigabytes, *words, before=""):
    """Run a command in a process that can have only so much more memory than it needs to start."""
    code = (
        "import resource, sys\n"
        "from odometry_ros.cli import main, replay\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        f"resource.setrlimit(resource.RLIMIT_AS, (used + {round(gigabytes * 1e9)},) * 2)\n"
        f"{before}\nsys.exit(main(sys.argv[1:]))"
    )
    done = subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, text=True)
    return done.returncode, done.stderr


@pytest.mark.parametrize(("rows", "fits"), [(1000, True), (3_000_000, False)])
def test_a_log_is_refused_in_one_line_only_if_it_does_not_fit_in_memory(saved, rows, fits):
    log = saved("odometry.csv", "t,v,w\n" + "".join(f"{t},1,0\n" for t in range(rows))).parent
    code, errors = capped(0.4, "replay", log, "--no-report", "--out", log / "out")
    assert code == (0 if fits else 1)
    assert bool(re.fullmatch(r"odometry-ros: the memory ran out; split .*\n", errors)) != fits


def test_memory_that_runs_out_later_gives_one_line(tmp_path):
    code, errors = capped(0.1, "replay", tmp_path, before="replay.run = lambda _: bytearray(1 << 30)")
    assert (code, errors.count("\n")) == (1, 1) and "the memory ran out" in errors
