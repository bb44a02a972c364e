"""The report of `calibrate umbmark`."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from odometry_ros.calibration.umbmark import SquareRun, centres, e_max
from odometry_ros.offline.umbmark_summary import Findings, sizes
from odometry_ros.reports.page import Headline, Page, PageTable, Picture, Section, angle_text, length_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def umbmark_headlines(summary: Mapping[str, Any]) -> list[Headline]:
    figures = [Headline("Systematic error", length_text(summary["e_max"]), "E max,syst")]
    if summary["ed"] is not None:
        figures += [
            Headline("Expected after", length_text(summary["e_max_expected"]), "on the same runs"),
            Headline("Ed", f"{summary['ed']:.5f}", "right wheel over left"),
            Headline("Eb", f"{summary['eb']:.5f}", "true track over given"),
        ]
    if summary["spread"] is not None:
        figures.append(Headline("Spread", length_text(summary["spread"]), "calibration leaves this"))
    if "bumps" in summary:
        figures.append(Headline("Over bumps", angle_text(summary["bumps"]["mean"]), "mean heading error"))
    return figures


def umbmark_page(findings: Findings, repeated: Sequence[SquareRun] = ()) -> Page:
    """`repeated` are runs that were driven with the correction. They are drawn in place of the forecast."""
    summary = findings.summary
    runs = findings.squares.runs
    after = {"driven after": repeated} if repeated else {"expected after": findings.expected}
    figure = _cluster_figure({"measured": runs} | (after if findings.expected else {}))
    note = (
        "Each dot is where a run truly ended, less where odometry believed it did. Calibration moves the "
        "centres of gravity (+) towards the origin. The spread about them comes from slip, the floor and "
        "the measuring, and stays."
    )
    if summary["spread"] is None:
        note += " Repeat the runs to see it."
    before = sizes(findings.squares.geometry)
    geometry = [
        (name.replace("_", " "), f"{1000 * size:.3f}", f"{1000 * summary[name]:.3f}")
        for name, size in before.items()
    ]
    scale = (
        "A square cannot show the mean diameter, so it is kept. Give --straight to set it."
        if summary["distance_scale"] == 1
        else f"The straight run scales the mean diameter by {summary['distance_scale']:.5f}."
    )
    rows = [_row(str(number), run) for number, run in enumerate(runs, 1)]
    rows += [_row("centre", SquareRun(way, *middle)) for way, middle in summary["centres"].items()]
    sections = [
        Section("Return errors", [Picture(figure, "The clusters of return errors"), note]),
        *([Section("Causes", [_causes(summary)])] if findings.expected else []),
        Section("Geometry", [PageTable(("Size", "Given (mm)", "Corrected (mm)"), geometry, (1, 2)), scale]),
        *([_bumps(summary["bumps"])] if "bumps" in summary else []),
        Section("Runs", [PageTable(("Run", "Direction", "x (mm)", "y (mm)", "Heading"), rows, (2, 3, 4))]),
    ]
    subtitle = (
        f"{summary['runs']['cw']} clockwise and {summary['runs']['ccw']} counter-clockwise squares of "
        f"{summary['side']:g} m. Formulas: {summary['formulas']}."
    )
    return Page("UMBmark", subtitle, umbmark_headlines(summary), sections, summary["warnings"])


def _cluster_figure(groups: Mapping[str, Sequence[SquareRun]]) -> "Figure":
    """The first group is drawn solid, with its E max,syst as a circle, and the others hollow."""
    from odometry_ros.reports.canvas import BLUE, GREY, ORANGE, floor_plan, legend_above

    points = 100 * np.array([(0.0, 0.0), *((run.x, run.y) for runs in groups.values() for run in runs)])
    figure, axes = floor_plan(points)
    axes.set(xlabel="x, along the first leg (cm)", ylabel="y, to its left (cm)")
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.axvline(0, color=GREY, linewidth=0.8)
    for number, (label, runs) in enumerate(groups.items()):
        for way, middle in centres(runs).items():
            colour, shape = (ORANGE, "o") if way == "cw" else (BLUE, "s")
            x, y = 100 * np.array([(run.x, run.y) for run in runs if run.direction == way]).T
            face = "none" if number else colour
            axes.plot(x, y, shape, color=colour, markerfacecolor=face, label=f"{way}, {label}")
            axes.plot(100 * middle.real, 100 * middle.imag, "+", color=colour, markersize=16)
    circle = 100 * e_max(next(iter(groups.values()))) * np.exp(1j * np.linspace(0, math.tau, 200))
    axes.plot(circle.real, circle.imag, "--", color=GREY, linewidth=0.8, label="E max,syst")
    legend_above(axes)
    return figure


def _causes(summary: Mapping[str, Any]) -> PageTable:
    alpha = summary["alpha"]
    beta = summary["beta"]
    corners = f"each corner is turned too {'little' if alpha > 0 else 'far'}"
    legs = f"each leg bends {'left' if beta > 0 else 'right'}"
    rows = [
        ("Type A: the track", corners, f"α = {angle_text(alpha)}", length_text(summary["type_a"])),
        ("Type B: unequal wheels", legs, f"β = {angle_text(beta)}", length_text(summary["type_b"])),
    ]
    return PageTable(("Error", "Effect", "Angle", "Return error from it alone"), rows, (2, 3))


def _bumps(errors: Mapping[str, float]) -> Section:
    rows = [(name, angle_text(error)) for name, error in errors.items()]
    note = (
        "The heading error that the bumps add to the systematic one. Calibration cannot remove it. Before "
        "you compare with a published figure, check whether that is the mean of the directions or their sum."
    )
    return Section("Extended UMBmark", [PageTable(("Direction", "Mean absolute error"), rows, (1,)), note])


def _row(name: str, run: SquareRun) -> tuple[str, ...]:
    heading = "" if math.isnan(run.yaw) else angle_text(run.yaw)
    return name, run.direction, f"{1000 * run.x:.1f}", f"{1000 * run.y:.1f}", heading
