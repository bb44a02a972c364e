"""odometry-ros plan"""

import math
from argparse import Namespace

import numpy as np

from odometry_ros.catalogue.path_planner import PathPlannerParameters
from odometry_ros.cli.options import given_parameters, print_headlines, with_report
from odometry_ros.core.errors import InputError, JobError
from odometry_ros.core.geometry import Pose
from odometry_ros.core.settings import load
from odometry_ros.formats.occupancy import read_map
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.tables.routes import write_route
from odometry_ros.mapping.grid import Grid
from odometry_ros.navigation.legs import with_headings
from odometry_ros.navigation.planning.planner import PlannerSettings, plan
from odometry_ros.navigation.planning.search import finish
from odometry_ros.reports.page import write_page
from odometry_ros.reports.plan_page import plan_figures, plan_page


def run(arguments: Namespace) -> None:
    parameters, out = given_parameters(arguments, "path_planner"), arguments.out
    settings = load(PathPlannerParameters, parameters.of("path_planner"))
    grid, image = read_map(arguments.map)
    start, goal = (on_the_map(grid, f"--{name}", *getattr(arguments, name)) for name in ("start", "goal"))
    names = with_report(arguments.report, "path.csv")
    prepare_folder(out, names, [arguments.map, image, *parameters.files()])
    path: list[Pose] = []
    failure = ""
    try:
        path = planned_path(grid, start, goal, settings)
        write_route(out / "path.csv", path)
    except JobError as error:
        failure = str(error)
    if arguments.report:
        page = plan_page(arguments.map.name, grid, (start, goal), path, settings, failure)
        write_page(out / "report.html", page)
    if failure:
        raise JobError(f"{arguments.map}: {failure}")
    print_headlines(plan_figures(grid, path, settings))
    print("Wrote", " and ".join(str(out / name) for name in names))


def planned_path(grid: Grid, start: complex, goal: complex, settings: PlannerSettings) -> list[Pose]:
    corners = finish(plan(grid, start, goal, settings))
    return with_headings([Pose(point.real, point.imag, math.nan) for point in corners])


def on_the_map(grid: Grid, name: str, x: float, y: float) -> complex:
    if math.isfinite(x + y) and grid.locate(grid.to_cells(np.array(complex(x, y))))[2]:
        return complex(x, y)
    corners = grid.corners()
    spans = (f"{axis.min():g} to {axis.max():g}" for axis in (corners.real, corners.imag))
    raise InputError(f"{name} {x:g} {y:g} is off the map; give x from {' and y from '.join(spans)} m")
