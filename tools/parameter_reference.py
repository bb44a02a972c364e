"""Write docs/parameters.md from the settings classes:  ./run python tools/parameter_reference.py"""

import json
from pathlib import Path

from odometry_ros import catalogue
from odometry_ros.core.settings import Rule

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"
OPENING = """# Parameters

Put your values into one parameter file, under `/**`. Each node reads those that it needs when it starts.
The commands take the same names, through `--params FILE` and `-p NAME:=VALUE`.

Most users need only the first table. After it, a parameter that several nodes share is listed only once.
`tools/parameter_reference.py` writes this page.
"""
FIRST = (
    *("drive", "wheel_radius", "wheel_separation", "wheel_joints", "base_frame", "enable_stamped_cmd_vel"),
    *(
        "landmarks_file",
        "sensor_pose",
        "mapping",
        "max_linear_velocity",
        "max_angular_velocity",
        "robot_radius",
    ),
)


def row(name: str, default: object, rule: Rule) -> str:
    value = f"{default:.6g}" if isinstance(default, float) else json.dumps(default).replace('"', "")
    shown = "unset" if default in ((), "") else f"`{value}` {rule.unit}".rstrip()
    choices = " One of " + ", ".join(f"`{each}`" for each in rule.choices) + "." if rule.choices else ""
    return f"| `{name}` | {shown} | {rule.description}{choices} |\n"


def table(heading: str, lines: list[str]) -> str:
    return f"\n## {heading}\n\n| Name | Default | Meaning |\n|---|---|---|\n" + "".join(lines)


def reference() -> str:
    # A shared parameter stands under the first node that reads it. The simulator only imitates the others.
    nodes = sorted(catalogue.NODES, key=lambda node: node == "robot_simulator")
    owners: dict[str, str] = {}
    for node in nodes:
        for entry in catalogue.parameters(node):
            owners.setdefault(row(*entry), node)
    first = [next(line for line in owners if line.startswith(f"| `{name}` |")) for name in FIRST]
    tables = []
    for node in nodes:
        lines = [line for line, owner in owners.items() if owner == node and line not in first]
        if lines:
            tables.append(table(node, lines))
    return OPENING + table("The twelve that most users need", first) + "".join(tables)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
