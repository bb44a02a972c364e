"""Score the localiser on public logs of real robots, and print the tables of docs/benchmarks.md.

A full run is long, so `--rows ekf no-ids` picks rows. It needs FilterPy, which `./run test` installs. The
start pose has a sigma of 0.01 m and 0.01 rad, and gaps of over 0.5 s in the truth are not scored.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mean

from datasets import Log, read_mrclam, read_woods
from methods import FILTERS, MODES
from scoring import Score

from odometry_ros.core.errors import InputError, JobError

_METHODS = FILTERS | MODES
Scores = dict[tuple[str, str], list[Score]]
"""By data set and row, one for each robot."""


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mrclam", type=Path, metavar="DIR", help="one MRCLAM data set, unpacked")
    parser.add_argument("--woods", type=Path, metavar="FILE", help="dataset2.mat of Lost in the Woods")
    parser.add_argument(
        "--rows", nargs="+", choices=_METHODS, default=list(_METHODS), metavar="ROW", help=", ".join(_METHODS)
    )
    arguments = parser.parse_args(words)
    if not (arguments.mrclam or arguments.woods):
        parser.error("give --mrclam, --woods or both")
    try:
        logs = read_mrclam(arguments.mrclam) if arguments.mrclam else []
        logs += read_woods(arguments.woods) if arguments.woods else []
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    scores, failed = _measure(logs, arguments.rows)
    _print_table(scores, FILTERS, ("CPU", "Falsely lost"))
    _print_table(scores, MODES, ("First fix", "Falsely lost"))
    return int(failed)


def _measure(logs: Sequence[Log], rows: Sequence[str]) -> tuple[Scores, bool]:
    """Log by log, so that each cost is measured soon after the textbook's. A row that fails is left out."""
    wanted = {*rows, "textbook"} if set(rows) & set(FILTERS) - {"dead-reckoning"} else set(rows)
    scores: Scores = {}
    failed = set()
    for log in logs:
        for row in filter(wanted.__contains__, _METHODS):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    score = _METHODS[row](log, Path(folder))
                except JobError as error:
                    print(f"{row}: {error}", file=sys.stderr)
                    failed.add((log.dataset, row))
                    continue
            print(f"{log.name}, {row}: {score.rmse:.3f} m", file=sys.stderr)
            scores.setdefault((log.dataset, row), []).append(score)
    return {key: value for key, value in scores.items() if key not in failed}, bool(failed)


def _print_table(scores: Scores, rows: dict, extra: Sequence[str]) -> None:
    columns = ("RMSE", "Inside 95%", "Median NEES", *extra)
    lines = []
    for (dataset, row), runs in scores.items():
        if row in rows:
            cells = _cells(runs, scores.get((dataset, "textbook"), []))
            lines.append([dataset, f"`{row}`", *(cells[column] for column in columns)])
    if lines:
        header = ["Data set", "Row", *columns]
        for line in (header, ["---"] * len(header), *lines):
            print("|", " | ".join(line), "|")
        print()


def _cells(runs: Sequence[Score], baseline: Sequence[Score]) -> dict[str, str]:
    def cell(field: str, form: str, combine: Callable[[list[float]], float] = mean) -> str:
        values = [getattr(run, field) for run in runs]
        return "" if None in values else form.format(combine(values))

    several = len(runs) > 1
    textbook_cpu = sum(run.cpu for run in baseline)
    return {
        "RMSE": cell("rmse", "{:.3f} m"),
        "Inside 95%": cell("inside", "{:.0%}") + several * cell("inside", " (least {:.0%})", min),
        "Median NEES": cell("nees", "{:.1f}"),
        "CPU": cell("cpu", "{:.1f}×", lambda seconds: sum(seconds) / textbook_cpu) if baseline else "",
        "First fix": cell("first_fix", "{:.1f} s") + several * cell("first_fix", " (most {:.1f} s)", max),
        "Falsely lost": cell("falsely_lost", "{:.1f} s", sum),
    }


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
