"""The summaries of replay and tune in plain words, for the terminal and the report."""

import math
from collections.abc import Mapping
from typing import Any

from odometry_ros.reports.page import Headline, angle_text, duration_text, length_text, share_text


def verdict_sentence(summary: Mapping[str, Any]) -> str:
    if summary["verdict"] == "failed":
        return "Do not trust this track." if summary["final_pose"] else "There is no track."
    if summary["verdict"] == "doubtful":
        return "There is a track, but parts of it may be less accurate than they could be."
    if not summary["status_durations"]["tracking"]:
        outcomes = [summary["sightings"], *summary["measurements"].values()]
        if any(each["used"] for each in outcomes):
            return "Measurements were used, but they were too few to confirm the pose."
        return "The track comes from odometry alone, so nothing has checked it."
    if not summary["sightings"]["used"] and set(summary["measurements"]) <= {"fixes", "fix_headings"}:
        return "The fixes agree with the odometry."
    return "The sensors agree with the map and with the odometry."


def headline_figures(summary: Mapping[str, Any]) -> list[Headline]:
    figures = []
    used = summary["sightings"]["used"]
    seen = sum(summary["sightings"].values())
    seen -= summary["sightings"]["repeated"]
    if "position_rmse" in summary:
        yaw = math.degrees(summary["heading_rmse"])
        heading = f"RMS; yaw {yaw:.1f}°" if math.isfinite(yaw) else "RMS"
        figures.append(Headline("Position error", length_text(summary["position_rmse"]), heading))
        if used or summary["measurements"]:
            final = f"RMS; end {length_text(summary['dead_reckoning_final_error'])}"
            figures.append(Headline("Odometry alone", length_text(summary["dead_reckoning_rmse"]), final))
        figures.append(Headline("Inside 95% bound", share_text(summary["inside_95"]), "of the true poses"))
    elif summary["final_status"] in ("lost", "waiting"):
        figures.append(Headline("Final position", "unknown", f"the localiser is {summary['final_status']}"))
    elif summary["verdict"] == "failed":
        figures.append(Headline("Final position", "unknown", "the run failed"))
    else:
        x, y, yaw = summary["final_pose"]
        figures.append(Headline("Final position", f"{x:.2f}, {y:.2f} m", f"heading {math.degrees(yaw):.1f}°"))
    duration = duration_text(summary["duration"])
    figures.append(Headline("Driven", length_text(summary["path_length"]), f"in {duration}"))
    if seen:
        figures.append(Headline("Sightings used", share_text(used / seen), f"{used:,} of {seen:,}"))
    for name, label in ("fixes", "Fixes used"), ("scans", "Scans matched"):
        if outcomes := summary["measurements"].get(name):
            used = outcomes["used"]
            seen = max(sum(outcomes.values()) - outcomes["repeated"], 1)
            figures.append(Headline(label, share_text(used / seen), f"{used:,} of {seen:,}"))
    return figures


def tuned_on(summary: Mapping[str, Any]) -> tuple[str, str, str]:
    """What tuning predicted, and the names of its two errors."""
    if "scans" not in summary["sources"]:
        return "sightings", "Range", "Bearing"
    if "landmarks" not in summary["sources"]:
        return "scans", "Position", "Heading"
    return "sightings and scans", "Distance", "Angle"


def tuning_headlines(summary: Mapping[str, Any]) -> list[Headline]:
    before, after = summary["before"]["blind"], summary["after"]["blind"]
    _, length, angle = tuned_on(summary)
    figures = [
        Headline(label, text(after[key]), f"predicted blind; was {text(before[key])}")
        for label, key, text in (
            (f"{length} error", "range_error", length_text),
            (f"{angle} error", "bearing_error", angle_text),
            ("Inside 95% bound", "inside_95", share_text),
        )
        if math.isfinite(before[key] + after[key])
    ]
    count = len(summary["changed"])
    remark = "the rest keep their values" if count else "no clear evidence for other values"
    return [*figures, Headline("Parameters changed", str(count), remark)]
