"""What the package needs in order to start, and what other tools make of its outputs."""

import ast
import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from odometry_ros.cli import main

ROOT = Path(__file__).resolve().parents[1]
KEYS = {"cv2": "python3-opencv", "PIL": "python3-pil", "tf2_ros": "tf2_ros_py"}
# Only bags need these, and `pip install rosbags mcap` brings them all.
FROM_PIP = {"rosbags", "lz4", "backports", "mcap"}


def imported_packages():
    for file in (ROOT / "odometry_ros").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_package_xml_lists_all_that_is_imported():
    listed = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    outside = set(imported_packages()) - {*sys.stdlib_module_names, "compression", "odometry_ros", *FROM_PIP}
    assert "rclpy" in outside
    assert [name for name in outside if not listed & {KEYS.get(name, name), f"python3-{name}"}] == []


def test_package_xml_asks_for_no_nav2_on_rolling_which_has_none():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    nav2 = [(each.tag, each.get("condition")) for each in manifest if each.text.startswith("nav2")]
    assert nav2 == [("test_depend", "$ROS_DISTRO != rolling")]


@pytest.mark.parametrize("words", [["demo"], ["replay", "run.mcap"]], ids=" ".join)
def test_with_only_what_rosdep_installs_the_one_missing_command_is_printed(tmp_path, words):
    (tmp_path / "run.mcap").write_bytes(b"\x89MCAP0\r\n")
    hide = f"import sys; sys.modules.update(dict.fromkeys({FROM_PIP}))"
    code = f"{hide}; from odometry_ros.cli import main; sys.exit(main())"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", code, *words]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert done.stderr.endswith(f"{sys.executable} -m pip install --upgrade rosbags mcap\n")


@pytest.mark.parametrize("words", [[], ["replay"], ["nodes"], ["calibrate", "fit"]], ids=" ".join)
def test_help_imports_neither_numpy_nor_ros(words):
    command = [sys.executable, "-X", "importtime", "-m", "odometry_ros", *words, "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert done.stdout.startswith("usage: odometry-ros") and "argparse" in loaded
    assert not loaded & {"numpy", "rclpy", "rosbags", "yaml"}
    assert not [name for name in loaded if name.endswith(("_msgs", "_interfaces"))]


@pytest.mark.skipif(not shutil.which("evo_ape"), reason="evo is not installed; pip install evo")
@pytest.mark.parametrize(
    ("relation", "figure"), [("trans_part", "position_rmse"), ("angle_rad", "heading_rmse")]
)
def test_evo_reads_the_track_and_agrees_on_its_error(tmp_path, relation, figure):
    log = ROOT / "test/released/0.1/log"
    words = ["replay", log, "-p", "initial_pose:=[0, 0, 0]", "--out", tmp_path, "--no-report"]
    assert main(list(map(str, words))) == 0
    truth = np.loadtxt(log / "truth.csv", delimiter=",", skiprows=1)
    rows = [(t, x, y, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)) for t, x, y, yaw in truth]
    np.savetxt(tmp_path / "truth.tum", rows)
    done = subprocess.run(
        ["evo_ape", "tum", "truth.tum", "trajectory.tum", "--pose_relation", relation],
        cwd=tmp_path,
        env=os.environ | {"HOME": str(tmp_path)},  # evo writes its settings there
        capture_output=True,
        text=True,
        check=True,
    )
    ours = json.loads((tmp_path / "summary.json").read_text())[figure]
    assert float(re.search(r"rmse\s+(\S+)", done.stdout)[1]) == pytest.approx(ours, abs=2e-6) and ours > 1e-3
