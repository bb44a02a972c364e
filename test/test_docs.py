import ast
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_parameter_reference_is_current():
    tool = runpy.run_path(str(ROOT / "tools" / "parameter_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["reference"](), "run tools/parameter_reference.py"


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name} links to {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in slugs, f"{page.name} links to {file}#{anchor}"


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_the_readme_lists_every_page(page):
    assert f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")


def test_a_bag_is_recorded_with_the_option_that_lyrical_needs():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = re.findall(r"^ *ros2 bag record [^#\n]*", text, re.MULTILINE)
    assert commands and all(" --topics /" in command for command in commands)


def codes_in(source):
    """Find the codes that a file gives to `Problem`, to a helper that makes one, or in a table's row."""
    text = source.read_text(encoding="utf-8")
    if not re.search(r"\bProblem\(", text):
        return set()
    tree = ast.parse(text)
    assignments = [node for node in tree.body if isinstance(node, ast.Assign)]
    constants = {getattr(node.targets[0], "id", ""): node.value for node in assignments}
    firsts = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Problem", "_fault"):
            firsts += node.args[:1]
        elif isinstance(node, ast.Dict):
            rows = [row for row in node.values if isinstance(row, ast.Tuple)]
            firsts += [row.elts[0] for row in rows if len(row.elts) == 3]
    codes = set()
    for first in firsts:
        first = constants.get(first.id) if isinstance(first, ast.Name) else first
        if isinstance(first, ast.Constant):
            codes.add(first.value)
        elif isinstance(first, ast.JoinedStr):
            codes.add(f"{first.values[0].value}<sensor>")
    return codes


def test_troubleshooting_has_one_entry_for_each_problem():
    codes = {code for source in (ROOT / "odometry_ros").rglob("*.py") for code in codes_in(source)}
    page = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    table = page.partition("| Code |")[2].partition("\n\n")[0]
    assert sorted(re.findall(r"^\| `([\w<>]+)` \|", table, re.MULTILINE)) == sorted(codes)
