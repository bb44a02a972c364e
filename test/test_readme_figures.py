"""The README's figures are what the code gives today, wherever the public data sets are present."""

import importlib
import re
from pathlib import Path
from statistics import mean

import pytest

from odometry_ros.offline.smoothing import smooth

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared/data"


@pytest.mark.skipif(not DATA.exists(), reason="the public data sets are absent")
@pytest.mark.parametrize("name", ["MRCLAM 6", "Lost in the Woods"])
def test_the_live_and_the_smoothed_figures(name, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    datasets, methods = map(importlib.import_module, ("datasets", "methods"))
    line = re.search(
        rf"^\| {name} .*\| ([\d.]+) m \((\d+)%\) \| ([\d.]+) m \|$", (ROOT / "README.md").read_text(), re.M
    )
    live, inside, smoothed = map(float, line.groups())
    logs = (
        datasets.read_mrclam(DATA / "mrclam6")
        if "MRCLAM" in name
        else datasets.read_woods(DATA / "woods/dataset2.mat")
    )
    live_scores = []
    smoothed_scores = []
    for log in logs:
        run, _ = methods.replayed(log, tmp_path)
        live_scores.append(methods.score_run(log, run))
        smoothed_scores.append(methods.score_run(log, smooth(run)))
    for scores, rmse in (smoothed_scores, smoothed), (live_scores, live):
        assert mean(each.rmse for each in scores) == pytest.approx(rmse, rel=0.04, abs=0.0007)
        assert min(each.inside for each in scores) >= 0.9
    assert mean(100 * each.inside for each in live_scores) == pytest.approx(inside, abs=2)
