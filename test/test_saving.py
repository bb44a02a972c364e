"""Commands write all their results or none, and never lose a file that may be the user's work."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from odometry_ros.cli import main
from odometry_ros.core.geometry import Pose
from odometry_ros.formats.occupancy import read_map, write_map
from odometry_ros.formats.saving import saving_into
from odometry_ros.mapping.grid import Grid

ROOM = Grid(Pose(), 0.05, np.zeros((40, 40), np.int8))
SIGNALLED = """
import os, sys
from odometry_ros.cli import main, results
results.write_summary = lambda *_: os.kill(os.getpid(), int(sys.argv[1]))
sys.exit(main(sys.argv[2:]))
"""


def contents(folder):
    return {each.name: each.is_file() and each.read_bytes() for each in Path(folder).iterdir()}


@pytest.fixture
def replay(tmp_path, monkeypatch):
    """The words of a replay whose results differ from those that are in `out` already."""
    monkeypatch.chdir(tmp_path)
    Path("log").mkdir()
    words = ["replay", "log", "--no-report", "--out", "out"]
    Path("log/odometry.csv").write_text("t,v,w\n0,0.1,0\n0.1,0.1,0\n")
    assert main(words) == 0
    Path("log/odometry.csv").write_text("t,v,w\n0,0.2,0\n0.1,0.2,0\n0.2,0.2,0\n")
    return words


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_between_two_results_leaves_the_old_ones_and_no_scratch(replay, number):
    before = contents("out")
    done = subprocess.run(
        [sys.executable, "-c", SIGNALLED, str(int(number)), *replay],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # the tests may run under nohup
    )
    assert done.stderr.splitlines()[-1] == "odometry-ros: interrupted"
    assert contents("out") == before


def test_the_scratch_of_a_killed_command_is_removed_by_the_next(replay):
    before = contents("out")
    subprocess.run([sys.executable, "-c", SIGNALLED, str(int(signal.SIGKILL)), *replay])
    assert contents("out").items() > before.items()
    assert main(replay) == 0
    assert contents("out").keys() == before.keys()


def test_a_signal_while_the_results_are_moved_lets_the_rest_follow(replay, monkeypatch):
    before = contents("out")
    replace = Path.replace
    interruptions = [KeyboardInterrupt()]

    def interrupted(file, target):
        replace(file, target)
        if target.parent.name == "out" and interruptions:
            raise interruptions.pop()

    monkeypatch.setattr(Path, "replace", interrupted)
    assert main(replay) == 130
    after = contents("out")
    assert after.keys() == before.keys()
    assert all(after[name] != before[name] for name in ("trajectory.csv", "trajectory.tum", "summary.json"))


def test_a_folder_in_the_way_of_one_result_changes_none(replay, capsys):
    Path("out/summary.json").unlink()
    Path("out/summary.json").mkdir()
    before = contents("out")
    assert main(replay) == 1
    assert "out/summary.json: this is a folder" in capsys.readouterr().err
    assert contents("out") == before


@pytest.mark.parametrize(("command", "name"), [("replay", "trajectory.csv"), ("tags", "tags.pdf")])
def test_a_full_disk_is_named_with_the_users_file(replay, command, name, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if command == "tags":
        pytest.importorskip("cv2")
    before = contents("out")
    monkeypatch.setattr(os, "fsync", full)
    assert main(replay if command == "replay" else ["tags", "--count", "1", "--out", "out"]) == 1
    assert capsys.readouterr().err.splitlines()[-1] == f"odometry-ros: out/{name}: No space left on device"
    assert contents("out") == before


@pytest.mark.parametrize(
    "words", [["smooth", "route.csv"], ["plan", "map.yaml", "--start", ".5", ".5", "--goal", "1.5", "1.5"]]
)
def test_an_edited_path_is_kept_and_an_unchanged_one_is_not_copied(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("route.csv").write_text("x,y\n0,0\n1,0\n1,1\n")
    write_map(Path("map.yaml"), ROOM)
    Path("out").mkdir()
    Path("out/path.csv").write_text("my own")
    for _ in range(2):
        assert main([*words, "--no-report", "--out", "out"]) == 0
    assert capsys.readouterr().out.count("The earlier path.csv is now path_1.csv") == 1
    assert contents("out").keys() == {"path.csv", "path_1.csv"}
    assert Path("out/path_1.csv").read_text() == "my own"


@pytest.mark.parametrize(
    "image", ["my map.pgm", "'./my map.pgm'", "{}/my map.pgm", "/elsewhere/my map.pgm", "drawn.pgm"]
)
def test_an_earlier_map_keeps_its_image_however_it_names_it(tmp_path, image):
    path = tmp_path / "my map.yaml"
    write_map(tmp_path / "drawn.yaml", ROOM)
    write_map(path, ROOM)
    path.write_text("# ground floor\n" + path.read_text().replace("my map.pgm", image.format(tmp_path)))
    with saving_into(tmp_path) as batch:
        write_map(batch.guarded(path.name), ROOM._replace(cells=ROOM.cells[:10]))
    kept = tmp_path / batch.kept[path.name]
    assert kept.name == "my map_1.yaml"
    assert kept.read_text().startswith("# ground floor\n")
    assert read_map(kept)[0].cells.shape == (40, 40)
    assert read_map(path)[0].cells.shape == (10, 40)


def test_a_map_whose_yaml_file_was_renamed_keeps_its_image(tmp_path):
    write_map(tmp_path / "map.yaml", ROOM)
    kitchen = (tmp_path / "map.yaml").rename(tmp_path / "kitchen.yaml")
    (tmp_path / "robot.yaml").write_text("image: [not, a, map")
    with saving_into(tmp_path) as batch:
        write_map(batch.guarded("map.yaml"), ROOM._replace(cells=ROOM.cells[:10]))
    assert read_map(kitchen)[0].cells.shape == (40, 40)
    assert (tmp_path / "robot.yaml").read_text() == "image: [not, a, map"


def test_an_image_in_a_closed_folder_is_looked_for_beside_its_map(tmp_path, monkeypatch):
    path = tmp_path / "map.yaml"
    write_map(path, ROOM)
    path.write_text(path.read_text().replace("map.pgm", "/closed/map.pgm"))
    stat = os.stat

    def guarded_stat(file, **options):
        if str(file).startswith("/closed"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return stat(file, **options)

    monkeypatch.setattr(os, "stat", guarded_stat)
    assert read_map(path)[1] == tmp_path / "map.pgm"
