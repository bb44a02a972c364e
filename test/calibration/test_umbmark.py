import json
import math
from pathlib import Path

import numpy as np
import pytest

from odometry_ros.calibration.umbmark import TURNS, SquareRun, bump_errors, e_max, solve
from odometry_ros.cli import main
from odometry_ros.formats.parameters import read_parameters
from odometry_ros.wheels.drives import DriveSettings

SQUARES = Path(__file__).parents[3] / "shared/data/optiodom/differential/square_231220200040"


def square(way, side, track, ed, eb, size=1.0, believed=(1.0, 1.0, 1.0), bumps=()):
    """A return error from wheel travel alone, with none of the product's kinematics."""
    turn = TURNS[way] * math.pi / 4 * track
    travels = [(side / 10, side / 10)] * 10 + [(-turn, turn)] + [(side, side), (-turn, turn)] * 3

    def end(left, right, width, extra):
        place, yaw = 0j, 0.0
        for step, (a, b) in enumerate(travels):
            bump = extra * bumps.count(step)
            a, b = (a + bump * (way == "ccw")) * left, (b + bump * (way == "cw")) * right
            angle = (b - a) / (track * width)
            place += (a + b) / 2 * np.sinc(angle / math.tau) * np.exp(1j * (yaw + angle / 2))
            yaw += angle
        return np.array([place.real, place.imag, yaw])

    true = end(2 * size / (ed + 1), 2 * size * ed / (ed + 1), eb, 0.0)
    return SquareRun(way, *(true - end(*believed, 0.002)).tolist())


def both(*robot, **options):
    return [square(way, *robot, **options) for way in TURNS]


def table(path, runs):
    path.write_text("direction,x,y,yaw\n" + "".join(",".join(map(str, run)) + "\n" for run in runs))
    return path


def calibrate(folder, *words, side=4, track=0.34, report=False):
    options = ["--side", side, "--out", folder / "out", *["--no-report"] * (not report)]
    nominal = ["-p", "wheel_radius:=0.042", "-p", f"wheel_separation:={track}"]
    code = main(["calibrate", "umbmark", *map(str, [*words, *options, *nominal])])
    return code or json.loads((folder / "out/summary.json").read_text())


def multipliers(folder):
    values = read_parameters([folder / "out/params.yaml"]).of("wheel_odometry")
    names = "left_wheel_radius", "right_wheel_radius", "wheel_separation"
    return tuple(values[f"{name}_multiplier"] for name in names)


@pytest.mark.parametrize(
    ("robot", "expected"),
    [
        ((4, 0.34, 1, 1.01), (1.000000, 1.009838, 1.000000, 1.010313, 1.000000, 1.010075)),
        ((4, 0.34, 1.001, 1), (1.000999, 0.999868, 1.001000, 1.000220, 1.001000, 1.000044)),
        ((4, 0.34, 1.001, 1.01), (1.000959, 1.009694, 1.001070, 1.010528, 1.001014, 1.010111)),
        ((4, 0.34, 0.999, 0.99), (0.998963, 0.989728, 0.999072, 0.990541, 0.999017, 0.990134)),
        ((4, 0.34, 1.001, 0.99), (1.001037, 0.989728, 1.000928, 0.990540, 1.000983, 0.990134)),
        ((4, 0.34, 0.999, 1.01), (0.999042, 1.009693, 0.998930, 1.010529, 0.998986, 1.010111)),
        ((1, 0.12, 1.005, 1.02), (1.004539, 1.017391, 1.005689, 1.023879, 1.005112, 1.020625)),
        ((2, 0.20, 1.01, 1.05), (1.007308, 1.032408, 1.013286, 1.071677, 1.010237, 1.051676)),
    ],
)
def test_known_errors_are_recovered_to_first_order(robot, expected):
    geometry = DriveSettings(wheel_separation=robot[1])
    found = [solve(both(*robot), robot[0], geometry, formulas) for formulas in ("x", "y", "mean")]
    assert [value for each in found for value in (each.ed, each.eb)] == pytest.approx(expected, abs=1e-6)


def test_passes_multiply_and_converge(tmp_path):
    believed, errors, earlier = (1.0, 1.0, 1.0), [], []
    for _ in range(4):
        runs = both(4, 0.34, 1.001, 1.01, believed=believed)
        summary = calibrate(tmp_path, table(tmp_path / "runs.csv", runs), *earlier)
        errors.append((1000 * summary["e_max"], 1000 * summary["e_max_expected"]))
        believed = multipliers(tmp_path)
        earlier = ["--params", (tmp_path / "out/params.yaml").replace(tmp_path / "earlier.yaml")]
    assert [error for error, _ in errors] == pytest.approx([311.8, 11.06, 0.88, 0.07], rel=2e-4, abs=0.005)
    assert errors[0][1] == pytest.approx(errors[1][0]) and summary["warnings"] == []


def test_a_straight_run_keeps_the_diameter_out_of_the_track(tmp_path):
    runs = table(tmp_path / "runs.csv", both(4, 0.34, 1, 1, size=0.99))
    assert calibrate(tmp_path, runs)["eb"] == pytest.approx(1.0098, abs=1e-4)
    summary = calibrate(tmp_path, runs, "--straight", 2.97, 3)
    assert multipliers(tmp_path) == pytest.approx((0.99, 0.99, 1.0), abs=3e-4)
    assert summary["e_max_expected"] < summary["e_max"] / 20


@pytest.mark.parametrize("bumps", [(0,) * 10, tuple(range(10)), (9,) * 10])
def test_the_extended_measure_does_not_depend_on_where_the_bumps_lie(bumps, tmp_path):
    smooth, bumpy = both(4, 0.34, 1.001, 1.01), both(4, 0.34, 1.001, 1.01, bumps=bumps)
    summary = calibrate(
        tmp_path, table(tmp_path / "a.csv", smooth), "--bumps", table(tmp_path / "b.csv", bumpy)
    )
    assert summary["bumps"] == pytest.approx(dict.fromkeys(("cw", "ccw", "mean"), math.radians(3.3703)), 1e-4)
    assert summary["e_max"] == pytest.approx(e_max(smooth))


def test_bumps_to_either_side_do_not_cancel():
    bumpy = [SquareRun("cw", 0, 0, 0.3), SquareRun("cw", 0, 0, -0.1)]
    assert bump_errors([SquareRun("cw", 0, 0, 0.1)], bumpy) == pytest.approx({"cw": 0.2})


def test_one_direction_gives_the_error_but_no_correction(tmp_path):
    runs = table(tmp_path / "runs.csv", [("Clockwise", 0.03, 0.03, ""), ("CW", 0.03, 0.05, "")])
    summary = calibrate(tmp_path, runs, report=True)
    assert (summary["e_max"], summary["spread"]) == pytest.approx((0.05, 0.01 * math.sqrt(2)))
    assert summary["ed"] is summary["eb"] is None and multipliers(tmp_path) == (1, 1, 1)
    assert "tells them apart" in (tmp_path / "out/report.html").read_text()


def test_doubtful_results_are_warned_of(tmp_path):
    def warnings(runs, **options):
        return " ".join(calibrate(tmp_path, table(tmp_path / "runs.csv", runs), **options)["warnings"])

    good = both(4, 0.34, 1.001, 1.01)
    assert warnings(good) == ""
    assert "disagree" in warnings([run._replace(y=-run.y) for run in good])
    assert "too large for one pass" in warnings(both(2, 0.2, 1.01, 1.05), side=2, track=0.2)


@pytest.mark.parametrize(
    ("rows", "words", "advice"),
    [
        ([], [], "no runs"),
        ([("left", 0, 0, 0)], [], "row 2: direction is 'left'"),
        ([("cw", 33, 45, 0)], [], "give metres"),
        ([("cw", -7, 0, 0), ("ccw", -7, 0, 0)], [], "check the units"),
        ([("cw", 0, 0, 0)], ["-p", "drive:=omni", "-p", "wheel_joints:=[a, b, c]"], "calibrate fit"),
        ([("cw", 0, 0, 0)], ["--straight", 297, 3], "both in metres"),
        ([("cw", 0, 0, "")], ["--bumps", "runs.csv"], "yaw column"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(rows, words, advice, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert calibrate(tmp_path, table(tmp_path / "runs.csv", rows), *words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert advice in line and not (tmp_path / "out").exists()


@pytest.mark.skipif(not SQUARES.is_dir(), reason="the OptiOdom data set is not beside this checkout")
def test_a_real_robots_recordings_give_its_makers_result(tmp_path, capsys):
    folders = []
    for file in sorted(SQUARES.glob("*_run-??.csv")):
        rows = np.loadtxt(file, delimiter=",")
        rows[0, 4:] = 0
        wheels = np.c_[rows[:, 0], np.cumsum(rows[:, 4:6], axis=0) * math.tau / 2796.8]
        place = (rows[:, 1] + 1j * rows[:, 2]) * np.exp(2j) + 5  # the truth's frame must not matter
        truth = np.c_[rows[:, 0], place.real, place.imag, rows[:, 3] + 2]
        folders.append(tmp_path / file.stem)
        folders[-1].mkdir()
        header = "t,right_wheel_joint,left_wheel_joint"
        np.savetxt(folders[-1] / "wheels.csv", wheels, delimiter=",", header=header)
        np.savetxt(folders[-1] / "truth.csv", truth, delimiter=",", header="t,x,y,yaw")
    summary = calibrate(tmp_path, *folders, side=1.7, track=0.2, report=True)
    expected = {"e_max": 0.1028503, "alpha": 0.0132240, "beta": -0.0045586, "eb": 1.0084902, "ed": 0.9994593}
    expected |= {"track": 0.201698, "right_diameter": 0.083977, "left_diameter": 0.084023}
    assert {name: summary[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert summary["runs"] == {"cw": 3, "ccw": 3}
    assert summary["e_max_expected"] == pytest.approx(0.02121, abs=1e-5)
    assert calibrate(tmp_path, folders[0], side=1.0, track=0.2) == 2
    assert "not once round a square of 1 m" in capsys.readouterr().err


def test_a_parameter_file_that_the_user_edited_is_kept_and_an_unchanged_one_is_not(tmp_path, capsys):
    runs, out = table(tmp_path / "runs.csv", both(4, 0.34, 1.001, 1.01)), tmp_path / "out"
    calibrate(tmp_path, runs)
    calibrate(tmp_path, runs)
    assert [each.name for each in out.glob("params*")] == ["params.yaml"]
    found = (out / "params.yaml").read_text()
    (out / "params.yaml").write_text(found + "# mine\n")
    calibrate(tmp_path, runs)
    assert (out / "params.yaml").read_text() == found
    assert (out / "params_1.yaml").read_text() == found + "# mine\n"
    assert "is now params_1.yaml" in capsys.readouterr().out
