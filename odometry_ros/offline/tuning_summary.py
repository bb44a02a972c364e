"""What tuning achieved, as summary.json. Keys are only ever added to."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.core.geometry import CHI2_95
from odometry_ros.inputs.recording import Recording
from odometry_ros.offline.excerpt import Excerpt
from odometry_ros.offline.forecasts import Forecast, Trial
from odometry_ros.offline.tuning import Tuning


def tuning_summary(recording: Recording, excerpt: Excerpt, tuning: Tuning) -> dict[str, Any]:
    return {
        "sources": {role: source for role, source in recording.sources.items() if role != "truth"},
        "duration": excerpt.seconds,
        "whole_recording": excerpt.whole,
        "sightings_used": excerpt.sightings,
        "before": _skill(tuning.before),
        "after": _skill(tuning.after),
        "changed": {
            name: {"before": tuning.present[name], "after": value}
            for name, value in tuning.tuned.items()
            if value != tuning.present[name] and name != "calibration_sigmas"  # it only follows the others
        },
        "learned": tuning.learned,
        "warnings": recording.warnings,
    }


def mean_size(errors: Sequence[float]) -> float:
    """Average the measured errors' sizes, without the largest twentieth, where false sightings lie."""
    sizes = np.sort(np.abs([error for error in errors if math.isfinite(error)]))
    return float(sizes[: math.ceil(0.95 * len(sizes))].mean()) if len(sizes) else math.nan


def _skill(run: Trial) -> dict[str, dict[str, float]]:
    return {
        name: _figures([forecast for key, forecast in run.forecasts.items() if key[2] == blind])
        for name, blind in (("tracking", False), ("blind", True))
    }


def _figures(forecasts: Sequence[Forecast]) -> dict[str, float]:
    weight = sum(each.weight for each in forecasts) or math.nan
    return {
        "range_error": mean_size([each.range_error for each in forecasts]),
        "bearing_error": mean_size([each.bearing_error for each in forecasts]),
        "inside_95": sum(each.weight for each in forecasts if each.score <= CHI2_95[each.axes]) / weight,
    }
