"""The demo's UMBmark: drive the squares, calibrate, and drive them again."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from odometry_ros.calibration.umbmark import SquareRun, e_max, measured_error, require_differential
from odometry_ros.catalogue.umbmark_driver import UmbmarkDriverParameters
from odometry_ros.cli.options import print_headlines, warn
from odometry_ros.cli.saving import saving_results
from odometry_ros.core.errors import JobError
from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.settings import load
from odometry_ros.formats.bags.writer import write_mcap
from odometry_ros.formats.parameters import write_parameters
from odometry_ros.formats.saving import SaveBatch
from odometry_ros.formats.tables.return_errors import read_return_errors
from odometry_ros.offline.squares import Squares
from odometry_ros.offline.summary import write_summary
from odometry_ros.offline.umbmark_summary import evaluate, sizes
from odometry_ros.reports.page import Headline, length_text, write_page
from odometry_ros.reports.umbmark_page import umbmark_page
from odometry_ros.simulation.robot import BodySettings

if TYPE_CHECKING:  # ROS reads its environment as it loads
    from odometry_ros.nodes.demo import DemoRun

Values = dict[str, dict[str, object]]
Driving = Callable[[Values, Callable[["DemoRun"], bool], float], "DemoRun"]

OUTPUTS = ("run.mcap", "after.mcap", "before.csv", "after.csv", "params.yaml", "summary.json", "report.html")
_LONGEST_WAIT = 20.0


class _Judge:
    """The driver measures with the localiser. This measures each run again, by the simulator's truth."""

    def __init__(self) -> None:
        self.runs: list[SquareRun] = []
        self.goal_error = 0.0
        self._status = ""
        self._start = (Pose(), Pose())

    def is_over(self, scene: "DemoRun") -> bool:
        before = self._status
        self._status = scene.status("umbmark_driver")
        if self._status.startswith(("failed", "canceled")) or (
            self._status.startswith("waiting") and scene.seconds > _LONGEST_WAIT and not self.runs
        ):
            raise JobError(f"the squares were not completed; the driver's status is '{self._status}'")
        if self._status != before:
            true = scene.simulator.pose
            odometry = scene.odometry
            if before.startswith("driving"):
                direction = before.rpartition(" ")[2]
                true_start, odometry_start = self._start
                self.runs.append(measured_error(direction, (true_start, true), (odometry_start, odometry)))
                self.goal_error = distance(true_start, true)
            self._start = true, odometry
        return self._status.startswith("done")


def run_umbmark(values: Values, drive: Driving, out: Path, report: bool) -> None:
    """`values` are the nodes' parameters."""
    with saving_results(out) as batch:
        headlines = _drive_and_calibrate(values, drive, batch, report)
    print_headlines(headlines)
    print("Wrote", out / ("report.html" if report else "summary.json"))


def _drive_and_calibrate(values: Values, drive: Driving, batch: SaveBatch, report: bool) -> list[Headline]:
    out = batch.scratch
    settings = load(UmbmarkDriverParameters, values["umbmark_driver"])
    side = settings.square_side
    given = settings.geometry
    require_differential(given)

    def test(name: str, bag: str, geometry: dict[str, object]) -> tuple[_Judge, list[SquareRun], float]:
        judge = _Judge()
        changed = {key: value for key, value in geometry.items() if value != ()}
        nodes = {node: each | changed for node, each in values.items()}
        nodes["wheel_odometry"]["use_imu"] = False  # a gyro would hide the wheels' errors
        nodes["umbmark_driver"].update(errors_file=str(out / name), errors_from="localiser", unattended=True)
        scene = drive(nodes, judge.is_over, 1 / settings.control_frequency)
        write_mcap(out / bag, scene.messages)
        return judge, read_return_errors(out / name, side), scene.seconds

    first, runs, seconds = test("before.csv", "run.mcap", {})
    findings = evaluate(Squares(side, given, runs, [None] * len(runs)))
    write_parameters(
        batch.guarded("params.yaml"), findings.geometry.parameters(), "What UMBmark found in the demo."
    )
    second, repeated, more_seconds = test("after.csv", "after.mcap", findings.geometry.parameters())

    real = sizes(load(BodySettings, values["robot_simulator"]).true_geometry())
    believed = sizes(given)
    ratio = {name: real[name] / believed[name] for name in real}
    before, after = e_max(first.runs), e_max(second.runs)
    true_ed = ratio["right_diameter"] / ratio["left_diameter"]
    summary: dict[str, Any] = findings.summary | {"true_ed": true_ed, "true_eb": ratio["track"]}
    summary |= {"e_max_before": before, "e_max_after": after}
    summary |= {"goal_error": second.goal_error, "duration": seconds + more_seconds, "contacts": 0}
    write_summary(out / "summary.json", summary)
    headlines = [
        Headline("E max,syst before", length_text(before), "by the simulator's truth"),
        Headline("E max,syst after", length_text(after), f"{before / max(after, 1e-6):.1f} times smaller"),
        Headline("Ed", f"{summary['ed']:.4f}", f"truly {summary['true_ed']:.4f}"),
        Headline("Eb", f"{summary['eb']:.4f}", f"truly {summary['true_eb']:.4f}"),
    ]
    if report:
        page = umbmark_page(findings, repeated)
        write_page(out / "report.html", page._replace(title="Demo: UMBmark", headlines=headlines))
    for warning in summary["warnings"]:
        warn(warning)
    return headlines
