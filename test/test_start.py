"""`odometry-ros start` and the launch files start the same nodes, with the same parameters and topics."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from odometry_ros.cli import main
from odometry_ros.cli.start import plan

ROOT = Path(__file__).parents[1]
ONLY_LAUNCH = {"rviz", "rviz_config", "robot_state_publisher", "urdf_file"}
NEEDED = {"bag": "bag", "scenario_folder": str(ROOT / "odometry_ros/simulation/scenarios")}
DRIVERS = {"waypoint_follower", "umbmark_driver", "web_view", "nav2_gate"}


@pytest.fixture(autouse=True)
def no_screen(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)


def launch(file, **given):
    """The processes that ros2 launch would start, and the defaults. It knows only the tags in use."""
    nodes, defaults = {}, {}

    def value(text, scope):
        text = text.replace("$(find-pkg-share odometry_ros)", str(ROOT))
        text = re.sub(r"\$\(env \w+ (\w+)\)", r"\1", text)
        text = re.sub(r"\$\(var (\w+)\)", lambda name: scope["variables"][name[1]], text)
        return re.sub(r"\$\(eval '(.*)'\)", lambda code: str(eval(code[1])), text)

    def visit(element, scope):
        def get(name, default=""):
            return value(element.get(name, default), scope)

        if get("if", "true").lower() != "true" or get("unless", "false").lower() != "false":
            return
        tag, children = element.tag, list(element)
        if tag == "arg" and "value" not in element.attrib:
            defaults.setdefault(get("name"), get("default"))
            scope["variables"].setdefault(get("name"), get("default"))
        elif tag in ("arg", "let"):
            scope["variables"][get("name")] = get("value")
        elif tag == "set_parameter":
            scope["parameters"][get("name")] = get("value")
        elif tag == "set_parameters_from_file":
            scope["files"][get("filename")] = True
        elif tag == "set_remap":
            scope["remaps"][get("from")] = get("to")
        elif tag == "push-ros-namespace":
            scope["remaps"]["__ns"] = "/" + get("namespace")
        elif tag == "node":
            names = get("args").split()[1:] if get("exec") == "odometry-ros" else [get("exec")]
            nodes[(get("name"),) if get("name") else tuple(names)] = {
                key: dict(values) for key, values in scope.items()
            }
            return
        elif tag == "include":
            children.append(ElementTree.parse(get("file")).getroot())
        elif tag == "group" and get("scoped", "true") == "true":
            scope = {key: dict(values) for key, values in scope.items()}
        else:
            assert tag in ("launch", "group", "executable", "log")
        for child in children:
            visit(child, scope)

    scope = {"variables": dict(given), "parameters": {}, "files": {}, "remaps": {}}
    visit(ElementTree.parse(ROOT / "launch" / f"{file}.launch.xml").getroot(), scope)
    return nodes, defaults


@pytest.mark.parametrize("single_process", ["false", "true"])
@pytest.mark.parametrize("job", ["localization", "navigation"])
def test_each_argument_does_the_same_both_ways(job, single_process):
    defaults = launch(job)[1]
    other = {"true": "false", "false": "true"}
    changes = {name: other.get(usual, name) for name, usual in defaults.items() if name not in ONLY_LAUNCH}
    changes["params_file"] = str(ROOT / "config/nxt.yaml")
    assert len(changes) >= 12
    for given in [{}, changes, *({name: changed} for name, changed in changes.items())]:
        given = {"view": "false", **given, "single_process": single_process}
        nodes, _ = launch(job, **given)
        ours = plan(job, [f"{name}:={changed}" for name, changed in given.items()])
        assert sorted(map(tuple, ours.processes)) == sorted(nodes), given
        assert ours.parameters == {k: v for each in nodes.values() for k, v in each["parameters"].items()}
        for node in nodes.values():
            remaps = {a: b for a, b in node["remaps"].items() if a != b and (a, b) != ("__ns", "/")}
            assert (ours.remaps, ours.files) == (remaps, [*node["files"]]), given


@pytest.mark.parametrize("single_process", ["false", "true"])
@pytest.mark.parametrize("file", ["localization", "navigation", "sim", "nxt", "umbmark", "bag"])
def test_every_launch_file_serves_the_page_on_request(file, single_process):
    def started(**given):
        return launch(file, single_process=single_process, **NEEDED, **given)[0]

    assert set(started(view="true")) == set(started()) | {("web_view",), ("cmd_vel_watchdog",)}
    assert ("web_view",) not in started()


@pytest.mark.parametrize("view", ["false", "true"])
@pytest.mark.parametrize("single_process", ["false", "true"])
@pytest.mark.parametrize("file", ["localization", "navigation", "sim", "nxt", "umbmark", "bag", "nav2"])
def test_whatever_drives_the_wheels_is_watched_from_another_process(file, single_process, view):
    given = {"namespace": "robot", "cmd_vel_topic": "base/cmd_vel", "enable_stamped_cmd_vel": "true"}
    nodes, _ = launch(file, single_process=single_process, view=view, **NEEDED, **given)
    drivers = [node for names, node in nodes.items() if DRIVERS & set(names)]
    assert (("cmd_vel_watchdog",) in nodes) == bool(drivers)
    for driver in drivers:
        watchdog = nodes["cmd_vel_watchdog",]
        for name in ("__ns", "cmd_vel"):
            assert watchdog["remaps"].get(name) == driver["remaps"].get(name)
        for name in ("enable_stamped_cmd_vel", "use_sim_time"):
            assert watchdog["parameters"].get(name) == driver["parameters"].get(name)


@pytest.mark.parametrize("screen", ["", "DISPLAY", "WAYLAND_DISPLAY"])
@pytest.mark.parametrize("is_installed", [False, True])
@pytest.mark.parametrize("file", ["localization", "navigation", "sim", "nxt", "umbmark", "bag", "nav2"])
def test_rviz_starts_only_if_it_is_installed_and_has_a_screen(file, is_installed, screen, monkeypatch):
    packages = {"rviz2": "/opt/ros"} if is_installed else {}
    index = SimpleNamespace(get_packages_with_prefixes=lambda: packages)
    monkeypatch.setitem(sys.modules, "ament_index_python", index)
    if screen:
        monkeypatch.setenv(screen, ":0")
    nodes, _ = launch(file, **NEEDED)
    viewers = {("rviz2",), ("robot_state_publisher",)}
    assert viewers & set(nodes) == (viewers if is_installed and screen else set())


def test_under_nav2_only_the_gate_and_the_page_command_the_robot():
    nodes, _ = launch("nav2", cmd_vel_topic="base/cmd_vel", view="true", our_servers="true")
    assert nodes["nav2_gate",]["remaps"]["cmd_vel"] == "base/cmd_vel"
    assert nodes["web_view",]["remaps"]["cmd_vel"] == "base/cmd_vel"
    remaps = list(nodes["waypoint_follower",]["remaps"].items())  # the first rule that fits is taken
    assert remaps.index(("waypoint_follower:cmd_vel", "cmd_vel_nav")) < remaps.index(
        ("cmd_vel", "base/cmd_vel")
    )


@pytest.mark.parametrize("file", ["localization", "navigation", "sim", "nxt", "umbmark", "bag", "nav2"])
def test_every_launch_file_takes_a_map_and_the_lasers_topics(file):
    nodes, _ = launch(file, map="flat.yaml", scan_topic="front/scan", map_topic="/floor", **NEEDED)
    localiser = nodes["landmark_ekf",]
    assert (localiser["remaps"]["scan"], localiser["remaps"]["map"]) == ("front/scan", "/floor")
    assert localiser["parameters"].get("map_file") == (None if file == "nav2" else "flat.yaml")
    assert (("map_server",) in nodes) == (file == "nav2")


@pytest.mark.parametrize(("namespace", "prefix"), [("", ""), ("robot", "/robot"), ("/robot/", "/robot")])
def test_nav2s_costmaps_get_the_full_names_of_the_lasers_topics(namespace, prefix):
    nodes, _ = launch("nav2", namespace=namespace, scan_topic="front/scan", map_topic="/floor")
    remaps = nodes["planner_server",]["remaps"]
    assert remaps["scan"] == remaps[f"{prefix}/scan"] == f"{prefix}/front/scan"
    assert remaps[f"{prefix}/map"] == "/floor"


def test_the_simulated_home_has_its_map_and_its_people_and_needs_no_landmarks():
    nodes, _ = launch("sim", scenario="home", **NEEDED)
    given = nodes["robot_simulator",]["parameters"]
    files = {name: Path(path).name for name, path in given.items() if name.endswith("_file")}
    assert files == {
        "map_file": "map.yaml",
        "people_file": "people.csv",
        "route_file": "route.csv",
        "walls_file": "walls.csv",
    }
    assert nodes["landmark_ekf",]["parameters"]["map_file"] == given["map_file"]
    assert ("scan_landmarks",) not in nodes
    assert ("scan_landmarks",) in launch("sim", scenario="room1", **NEEDED)[0]


def test_mapping_the_simulated_home_leaves_its_own_map_alone():
    given = launch("sim", scenario="home", mapping="true", **NEEDED)[0]["landmark_ekf",]["parameters"]
    assert given["mapping"] == given["match_scans"] == "true"
    assert not {"map_file", "route_file"} & set(given)


def test_start_serves_the_page_unless_told_not_to():
    assert ["web_view"] in plan("localization", ["robot_state_publisher:=false"]).processes


@pytest.mark.parametrize(
    ("word", "remedy"),
    [
        ("robot.yaml", "write --params robot.yaml"),
        ("landmark_file:=a.csv", "did you mean 'landmarks_file'?"),
        ("wheel_radius:=0.1", "write -p wheel_radius:=0.1"),
        ("view:=maybe", "give true or false"),
        ("rviz:=true", "needs 'ros2 launch odometry_ros localization.launch.xml'"),
    ],
)
def test_a_wrong_argument_gets_one_line(word, remedy, capsys):
    assert main(["start", "localization", "-p", "seed:=1", word]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert remedy in line
