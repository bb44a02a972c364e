"""The report of `calibrate fit`."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from odometry_ros.calibration.fit import Fit
from odometry_ros.calibration.unknowns import Unknown, value_of
from odometry_ros.offline.fit_summary import position_errors
from odometry_ros.reports.page import Headline, Page, PageTable, Picture, Section, length_text, share_text
from odometry_ros.wheels.drives import DriveSettings
from odometry_ros.wheels.kinematics import Drive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DRAWN = 6


def value_text(unknown: Unknown, geometry: DriveSettings, sigma: float) -> str:
    value = value_of(unknown, geometry)
    if unknown.parameters == ("steering_offset",):
        return f"{math.degrees(value):+.2f}° ± {math.degrees(sigma):.2f}°"
    return f"{value:.4f} ± {value * sigma:.4f} times nominal"


def fit_page(fit: Fit, given: DriveSettings, summary: dict[str, Any]) -> Page:
    headlines = []
    for label, key in (("Mean end error", "end_error"), ("Largest error", "largest_error")):
        before, after = length_text(summary[f"{key}_before"]), length_text(summary[f"{key}_after"])
        headlines.append(Headline(label, after, f"{before} before"))
    inside = share_text(summary["inside_95"])
    headlines.append(Headline("Inside the 95% ellipse", inside, "of the true positions"))
    rows = [(u.label, value_text(u, fit.geometry, s), ", ".join(u.parameters)) for u, s in fit.sigmas.items()]
    rows += [(each.label, "not revealed: left as given", ", ".join(each.parameters)) for each in fit.hidden]
    rows += [
        (name.replace("_", " "), f"{summary[name]:.4f} m/√m", name) for name in ("wheel_noise", "slip_noise")
    ]
    note = (
        "± is one standard deviation. These errors are on the runs that were fitted: "
        "replay another run with params.yaml to see how well it holds."
    )
    tracks = Picture(_track_figure(fit, given), "Tracks before and after")
    errors = Picture(_error_figure(fit, given), "Position error against distance")
    sections = [
        Section("Geometry", [PageTable(("Quantity", "Value", "Parameter"), rows), note]),
        Section("Dead reckoning against the truth", [tracks]),
        Section("Error along each run", [errors]),
    ]
    subtitle = f"Drive: {given.drive}. Fitted to {len(fit.legs)} stretches of up to two minutes."
    return Page("Wheel calibration by least squares", subtitle, headlines, sections, summary["warnings"])


def _track_figure(fit: Fit, given: DriveSettings) -> "Figure":
    from odometry_ros.reports.canvas import BLUE, GREEN, ORANGE, floor_plan, legend_above

    legs = fit.legs[:: math.ceil(len(fit.legs) / _MOST_DRAWN)]
    groups: list[tuple[str, list[Any], dict[str, Any]]] = [
        ("truth", [leg.places for leg in legs], {"color": GREEN, "linewidth": 3.2, "alpha": 0.4}),
        ("before", [leg.reckon(Drive(given))[0] for leg in legs], {"color": ORANGE, "linewidth": 1.0}),
        ("after", [leg.reckon(Drive(fit.geometry))[0] for leg in legs], {"color": BLUE, "linewidth": 1.0}),
    ]
    everything = np.concatenate([track for _, tracks, _ in groups for track in tracks])
    figure, axes = floor_plan(np.column_stack([everything.real, everything.imag]))
    for label, tracks, style in groups:
        joined = np.concatenate([np.append(track, np.nan) for track in tracks])
        axes.plot(joined.real, joined.imag, label=label, **style)
    legend_above(axes)
    return figure


def _error_figure(fit: Fit, given: DriveSettings) -> "Figure":
    from odometry_ros.reports.canvas import BLUE, ORANGE, legend_above, panels

    figure, (axes,) = panels(1, 3.2)
    travel = np.concatenate([np.append(np.cumsum(np.abs(np.diff(leg.places))), np.nan) for leg in fit.legs])
    for label, geometry, colour in (("before", given, ORANGE), ("after", fit.geometry, BLUE)):
        misses = np.concatenate([np.append(position_errors(leg, geometry), np.nan) for leg in fit.legs])
        axes.plot(travel, 100 * misses, color=colour, linewidth=1.0, label=label)
    axes.set(xlabel="distance driven (m)", ylabel="position error (cm)")
    legend_above(axes)
    return figure
