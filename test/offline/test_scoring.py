import math

import numpy as np
import pytest

from odometry_ros.core.geometry import Covariance, Pose
from odometry_ros.core.records import SECOND, Estimate, OdometrySample, Status
from odometry_ros.inputs.recording import TruePose
from odometry_ros.offline.metrics import accuracy, build_track, travelled, without_resets
from odometry_ros.reports.canvas import outline
from odometry_ros.reports.page import Headline, Page, PageTable, Section, share_text, write_page
from odometry_ros.reports.route_page import route_figures

TENTH = SECOND // 10
PARKED = {tenths * TENTH: Pose() for tenths in range(30)}


def estimate(tenths, pose):
    return Estimate(
        tenths * TENTH, Pose(*pose), Covariance(0.01, 0, 0, 0.01, 0, 0.01), Status.TRACKING, Pose()
    )


def test_errors_worked_out_on_paper_across_pi():
    estimates = [estimate(1, (1, 0.1, math.pi)), estimate(3, (3, 0.7, math.pi))]
    truth = [
        TruePose(0, Pose(0, 0, 3.1)),
        TruePose(2 * TENTH, Pose(2, 0, -3.1)),
        TruePose(4 * TENTH, Pose(4, 0, 3.1)),
    ]
    figures = accuracy(build_track(estimates, PARKED, truth))
    assert figures == pytest.approx(
        {
            "position_rmse": 0.5,
            "heading_rmse": 0.0,
            "final_error": 0.7,
            "inside_95": 0.5,
            "dead_reckoning_rmse": math.sqrt((0.01 + 4.01) / 2),
            "dead_reckoning_final_error": math.sqrt(4.01),
        }
    )


def test_the_truth_is_not_invented_in_gaps_or_beyond_its_ends():
    truth = [TruePose(tenths * TENTH, Pose()) for tenths in (1, 3, 20)]
    track = build_track([estimate(tenths, (0, 0, 0)) for tenths in (0, 1, 2, 10, 20, 21)], PARKED, truth)
    assert track.scored.tolist() == [False, True, True, False, True, False]


def test_dead_reckoning_starts_on_the_estimate_and_goes_on_through_a_reset():
    poses = [Pose(50, 0, 0), Pose(51, 0, 0), Pose(0, 0, 1), Pose(math.cos(1), math.sin(1), 1)]
    odometry = without_resets([OdometrySample(n * SECOND, pose) for n, pose in enumerate(poses)])
    track = build_track([estimate(10 * n, (2, 3, math.pi / 2)) for n in range(4)], odometry, [])
    assert track.dead_reckoning[:, :2] == pytest.approx(np.array([(2, 3), (2, 4), (2, 4), (2, 5)]))
    assert travelled(list(odometry.values())) == pytest.approx(2)


def test_thinning_keeps_a_lone_spike():
    values = np.zeros(65_000)
    values[[12_345, 54_321]] = 7, -3
    times, kept = outline(np.arange(65_000.0), values)
    assert (len(times) < 2000, kept.max(), kept.min()) == (True, 7, -3)


def test_a_cut_corner_measured_on_paper():
    figures = route_figures([Pose(), Pose(2, 0), Pose(2, 2)], [Pose(), Pose(1, 0), Pose(2, 1), Pose(2, 2)])
    assert [figure.value for figure in figures] == ["3.41 m", "70.7 cm", "45°", "4"]


def test_a_few_is_never_rounded_to_none():
    assert [share_text(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_names_stay_text_everywhere_on_a_page(tmp_path):
    name = "<b>lab</b>"
    section = Section(name, [name, [name], PageTable([name], [[name]])])
    write_page(tmp_path / "page.html", Page(name, name, [Headline(name, name, name)], [section], [name]))
    page = (tmp_path / "page.html").read_text()
    assert (name in page, page.count("&lt;b&gt;lab")) == (False, 13)
