"""benchmarks/accuracy.py, on a made-up circle in the formats of MRCLAM and Lost in the Woods."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

SCRIPT = Path(__file__).parents[1] / "benchmarks" / "accuracy.py"
PLACES = np.array([3 + 0j, 0.5 + 2.8j, -2 + 1.2j, -0.7 - 1.9j])
T = np.arange(81) / 10
YAW = np.angle(np.exp(1j * (2.5 + 0.3 * T)))
POSITION = -1j * np.exp(1j * YAW)
# On a circle of 1 m, at 0.3 m/s. The odometry is a tenth too fast.
V, W = np.full(81, 0.33), np.full(81, 0.3)


def seen(ahead):
    offsets = (PLACES - POSITION[:, None]) * np.exp(-1j * YAW[:, None]) - ahead
    return np.abs(offsets), np.angle(offsets)


@pytest.fixture
def data(tmp_path):
    t, (ranges, bearings) = T + 1248444000, seen(0.0)
    sightings = np.c_[t.repeat(4), np.tile([63, 81, 7, 70], 81), ranges.ravel(), bearings.ravel()]
    for name, rows in {
        "Barcodes": [[1, 5], [2, 14], [6, 63], [7, 81], [8, 7], [9, 70]],
        "Landmark_Groundtruth": np.c_[6:10, PLACES.real, PLACES.imag, np.zeros((4, 2))],
        "Robot1_Odometry": np.c_[t, V, W],
        "Robot1_Groundtruth": np.c_[t, POSITION.real, POSITION.imag, YAW],
        "Robot1_Measurement": np.vstack([sightings, [t[-1], 14, 1, 0], [t[-1], 6, 1, 0]]),
    }.items():
        np.savetxt(tmp_path / f"{name}.dat", rows, "%.5f", " \t ", header="Made up")
    (ranges, bearings), valid = seen(0.2), np.abs(T - 4) > 0.5
    ranges[::2, 0] = 0.0
    truth = {"x_true": POSITION.real * valid, "y_true": POSITION.imag * valid, "th_true": YAW * valid}
    woods = {"t": T, "v": V, "om": W, "r": ranges, "b": bearings, "l": np.c_[PLACES.real, PLACES.imag]}
    numbers = {"d": 0.2, "v_var": 0.004, "om_var": 0.008, "r_var": 0.001, "b_var": 0.001}
    savemat(tmp_path / "woods.mat", woods | truth | numbers | {"true_valid": 1 * valid}, oned_as="column")
    return tmp_path


@pytest.fixture
def accuracy(monkeypatch, capsys):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    main = runpy.run_path(str(SCRIPT))["main"]
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())


def test_it_scores_the_chosen_rows_on_both_formats(accuracy, data):
    rows = ["dead-reckoning", "ekf", "ukf", "srckf", "particle", "no-ids", "no-start"]
    status, out, err = accuracy("--mrclam", data, "--woods", data / "woods.mat", "--rows", *rows)
    assert status == 0, err
    lines = [[cell.strip(" `") for cell in line.split("|")] for line in out.splitlines() if "`" in line]
    rmse = {(line[1], line[2]): float(line[3].removesuffix(" m")) for line in lines}
    assert set(rmse) == {(name, row) for name in ("MRCLAM", "Woods") for row in [*rows, "textbook"]}
    # Too fast by a tenth, dead reckoning is off by a tenth of the chord from the start.
    drift = 0.1 * np.sqrt(np.mean(np.abs(POSITION[1:-1] - POSITION[0]) ** 2))
    assert rmse["MRCLAM", "dead-reckoning"] == pytest.approx(drift, abs=0.002)
    assert all(error < 0.04 for (_, row), error in rmse.items() if row != "dead-reckoning")
    assert [line[6] for line in lines if line[2] == "textbook"] == ["1.0×", "1.0×"]


@pytest.mark.parametrize("option", ["--mrclam", "--woods"])
def test_a_wrong_path_gets_one_line(accuracy, option, tmp_path):
    status, _, err = accuracy(option, tmp_path / "absent")
    assert status == 2 and err.count("\n") == 1 and "absent: cannot read" in err
