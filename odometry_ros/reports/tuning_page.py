"""The report of a tuning."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure

from odometry_ros.core.settings import entries
from odometry_ros.estimation.settings import LocalizerSettings
from odometry_ros.offline.forecasts import BLIND, Trial
from odometry_ros.offline.tuning import Tuning
from odometry_ros.offline.tuning_summary import mean_size
from odometry_ros.reports.canvas import BLUE, GREY, legend_above, panels
from odometry_ros.reports.page import Page, PageTable, Picture, Section, duration_text
from odometry_ros.reports.wording import tuned_on, tuning_headlines

_EDGES = (0, 1, 3, 6, 9, BLIND + 1, math.inf)
_AXES = {"range_error": ("error (cm)", 100.0), "bearing_error": ("error (°)", math.degrees(1))}


def tuning_page(name: str, tuning: Tuning, summary: Mapping[str, Any]) -> Page:
    what, *names = tuned_on(summary)
    method = (
        f"There is no truth here, so the localiser was blindfolded for {BLIND} s at a time and asked to "
        f"predict the {what}. The bars show how far off it typically was; lower is better. "
        "It also learns as it drives, so on a long recording the two are close, and the gain is that the "
        "next run starts calibrated. These figures come from the recording that was tuned on."
    )
    picture = Picture(_figure(tuning, names), f"Errors of predicted {what}, before and after tuning")
    use = (
        "Give params.yaml to replay with --params, or to landmark_ekf with --ros-args --params-file. "
        "Tune again after a change to the wheel geometry or to the sensor's mount."
    )
    sections = [
        Section("What was learned about the robot", [tuning.learned or "No systematic error stands out."]),
        Section(f"How well {what} are predicted", [method, picture]),
        Section("What changed", _changes(summary["changed"])),
        Section("Using the result", [use]),
    ]
    part = "" if summary["whole_recording"] else "the first "
    subtitle = f"From {part}{duration_text(summary['duration'])}, with {summary['sightings_used']:,} {what}."
    return Page(f"Tuning on {name}", subtitle, tuning_headlines(summary), sections, summary["warnings"])


def _changes(changed: Mapping[str, Mapping[str, float]]) -> list[str | PageTable]:
    if not changed:
        return ["Nothing. The recording gives no clear evidence against the present values."]
    rules = {name: rule for name, _, rule in entries(LocalizerSettings())}
    rows = [
        (name, _text(pair["before"]), _text(pair["after"]), rules[name].unit, rules[name].description)
        for name, pair in changed.items()
    ]
    grid = PageTable(("Parameter", "Before", "After", "Unit", "Meaning"), rows, (1, 2))
    remark = (
        "For the others, the recording gives no clear evidence against the present value. The errors act "
        "together: the distance driven, for one, depends on the scale and on what is lost in curves. "
        "In params.yaml, calibration_sigmas says how sure the next run is of each error that was learned."
    )
    return [grid, remark]


def _text(value: Any) -> str:
    """A list would push the other columns off the page. params.yaml has it."""
    return f"{len(value)} values" if isinstance(value, tuple) else f"{value:g}"


def _figure(tuning: Tuning, kinds: list[str]) -> Figure:
    measured = [key for key in _AXES if any(map(math.isfinite, _bars(tuning.before, key)))]
    figure, stack = panels(len(measured), 0.7 + 1.8 * len(measured))
    places = range(len(_EDGES) - 1)
    for axes, key in zip(stack, measured, strict=True):
        for run, label, colour, shift in (
            (tuning.before, "before", GREY, -0.18),
            (tuning.after, "after", BLUE, 0.18),
        ):
            axes.bar([place + shift for place in places], _bars(run, key), 0.34, color=colour, label=label)
        axes.set_ylabel(f"{kinds[[*_AXES].index(key)].lower()} {_AXES[key][0]}")
    names = [f"{low} to {high}" if high < math.inf else f"over {low}" for low, high in pairwise(_EDGES)]
    stack[-1].set(xticks=places, xticklabels=names, xlabel="time without sightings (s)")
    legend_above(stack[0])
    return figure


def _bars(run: Trial, key: str) -> list[float]:
    spans = ([f for f in run.forecasts.values() if low <= f.ahead < high] for low, high in pairwise(_EDGES))
    return [_AXES[key][1] * mean_size([getattr(forecast, key) for forecast in span]) for span in spans]
