"""odometry-ros smooth"""

from argparse import Namespace

from odometry_ros.catalogue.path_smoother import PathSmootherParameters
from odometry_ros.cli.options import given_parameters, print_headlines, with_report
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import DatumSettings, entries, load
from odometry_ros.formats.outputs import prepare_folder
from odometry_ros.formats.tables.routes import read_route, write_route
from odometry_ros.navigation.planning.smoothing import smooth
from odometry_ros.reports.page import write_page
from odometry_ros.reports.route_page import route_figures, route_page


def run(arguments: Namespace) -> None:
    parameters = given_parameters(arguments, "path_smoother")
    settings = load(PathSmootherParameters, parameters.of("path_smoother"))
    datum = load(DatumSettings, parameters.of("landmark_ekf") | parameters.of("path_planner")).datum
    route = read_route(arguments.route, datum)
    out = arguments.out
    try:
        path = smooth(route, settings)
    except InputError as error:
        raise InputError(f"{arguments.route}: {error}") from None
    names = with_report(arguments.report, "path.csv")
    prepare_folder(out, names, [arguments.route, *parameters.files()])
    with saving_results(out) as batch:
        write_route(batch.guarded("path.csv"), path)
        if arguments.report:
            values = ", ".join(
                f"{name} {str(value).lower()} {rule.unit}".strip() for name, value, rule in entries(settings)
            )
            write_page(
                batch.scratch / "report.html",
                route_page(arguments.route.name, route, path, f"With {values}."),
            )
    print_headlines(route_figures(route, path))
    print("Wrote", " and ".join(str(out / name) for name in names))
