"""The report of a smoothed route."""

from collections.abc import Sequence

from odometry_ros.core.geometry import Pose
from odometry_ros.offline.metrics import travelled
from odometry_ros.offline.path_metrics import largest_deviation, sharpest_corner
from odometry_ros.reports.page import Headline, Page, Picture, Section, length_text


def route_figures(route: Sequence[Pose], path: Sequence[Pose]) -> list[Headline]:
    deviation = largest_deviation(route, path)
    corner = sharpest_corner(path)
    return [
        Headline("Length", length_text(travelled(path)), f"the route's is {length_text(travelled(route))}"),
        Headline("Largest deviation", length_text(deviation), "of a route point from the path"),
        Headline("Sharpest corner", f"{corner:.0f}°", f"the route's is {sharpest_corner(route):.0f}°"),
        Headline("Poses", f"{len(path):,}", f"the route has {len(route):,}"),
    ]


def route_page(name: str, route: Sequence[Pose], path: Sequence[Pose], settings: str) -> Page:
    from odometry_ros.reports.track_plots import route_figure  # matplotlib is slow to load

    text = (
        "The ends, reversals and turns on the spot stay as given. The arrows are the first and last heading."
    )
    picture = Picture(route_figure(route, path), "The route and the smoothed path, seen from above")
    sections = [Section("Path", [picture, text])]
    return Page(f"Smoothing of {name}", settings, route_figures(route, path), sections)
