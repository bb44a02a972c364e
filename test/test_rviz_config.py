"""The RViz configurations show what the nodes publish, and all of each scenario."""

import csv
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[1]
OURS, NAV2 = ROOT / "config/odometry_ros.rviz", ROOT / "config/nav2/nav2.rviz"
NAV2_TOPICS = {"map", "global_costmap/costmap", "local_costmap/costmap", "plan"}
# What RViz's panel and bars take from the window, in pixels.
BORDERS = {"Width": 400, "Height": 130}


def manager(file):
    return yaml.safe_load(file.read_text())["Visualization Manager"]


def topics(entries):
    return {each["Topic"]["Value"] for each in entries if "Topic" in each}


def shown(file):
    return {each["Name"]: each for each in manager(file)["Displays"] if each["Enabled"]}


@pytest.mark.parametrize("file", [OURS, NAV2], ids=lambda file: file.name)
def test_topics_are_relative_and_the_nodes_name_them(file):
    used = topics(manager(file)["Displays"] + manager(file)["Tools"])
    files = [*ROOT.glob("odometry_ros/nodes/**/*.py"), ROOT / "odometry_ros/inputs/sources.py"]
    source = "".join(file.read_text() for file in files)
    assert used >= {"odometry/map", "landmark_markers", "initialpose", "goal_pose"}
    assert [
        topic for topic in used - NAV2_TOPICS if topic.startswith("/") or f'"{topic}"' not in source
    ] == []


def test_nav2_shows_its_map_costmap_and_plan():
    default = (
        ElementTree.parse(ROOT / "launch/nav2.launch.xml").find("arg[@name='rviz_config']").get("default")
    )
    assert default.endswith(str(NAV2.relative_to(ROOT)))
    assert topics(shown(NAV2).values()) >= {"map", "global_costmap/costmap", "plan"}


def test_it_shows_the_map_the_obstacles_and_the_path():
    assert topics(shown(OURS).values()) >= {"map", "odom", "obstacle_points", "path", "path_smoothed"}
    assert shown(OURS)["Map"]["Topic"]["Durability Policy"] == "Transient Local"


@pytest.mark.parametrize(("file", "path"), [(OURS, "Smoothed path"), (NAV2, "Plan")])
def test_the_track_is_wider_than_the_path(file, path):
    displays = shown(file)
    assert displays["Localised track"]["Shape"]["Shaft Radius"] > displays[path]["Line Width"]


@pytest.mark.parametrize("file", [OURS, NAV2], ids=lambda file: file.name)
def test_the_view_holds_every_scenario(file):
    window, view = yaml.safe_load(file.read_text())["Window Geometry"], manager(file)["Views"]["Current"]
    reach = {
        axis: (window[side] - BORDERS[side]) / view["Scale"] / 2
        for axis, side in zip("xy", BORDERS, strict=True)
    }
    tables = list(ROOT.glob("odometry_ros/simulation/scenarios/*/*.csv"))
    assert tables
    for table in tables:
        for row in csv.DictReader(table.read_text().splitlines()):
            for key in row.keys() & {"x", "y", "x1", "y1", "x2", "y2"}:
                assert abs(float(row[key]) - view[key[0].upper()]) < reach[key[0]] - 0.1, table
