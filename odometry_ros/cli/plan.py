"""odometry-ros plan"""

from argparse import Namespace

from odometry_ros.catalogue.path_planner import PathPlannerParameters
from odometry_ros.cli.options import given_parameters, print_headlines, with_report
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.settings import load
from odometry_ros.formats.occupancy import read_map
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.tables.routes import write_route
from odometry_ros.offline.planning import on_the_map, planned_path
from odometry_ros.reports.page import write_page
from odometry_ros.reports.plan_page import plan_figures, plan_page


def run(arguments: Namespace) -> None:
    parameters = given_parameters(arguments, "path_planner")
    out = arguments.out
    settings = load(PathPlannerParameters, parameters.of("path_planner"))
    grid, image = read_map(arguments.map)
    start, goal = (on_the_map(grid, f"--{name}", *getattr(arguments, name)) for name in ("start", "goal"))
    names = with_report(arguments.report, "path.csv")
    prepare_folder(out, names, [arguments.map, image, *parameters.files()])
    path: list[Pose] = []
    failure = ""
    try:
        path = planned_path(grid, start, goal, settings)
    except JobError as error:
        failure = str(error)
    with saving_results(out) as batch:
        if not failure:
            write_route(batch.guarded("path.csv"), path)
        if arguments.report:
            page = plan_page(arguments.map.name, grid, (start, goal), path, settings, failure)
            write_page(batch.scratch / "report.html", page)
    if failure:
        raise JobError(f"{arguments.map}: {failure}")
    print_headlines(plan_figures(grid, path, settings))
    print("Wrote", " and ".join(str(out / name) for name in names))
