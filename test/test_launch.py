"""Everything that the launch files and configs name exists. With ros2 present, they are run too."""

import importlib
import os
import re
import runpy
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import pytest
import yaml

from odometry_ros import catalogue
from odometry_ros.core.settings import load

ROOT = Path(__file__).resolve().parents[1]
LAUNCH_FILES = sorted(ROOT.glob("launch/*.launch.xml"))
CONFIGS = sorted(ROOT.glob("config/*.yaml"))
SCENARIOS = sorted(ROOT.glob("odometry_ros/simulation/scenarios/*/scenario.yaml"))
SHARE = "$(find-pkg-share odometry_ros)"
OTHER_EXECUTABLES = {("rviz2", "rviz2"), ("robot_state_publisher", "robot_state_publisher")}

# What Humble, the oldest supported release, can parse.
ATTRIBUTES = {
    "launch": "",
    "arg": "name default description value",
    "executable": "name cmd output",
    "group": "scoped",
    "include": "file",
    "let": "name value",
    "log": "message",
    "node": "pkg exec name args output respawn respawn_delay",
    "param": "name value type",
    "push-ros-namespace": "namespace",
    "remap": "from to",
    "set_parameter": "name value",
    "set_parameters_from_file": "filename",
    "set_remap": "from to",
}
SUBSTITUTIONS = {"command", "env", "eval", "find-pkg-share", "var"}

each_launch_file = pytest.mark.parametrize("file", LAUNCH_FILES, ids=lambda file: file.name)
needs_ros2 = pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed")


@pytest.fixture(scope="module")
def metadata():
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        setuptools = mock.Mock(**{"find_packages.return_value": []})
        patch.setitem(sys.modules, "setuptools", setuptools)
        runpy.run_path("setup.py")
    return setuptools.setup.call_args.kwargs


@pytest.fixture(scope="module")
def prefix(metadata, tmp_path_factory):
    """The checkout, laid out as setup.py asks colcon to install it."""
    prefix = tmp_path_factory.mktemp("install")
    for folder, files in metadata["data_files"]:
        (prefix / folder).mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copy(ROOT / file, prefix / folder)
    (prefix / "lib/odometry_ros").mkdir(parents=True)
    for entry in metadata["entry_points"]["console_scripts"]:
        name, module, function = re.split(" = |:", entry)
        script = prefix / "lib/odometry_ros" / name
        script.write_text(f"#!{sys.executable}\nimport {module}\nraise SystemExit({module}.{function}())\n")
        script.chmod(0o755)
    return prefix


def elements(file):
    """Every element in order of execution, through includes."""
    for element in ElementTree.parse(file).iter():
        yield element
        if element.tag == "include":
            yield from (child for child in element)
            yield from elements(element.get("file").replace(SHARE, str(ROOT)))


def tagged(file, tag):
    return [element for element in elements(file) if element.tag == tag]


def variables(element):
    return set(re.findall(r"\$\(var (\w+)\)", " ".join(element.attrib.values())))


def arguments(file):
    declarations = [arg for arg in tagged(file, "arg") if "value" not in arg.attrib]
    return {arg.get("name"): arg for arg in reversed(declarations)}


def values_in(config):
    sections = yaml.safe_load(config.read_text()).values()
    return {name: value for section in sections for name, value in section["ros__parameters"].items()}


def test_the_four_launch_files_exist():
    assert {file.name.split(".")[0] for file in LAUNCH_FILES} >= {"bag", "localization", "navigation", "sim"}


@pytest.mark.parametrize("name", ["localization", "navigation", "umbmark", "nav2"])
def test_a_launch_file_for_any_robot_takes_its_topics(name):
    taken = arguments(ROOT / f"launch/{name}.launch.xml")
    assert set(taken) >= {"odom_topic", "cmd_vel_topic", "enable_stamped_cmd_vel"}


@each_launch_file
def test_humble_can_parse_it(file):
    for element in elements(file):
        assert set(element.attrib) <= {"if", "unless", *ATTRIBUTES[element.tag].split()}
        assert set(re.findall(r"\$\(([\w-]+)", " ".join(element.attrib.values()))) <= SUBSTITUTIONS


@each_launch_file
def test_variables_are_set_before_use_and_all_are_used(file):
    defined, used = set(), set()
    for element in elements(file):
        assert variables(element) <= defined, element.attrib
        used |= variables(element)
        if element.tag in ("arg", "let"):
            defined.add(element.get("name"))
    assert set(arguments(file)) <= used


@each_launch_file
def test_arguments_are_described_and_documented(file):
    manual = (ROOT / "docs/launch.md").read_text()
    for name, declaration in arguments(file).items():
        assert declaration.get("description"), name
        assert f"`{name}`" in manual


@each_launch_file
def test_executables_are_installed(file, prefix):
    dependencies = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    for node in tagged(file, "node"):
        package, executable = node.get("pkg"), node.get("exec")
        if package.startswith("nav2_"):  # optional, so that installing this package does not pull in Nav2
            assert file.name == "nav2.launch.xml"
            continue
        if package != "odometry_ros":
            assert (package, executable) in OTHER_EXECUTABLES and package in dependencies
            continue
        assert (prefix / "lib/odometry_ros" / executable).exists()
        if executable == "odometry-ros":
            command, *names = node.get("args").split()
            assert command == "nodes" and set(names) <= set(catalogue.NODES)


def test_every_node_has_an_executable(prefix):
    assert {file.name for file in (prefix / "lib/odometry_ros").iterdir()} == {
        "odometry-ros",
        *catalogue.NODES,
    }


@each_launch_file
def test_named_files_are_installed(file, prefix):
    defaults = arguments(file)
    for element in elements(file):
        for text in element.attrib.values():
            if text.startswith("$(var scenario_folder)"):
                text = re.sub(r"\$\(var (\w+)\)", lambda match: defaults[match[1]].get("default"), text)
            if text.startswith(SHARE):
                assert Path(text.replace(SHARE, str(prefix / "share/odometry_ros"))).exists()


@each_launch_file
def test_parameters_are_known_and_defaults_leave_the_users_file_alone(file):
    forwarded = {arg.get("value") for arg in tagged(file, "arg") if arg.get("name") == "parameter"}
    fixed = {element.get("name") for element in tagged(file, "set_parameter")} - {"$(var parameter)"}
    trees = {"default_nav_to_pose_bt_xml", "default_nav_through_poses_bt_xml"}  # Nav2's
    assert forwarded | fixed <= catalogue.known_names() | trees
    given_as = {"map_file": "map"}
    assert {arguments(file)[given_as.get(name, name)].get("default") for name in forwarded} == {""}


@pytest.mark.parametrize("config", CONFIGS + SCENARIOS, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_every_node_accepts_the_config(config):
    values = values_in(config)
    assert set(values) <= catalogue.known_names()
    two_wheeled = values.get("drive", "differential") == "differential" and "skid" not in config.name
    for node in [node for node in catalogue.NODES if two_wheeled or node != "nxt_driver"]:
        module = importlib.import_module(f"odometry_ros.catalogue.{node}")
        load(getattr(module, catalogue.class_name(node) + "Parameters"), values)
    for name, value in values.items():
        if isinstance(value, list):
            assert len({type(item) for item in value}) == 1, f"ROS refuses the mixed or empty list {name}"


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda file: file.parent.name)
def test_scenarios_are_installed_whole(scenario, prefix):
    installed = {
        file.name for file in (prefix / "share/odometry_ros/scenarios" / scenario.parent.name).iterdir()
    }
    assert installed == {file.name for file in scenario.parent.iterdir()} >= {"scenario.yaml", "route.csv"}


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda file: file.parent.name)
def test_a_scenario_states_its_sensors_mount_because_pip_installs_no_tf(scenario):
    has_sensor = any(scenario.with_name(name).exists() for name in ("landmarks.csv", "walls.csv"))
    assert "sensor_pose" in values_in(scenario) or not has_sensor


def test_the_model_has_the_geometry_of_the_nxt_config():
    values = values_in(ROOT / "config/nxt.yaml")
    model = ElementTree.parse(ROOT / "config/nxt.urdf")
    for name, side in zip(values["wheel_joints"], (1, -1), strict=True):
        joint = model.find(f"joint[@name='{name}']")
        position = [float(word) for word in joint.find("origin").get("xyz").split()]
        assert position == pytest.approx([0, side * values["wheel_separation"] / 2, values["wheel_radius"]])
        assert joint.find("parent").get("link") == "base_link"


def test_the_manifest_agrees_with_setup_py(metadata):
    manifest = ElementTree.parse(ROOT / "package.xml")
    for field in ("name", "version", "description", "license", "maintainer"):
        assert manifest.findtext(field) == metadata[field]


def test_the_manifest_has_the_plugin_that_humble_needs_to_play_mcap():
    dependencies = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    assert "rosbag2_storage_mcap" in dependencies


def test_the_ros_extra_has_the_versions_that_run_installs(metadata):
    pins = (ROOT / "tools/ros_wheels/kilted.txt").read_text().splitlines()
    assert {re.sub(r"\[.*\]", "", each) for each in metadata["extras_require"]["ros"]} <= set(pins)


@pytest.fixture
def environment(prefix, tmp_path):
    def ahead(variable, folder):
        return os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))

    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    return os.environ | {
        "AMENT_PREFIX_PATH": ahead("AMENT_PREFIX_PATH", prefix),
        "PYTHONPATH": ahead("PYTHONPATH", ROOT),
        "ROS_DOMAIN_ID": str(10 + (os.getppid() + worker) % 10),
        "ROS_HOME": str(tmp_path),
        "DISPLAY": "",
        "WAYLAND_DISPLAY": "",
    }


@contextmanager
def launched(environment, *words):
    command = ["ros2", "launch", "odometry_ros", *words]
    with (
        tempfile.TemporaryDirectory() as folder,  # a map that is being made is saved there at the end
        subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, start_new_session=True
        ) as launch,
    ):
        try:
            yield
        finally:
            launch.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                launch.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(launch.pid, signal.SIGKILL)
    assert launch.returncode == 0


def ros2(environment, *words):
    result = subprocess.run(["ros2", *words], env=environment, capture_output=True, text=True, timeout=90)
    return result.stdout + result.stderr


@needs_ros2
@each_launch_file
def test_ros2_launch_lists_the_arguments(file, environment):
    listing = ros2(environment, "launch", "--show-args", "odometry_ros", file.name)
    assert set(re.findall(r"^ +'(\w+)':", listing, re.MULTILINE)) == set(arguments(file))


@needs_ros2
def test_ros2_launch_names_a_missing_parameter_file(environment):
    output = ros2(
        environment, "launch", "odometry_ros", "localization.launch.xml", "params_file:=absent.yaml"
    )
    assert "No such file or directory: 'absent.yaml'" in output and "Traceback" not in output


@needs_ros2
@pytest.mark.parametrize(
    "options", [[], ["single_process:=true", "smooth:=false"]], ids=["default", "strict"]
)
def test_ros2_launch_drives_the_simulator_in_a_namespace(options, environment):
    with launched(environment, "sim.launch.xml", "namespace:=robot", *options):
        moving = "abs(m.twist.twist.linear.x) > 0.05"
        echo = ["topic", "echo", "--no-daemon", "--once", "--filter", moving]
        assert "frame_id: map" in ros2(environment, *echo, "/robot/ground_truth", "nav_msgs/msg/Odometry")


@needs_ros2
def test_ros2_launch_loads_a_map_on_a_robot_with_no_screen(environment):
    home = ROOT / "odometry_ros/simulation/scenarios/home/map.yaml"
    with launched(environment, "navigation.launch.xml", f"map:={home}"):
        latched = ["--qos-reliability", "reliable", "--qos-durability", "transient_local"]
        echo = ["topic", "echo", "--no-daemon", "--once", "--no-arr", *latched]
        assert "frame_id: map" in ros2(environment, *echo, "/map", "nav_msgs/msg/OccupancyGrid")


@needs_ros2
def test_ros2_launch_bridges_tag_frames_in_a_namespace(environment):
    tag = "{header: {frame_id: eye}, child_frame_id: 'tag36h11:7', transform: {translation: {z: 2.0}}}"
    send = ["ros2", "topic", "pub", "-r", "5", "/robot/tf", "tf2_msgs/msg/TFMessage", f"transforms: [{tag}]"]
    with (
        launched(environment, "localization.launch.xml", "namespace:=robot", "detector_topic:=/tf"),
        subprocess.Popen(send, env=environment, stdout=subprocess.DEVNULL) as detector,
    ):
        try:
            echo = [
                "topic",
                "echo",
                "--no-daemon",
                "--once",
                "/robot/landmarks",
                "sensor_msgs/msg/PointCloud2",
            ]
            assert "frame_id: eye" in ros2(environment, *echo)
        finally:
            detector.terminate()


@needs_ros2
def test_ros2_launch_drives_an_emulated_nxt_on_odometry_alone(environment, tmp_path):
    (tmp_path / "bare.yaml").write_text('/**:\n  ros__parameters:\n    landmarks_file: ""\n')
    (tmp_path / "route.csv").write_text("x,y\n0,0\n0.3,0\n")
    files = f"params_file:={tmp_path}/bare.yaml", f"route_file:={tmp_path}/route.csv"

    def heard(topic, kind, condition):
        echo = ["topic", "echo", "--no-daemon", "--once", "--qos-reliability", "reliable"]
        latched = ["--qos-durability", "transient_local"] if kind == "std_msgs/msg/String" else []
        return "---" in ros2(environment, *echo, *latched, "--filter", condition, topic, kind)

    with launched(environment, "nxt.launch.xml", "emulate:=true", *files):
        assert heard("/waypoint_follower/status", "std_msgs/msg/String", "m.data == 'arrived'")
        assert heard("/localization_status", "std_msgs/msg/String", "m.data == 'dead_reckoning'")
        assert heard("/ground_truth", "nav_msgs/msg/Odometry", "abs(m.pose.pose.position.x - 0.3) < 0.03")


def arguments_given_to_nav2(environment, tmp_path, *words):
    """By executable. In the place of each of Nav2's programs stands a script that notes its arguments."""
    index, notes = tmp_path / "share/ament_index/resource_index/packages", tmp_path / "notes"
    for folder in (index, notes):
        folder.mkdir(parents=True)
    for node in tagged(ROOT / "launch/include/nav2_nodes.launch.xml", "node"):
        (index / node.get("pkg")).touch()
        script = tmp_path / "lib" / node.get("pkg") / node.get("exec")
        script.parent.mkdir(parents=True)
        script.write_text(f'#!/bin/sh\necho "$@" >{script}.note; mv {script}.note {notes / script.name}\n')
        script.chmod(0o755)
    environment["AMENT_PREFIX_PATH"] = f"{tmp_path}{os.pathsep}{environment['AMENT_PREFIX_PATH']}"
    with launched(environment, "nav2.launch.xml", *words):
        echo = ["topic", "echo", "--no-daemon", "--once", "--filter", "'ekf' in m.status[0].name"]
        assert "landmark_ekf" in ros2(
            environment, *echo, "/diagnostics", "diagnostic_msgs/msg/DiagnosticArray"
        )
    return {file.name: file.read_text() for file in notes.iterdir()}


@needs_ros2
@pytest.mark.parametrize(("distro", "variant"), [("jazzy", "_jazzy"), ("kilted", ""), ("lyrical", "")])
def test_ros2_launch_takes_the_distros_trees_and_settings(distro, variant, environment, tmp_path):
    given = arguments_given_to_nav2(environment | {"ROS_DISTRO": distro}, tmp_path, "our_servers:=true")
    trees = re.findall(r"config/nav2/(\w+)\.xml", given["bt_navigator"])
    assert trees == [f"to_pose{variant}", f"through_poses{variant}"]
    assert ("lyrical.yaml" in given["bt_navigator"]) == (distro == "lyrical")


@needs_ros2
@pytest.mark.parametrize("lidar", [True, False])
@pytest.mark.parametrize("base", ["", "base/"])
def test_ros2_launch_wires_nav2_to_the_robot(lidar, base, environment, tmp_path):
    odom, cmd_vel = f"{base}odom", f"{base}cmd_vel"
    told = [f"odom_topic:={odom}", f"cmd_vel_topic:={cmd_vel}", "enable_stamped_cmd_vel:=true"]
    given = arguments_given_to_nav2(environment, tmp_path, f"lidar:={lidar}", *(told if base else []))
    for words in given.values():
        assert f"odom:={odom}" in words.split()
        assert ("enable_stamped_cmd_vel:=True" in words.partition("base.yaml")[2]) == bool(base)
    remaps = {name: set(re.findall(r"\bcmd_vel\w*:=\S+", words)) for name, words in given.items()}
    inward = {"cmd_vel:=cmd_vel_nav"}
    assert remaps["controller_server"] == remaps["behavior_server"] == inward
    outward = "cmd_vel_smoothed:=" + ("cmd_vel_smoothed" if lidar else "cmd_vel_ungated")
    assert remaps["velocity_smoother"] == {*inward, outward}
    assert remaps.get("collision_monitor") == ({"cmd_vel:=cmd_vel_ungated"} if lidar else None)
