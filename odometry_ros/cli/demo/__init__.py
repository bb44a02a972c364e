"""odometry-ros demo"""

import os
import random
import tempfile
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from odometry_ros import catalogue
from odometry_ros.catalogue.demo import DemoParameters
from odometry_ros.catalogue.landmark_ekf import LandmarkEkfParameters
from odometry_ros.cli.demo import umbmark
from odometry_ros.cli.demo.mistakes import make_mistake
from odometry_ros.cli.demo.tasks import TASKS, Result, Watched
from odometry_ros.cli.options import given_parameters, warn
from odometry_ros.cli.replay import replay
from odometry_ros.cli.results import Extras, check_verdict, output_names, print_verdict
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.problems import Problem
from odometry_ros.core.settings import FixSettings, load, path_of
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.formats.maps import read_landmarks_and_datum, write_landmarks
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.parameters import Parameters, read_parameters, write_parameters
from odometry_ros.formats.worlds import read_walls
from odometry_ros.inputs.recording import TopicChoice
from odometry_ros.reports.page import Headline
from odometry_ros.simulation.world import WorldSettings

if TYPE_CHECKING:
    from odometry_ros.nodes.demo import DemoRun

_ALWAYS = ("robot_simulator", "wheel_odometry", "landmark_ekf")
_INPUTS = ("landmarks_file", "line_file", "map_file", "people_file", "route_file", "walls_file")
_WORLD_FILES = {
    "landmarks_file": "landmarks.csv",
    "walls_file": "walls.csv",
    "people_file": "people.csv",
    "map_file": "map.yaml",
}
_OUTPUTS = ("run.mcap", "params.yaml", "landmarks.csv", "given_landmarks.csv")
_AS_FAST_AS_IT_GOES = 1000.0
_WATCHED_STEP = 0.05  # s; one for each frame of the page, so that a slow computer keeps up


def run(arguments: Namespace) -> None:
    out = arguments.out
    demo, parameters = _parameters(arguments)
    if demo.demo_brick and arguments.speed is not None:
        warn("--speed has no effect, because an emulated brick runs on wall time")
    with tempfile.TemporaryDirectory(prefix="nxt_") as private:
        values = _node_values(demo, parameters, Path(private, "brick"))
        task = TASKS[demo.demo_task](values["robot_simulator"])
        if arguments.view:
            task = Watched(task)
            _add_page(demo, parameters, values)
        for saver in values.keys() & {"landmark_ekf", "path_planner", "web_view"}:
            values[saver].setdefault("save_folder", str(out))
        named = (str(value) for node in values.values() for key, value in node.items() if key in _INPUTS)
        inputs = [*parameters.files(), *map(path_of, named)]
        if arguments.mistake:
            make_mistake(arguments.mistake, values, Path(private))
        landmarks_file = path_of(str(values["landmark_ekf"].get("landmarks_file", "")))
        datum = load(FixSettings, values["landmark_ekf"]).datum
        landmarks, datum = (
            read_landmarks_and_datum(landmarks_file, datum) if landmarks_file.name else ([], ())
        )
        if demo.demo_task == "umbmark":
            prepare_folder(out, umbmark.OUTPUTS, inputs)
            umbmark.run_umbmark(values, _drive, out, arguments.report)
            return
        prepare_folder(out, [*_OUTPUTS, *output_names(arguments.report)], inputs)
        step = max(demo.demo_step, _WATCHED_STEP if arguments.view else 0.0)
        scene = _drive(values, task.is_over, step, list(parameters.files()))
    # The recording has the odometry ready, so the wheels' parameters would have no effect on a replay.
    kept = {**values["landmark_ekf"], "use_sim_time": None}
    kept |= _on_the_made_map(scene.settings("landmark_ekf"))
    if kept.get("map_file"):
        kept["map_file"] = str(path_of(str(kept["map_file"])).resolve())
    result = task.result(scene)
    extras = _extras(Path(arguments.scenario).name, scene, result)
    with saving_results(out) as batch:
        bag = batch.scratch / "run.mcap"
        write_mcap(bag, scene.messages)
        copy = None
        if landmarks_file.name:
            # A run that maps has saved its own landmarks.csv.
            is_mapping = scene.settings("landmark_ekf").localizer.mapping
            copy = batch.guarded("given_landmarks.csv" if is_mapping else "landmarks.csv")
            write_landmarks(copy, landmarks, datum)
            kept["landmarks_file"] = str((out / copy.name).resolve())
        params = batch.guarded("params.yaml")
        write_parameters(params, kept, "With these, replay gives the track of the live run.")
        summary = replay(
            bag,
            out,
            read_parameters([params]),
            landmarks=copy,
            topics=TopicChoice({"imu": ""}),  # the recorded odometry holds the gyro already
            report=arguments.report,
            extras=extras,
            batch=batch,
        )
    contacts = scene.simulator.contacts
    could_touch = extras.walls or extras.people or contacts
    print(result.sentence + (f" Contacts: {contacts}." if could_touch else ""))
    if summary["verdict"] != "failed":
        print(f"Odometry alone would have been {100 * summary['dead_reckoning_final_error']:.0f} cm off.")
    print_verdict(summary)
    print("Wrote", out / ("report.html" if arguments.report else "summary.json"))
    if result.failure:
        raise JobError(result.failure)
    check_verdict(summary, out / "run.mcap", arguments.strict)


def _extras(scenario: str, scene: "DemoRun", result: Result) -> Extras:
    """Return what the summary and the report say about the drive."""
    walls = read_walls(scene.settings("robot_simulator").walls)
    walks = scene.simulator.walks
    touched = "with walls or people" if walks else "with walls"
    contacts = [Headline("Contacts", str(scene.simulator.contacts), touched)] if walls or walks else []
    title = f"Demo: {scenario}"
    figures = {"contacts": scene.simulator.contacts, **result.summary}
    remedy = "Mend any problem above. Otherwise check that the robot can follow the route or the line."
    failures = [Problem("not_arrived", f"{result.failure.capitalize()}.", remedy)] if result.failure else []
    return Extras(title, figures, [*result.headlines, *contacts], result.plans, walls, failures, walks)


def _parameters(arguments: Namespace) -> tuple[DemoParameters, Parameters]:
    """The scenario's, then the user's."""
    built_in = Path(str(resources.files("odometry_ros.simulation") / "scenarios"))
    folders = (built_in / arguments.scenario, Path(arguments.scenario))
    folder = next((each for each in folders if (each / "scenario.yaml").is_file()), None)
    if folder is None:
        names = ", ".join(sorted(each.parent.name for each in built_in.glob("*/scenario.yaml")))
        raise InputError(
            f"there is no scenario '{arguments.scenario}'; give {names}, or a folder with scenario.yaml"
        )
    flags = {name: value for name in ("seed", "speed") if (value := getattr(arguments, name)) is not None}
    scenario = read_parameters([folder / "scenario.yaml"])
    users = given_parameters(arguments, *_ALWAYS)
    demo = load(DemoParameters, scenario.then(users).of("demo"))
    files = {**_WORLD_FILES, **TASKS[demo.demo_task].files}
    if load(LandmarkEkfParameters, scenario.then(users).of("landmark_ekf")).localizer.mapping:
        del files["map_file"]  # the scenario's own map must not be written over
        if (folder / "mapping.yaml").is_file():
            scenario = scenario.then(read_parameters([folder / "mapping.yaml"]))
            files["route_file"] = "mapping_route.csv"
    found = {name: str(folder / file) for name, file in files.items() if (folder / file).is_file()}
    defaults = Parameters.from_values({**found, "speed": 1.0 if arguments.view else _AS_FAST_AS_IT_GOES})
    return demo, defaults.then(scenario).then(users).then(Parameters.from_values(flags))


def _on_the_made_map(settings: LandmarkEkfParameters) -> dict[str, object]:
    """A replay makes no occupancy map. So it gets these parameters, to use the one that the run has saved."""
    if not (settings.localizer.mapping and settings.localizer.match_scans):
        return {}
    if not settings.saved_map.exists():
        return {"mapping": False, "match_scans": False, "map_file": None}
    return {"mapping": False, "map_file": str(settings.saved_map)}


def _node_values(demo: DemoParameters, parameters: Parameters, link: Path) -> dict[str, dict[str, object]]:
    """Return each node's parameters, in the order of starting.

    No parameter can point the driver at a real brick.
    """
    nodes = [*_ALWAYS, *TASKS[demo.demo_task].nodes, *(["nxt_driver"] if demo.demo_brick else [])]
    world = load(WorldSettings, parameters.of("robot_simulator"))
    matches_scans = load(LandmarkEkfParameters, parameters.of("landmark_ekf")).localizer.match_scans
    has_shapes = world.walls.walls_file or world.walls.post_radius
    if has_shapes and not (world.sensor.sensor_range or matches_scans):
        nodes.append("scan_landmarks")
    fixed = {
        "brick_link": str(link) if demo.demo_brick else "",
        "device": str(link),
        "ticks_per_revolution": 0,
    }
    clock = {"use_sim_time": not demo.demo_brick}
    return {node: catalogue.checked(node, parameters.of(node) | fixed) | clock for node in nodes}


def _add_page(demo: DemoParameters, parameters: Parameters, values: dict[str, dict[str, object]]) -> None:
    if demo.demo_task == "umbmark":
        raise InputError("--view cannot show UMBmark, which starts the nodes twice; leave it out")
    values["web_view"] = catalogue.checked("web_view", parameters.of("web_view"))
    values["web_view"]["use_sim_time"] = not demo.demo_brick


def _drive(
    values: dict[str, dict[str, object]],
    is_over: Callable[["DemoRun"], bool],
    step: float = 0.0,
    files: Sequence[Path] = (),
) -> "DemoRun":
    _keep_to_ourselves()
    from odometry_ros.nodes.demo import drive  # ROS reads its environment as it loads

    with tqdm(
        desc="Driving",
        bar_format="{desc}: {n:.0f} simulated seconds",
        disable="web_view" in values or None,
        leave=False,
    ) as bar:

        def watch(scene: "DemoRun") -> bool:
            bar.update(scene.seconds - bar.n)
            return is_over(scene)

        return drive(values, watch, step, _invite, files)


def _invite(address: str) -> None:
    print(
        f"Open this address in a browser. The robot then sets off. Ctrl-C ends the run.\n{address}",
        flush=True,
    )


def _keep_to_ourselves() -> None:
    """Off the network, and out of the default domain, where a real robot may be listening."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(215, 232)))
