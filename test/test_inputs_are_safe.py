"""No command writes over an input, and a name from the user stays text in what it writes."""

import shutil
from pathlib import Path

import pytest

from odometry_ros.cli import main

ROBOT = "-p initial_pose:=[0,0,0]"
UMBMARK = "calibrate umbmark --side 1.5"
PLAN = "plan map.yaml --start 0.5 0.5 --goal 1.5 1.5"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "released/0.1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Path("route.csv").write_text("x,y\n0,0\n1,0\n1,1\n")
    Path("map.pgm").write_bytes(b"P5 20 20 255\n" + b"\xfe" * 400)
    Path("map.yaml").write_text("image: map.pgm\nresolution: 0.1\norigin: [0, 0, 0]\n")
    Path("out").mkdir()


@pytest.mark.parametrize(
    ("command", "source", "output"),
    [
        ("replay log --landmarks {}", "landmarks.csv", "trajectory.csv"),
        ("tune log --params {}", "tune/params.yaml", "params.yaml"),
        ("map log -p landmarks_file:={}", "landmarks.csv", "landmarks.csv"),
        ("smooth {}", "route.csv", "path.csv"),
        (PLAN + " --params {}", "fit/params.yaml", "report.html"),
        ("calibrate fit log --params {}", "fit/params.yaml", "params.yaml"),
        ("calibrate fit log --truth {}", "log/truth.csv", "summary.json"),
        (UMBMARK + " return_errors.csv --params {}", "fit/params.yaml", "params.yaml"),
        ("demo --params {}", "calibration.yaml", "params.yaml"),
        ("demo -p route_file:={}", "route.csv", "trajectory.csv"),
    ],
)
def test_an_input_in_the_place_of_an_output_is_refused(capsys, command, source, output):
    kept = Path(shutil.copy(source, Path("out", output)))
    assert main([*command.format(kept).split(), "--out", "out"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert list(Path("out").iterdir()) == [kept] and kept.read_bytes() == Path(source).read_bytes()


@pytest.mark.parametrize(
    ("command", "source"),
    [
        (f"replay {{}} {ROBOT}", "log"),
        ("smooth {}", "route.csv"),
        (PLAN.replace("map.yaml", "{}"), "map.yaml"),
    ],
)
def test_a_name_is_neither_markup_nor_a_formula(command, source):
    name = r"=1+1<b>$\nocommand$"
    Path(source).rename(name)
    assert main([*command.format(name).split(), "--out", "out"]) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "=1+1&lt;b&gt;" in page and name not in page
    assert {"=1+1" in table.read_text() for table in Path("out").glob("*.csv")} == {False}
