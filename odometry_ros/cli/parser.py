"""The command line's grammar. It imports nothing heavy, so that --help is instant."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from odometry_ros.catalogue import NODES
from odometry_ros.core.errors import InputError
from odometry_ros.inputs.sources import SOURCES

MISTAKES = (
    "sensor_mount",
    "map_mirrored",
    "map_scale",
    "landmark_moved",
    "ids_swapped",
    "odometry_sign",
    "odometry_scale",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def parse(words: Sequence[str]) -> argparse.Namespace:
    words = list(words)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    parser = _parser()
    arguments, others = parser.parse_known_args(words[:split])
    if arguments.command == "start" and not any(word.startswith("-") for word in others):
        arguments.words += others  # argparse takes only those that stand before the first option
    elif others:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    arguments.ros_arguments = words[split:]
    if arguments.command not in ("nodes", "start") and set(arguments.ros_arguments) - {"--ros-args"}:
        raise InputError(f"'{arguments.command}' takes no --ros-args; give -p NAME:=VALUE or --params FILE")
    return arguments


def _subcommands(parser: argparse.ArgumentParser, kind: str) -> Callable[[str, str], argparse.ArgumentParser]:
    """A function that adds one, given its name and its job. `calibrate fit` is the module calibrate.fit."""
    choices = parser.add_subparsers(dest=kind, required=True, metavar=kind.upper())

    def add(name: str, job: str) -> argparse.ArgumentParser:
        command = choices.add_parser(name, help=job, description=job, allow_abbrev=False)
        command.set_defaults(module=".".join(command.prog.split()[1:]))
        return command

    return add


def _parser() -> _Parser:
    parser = _Parser(prog="odometry-ros", description="Tell a wheeled robot where it is, and drive it there.")
    command = _subcommands(parser, "command")
    demo = command("demo", "Drive a simulated, badly built robot with the real nodes.")
    demo.add_argument("--scenario", default="default", metavar="NAME", help="a built-in name, or a folder")
    demo.add_argument("--seed", type=int, metavar="N", help="seed of the simulated noise")
    demo.add_argument("--speed", type=float, metavar="X", help="simulated seconds per real second, at most")
    demo.add_argument(
        "--mistake", choices=MISTAKES, metavar="CODE", help=f"set the robot up wrongly: {', '.join(MISTAKES)}"
    )
    demo.add_argument("--view", action="store_true", help="watch and steer on the live page, until Ctrl-C")
    _add_job_options(demo, "demo")

    start = command("start", "Start localization or navigation on a robot, with the live page.")
    start.add_argument("job", choices=("localization", "navigation"), help="navigation also drives to goals")
    start.add_argument(
        "words",
        nargs="*",
        default=[],
        metavar="NAME:=VALUE",
        help="an argument of the launch file, such as wheel_odometry:=false or landmarks_file:=landmarks.csv",
    )
    _add_settings_options(start)

    nodes = command("nodes", "Run the named nodes in one process. ROS's options follow --ros-args.")
    nodes.add_argument("names", nargs="+", choices=NODES, metavar="NAME", help=", ".join(NODES))
    _add_settings_options(nodes)

    replay = command("replay", "Run odometry and localiser on a recording, with no ROS.")
    _add_recording_options(replay)
    replay.add_argument("--landmarks", type=Path, metavar="FILE", help="the landmark map")
    replay.add_argument("--smooth", action="store_true", help="the best track in hindsight")
    _add_job_options(replay, "replay")

    tune = command("tune", "Learn noise, delays and scales from a recording. It needs no truth.")
    _add_recording_options(tune)
    tune.add_argument("--landmarks", type=Path, metavar="FILE", help="the landmark map")
    _add_job_options(tune, "tune")

    for matching in (replay, tune):
        matching.add_argument(
            "--map", type=Path, metavar="FILE", help="a map_server YAML file to match the scans to"
        )

    mapping = command("map", "Make a map from a recording: an occupancy map from scans, and a landmark map.")
    _add_recording_options(mapping)
    _add_job_options(mapping, "map")

    for judged in (demo, replay, mapping):
        judged.add_argument("--strict", action="store_true", help="exit with 1 unless the verdict is good")

    smooth = command("smooth", "Smooth a route.")
    smooth.add_argument("route", type=Path, metavar="ROUTE", help="a CSV file with x, y and optional yaw")
    _add_job_options(smooth, "smooth")

    plan = command("plan", "Plan a path round the obstacles of a map.")
    plan.add_argument("map", type=Path, metavar="MAP", help="a map_server YAML file")
    for end in ("--start", "--goal"):
        plan.add_argument(end, type=float, nargs=2, required=True, metavar=("X", "Y"), help="in metres")
    _add_job_options(plan, "plan")

    tags = command("tags", "Write a PDF of tags to print. -p sets their tag_size and tag_family.")
    tags.add_argument("--first", type=int, default=0, metavar="ID", help="the first id (%(default)s)")
    tags.add_argument("--count", type=int, default=8, metavar="N", help="how many tags (%(default)s)")
    tags.add_argument("--paper", choices=("a4", "letter", "a3"), default="a4", help="(%(default)s)")
    _add_job_options(tags, "tags", report=False)

    _add_calibration_methods(command("calibrate", "Find the wheels' true geometry."))
    _add_nxt_actions(command("nxt", "Test the connection to a LEGO NXT, or emulate one."))
    return parser


def _add_calibration_methods(parser: argparse.ArgumentParser) -> None:
    method = _subcommands(parser, "method")
    fit = method("fit", "Fit the wheel geometry and its noise to recordings with a known true path.")
    fit.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="a bag or a log folder")
    fit.add_argument(
        "--truth",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="t,x,y,yaw; once for each INPUT",
    )
    _add_topic_options(fit, calibrating=True)
    _add_job_options(fit, "fit")

    umbmark = method("umbmark", "Correct a differential drive from squares driven both ways round.")
    umbmark.add_argument(
        "inputs", nargs="+", type=Path, metavar="FILE", help="return errors, or one run recorded with truth"
    )
    umbmark.add_argument("--side", type=float, required=True, metavar="L", help="the square's side in metres")
    umbmark.add_argument(
        "--formulas", choices=("x", "y", "mean"), default="x", help="which errors to use (%(default)s)"
    )
    umbmark.add_argument(
        "--straight", nargs=2, type=float, metavar=("TRUE", "ODOMETRY"), help="a straight run's two lengths"
    )
    umbmark.add_argument("--bumps", nargs="+", type=Path, default=[], metavar="FILE", help="runs over bumps")
    _add_topic_options(umbmark, calibrating=True)
    _add_job_options(umbmark, "umbmark")


def _add_nxt_actions(parser: argparse.ArgumentParser) -> None:
    action = _subcommands(parser, "action")
    check = action("check", "Connect to a brick, and show its firmware, battery, round trip and encoders.")
    check.add_argument("--turn", choices=("left", "right"), help="roll this wheel half a turn forwards")
    check.add_argument(
        "--seconds", type=float, default=10.0, metavar="S", help="how long to show the encoders (%(default)g)"
    )
    _add_settings_options(check)

    emulate = action("emulate", "Be a brick on a pty, in front of a simulated robot.")
    emulate.add_argument("--link", type=Path, metavar="PATH", help="where to put a symbolic link to the pty")
    _add_settings_options(emulate)


def _add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="a bag or a log folder")
    _add_topic_options(parser)
    parser.add_argument(
        "--msg",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="a message package's source folder",
    )


def _add_topic_options(parser: argparse.ArgumentParser, calibrating: bool = False) -> None:
    for source in SOURCES:
        if not source.from_user and (source.calibrates or not calibrating):
            about = f"a bag's topic of {source.name}: {source.type_names}"
            parser.add_argument(
                f"--{source.name}-topic", dest=f"{source.name}_topic", metavar="TOPIC", help=about
            )


def _add_settings_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params", type=Path, action="append", default=[], metavar="FILE", help="a ROS parameter file"
    )
    parser.add_argument(
        "-p", dest="overrides", action="append", default=[], metavar="NAME:=VALUE", help="one parameter"
    )


def _add_job_options(parser: argparse.ArgumentParser, name: str, report: bool = True) -> None:
    _add_settings_options(parser)
    parser.add_argument(
        "--out", type=Path, default=Path("out", name), metavar="DIR", help="where to write (%(default)s)"
    )
    if report:
        parser.add_argument("--no-report", dest="report", action="store_false", help="skip report.html")
