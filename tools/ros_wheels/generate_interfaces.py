"""Compile the interface packages that PyPI lacks into the running Python's environment.

Every folder under `interfaces/` is one package, with its definitions in `msg/`, `srv/` and `action/`.
Dependencies are read from the definitions, so adding a package means adding its folder.
An argument names another folder of packages: `test_interfaces/` holds those that only the tests need.
"""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from graphlib import TopologicalSorter
from pathlib import Path

import numpy

INTERFACES = Path(__file__).resolve().parent / "interfaces"
PREFIX = Path(sys.prefix)

MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>Interfaces generated for the ROS 2 wheels.</description>
  <maintainer email="nobody@example.com">odometry_ros</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""

PROJECT = """cmake_minimum_required(VERSION 3.16)
project({name})
foreach(package ament_cmake rosidl_default_generators {dependencies})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES {dependencies})
ament_package()
"""


def definitions(package: Path) -> list[Path]:
    return [file for kind in ("msg", "srv", "action") for file in sorted(package.glob(f"{kind}/*.{kind}"))]


def dependencies(package: Path) -> set[str]:
    """The other packages whose types appear in fields."""
    text = "\n".join(file.read_text() for file in definitions(package))
    return set(re.findall(r"^\s*(\w+)/", text, re.MULTILINE)) - {package.name}


def mend_include_paths() -> None:
    """Point the wheels' CMake exports at this machine's headers instead of the wheel builder's."""
    headers = f'INTERFACE_INCLUDE_DIRECTORIES "{sysconfig.get_path("include")};{numpy.get_include()}"'
    for export in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = export.read_text()
        mended = re.sub(r'INTERFACE_INCLUDE_DIRECTORIES "[^"]*numpy[^"]*"', lambda _: headers, text)
        if mended != text:
            # Replaced in one move, so that an interruption cannot leave half a file.
            draft = export.with_suffix(".draft")
            draft.write_text(mended)
            draft.replace(export)


def generate(package: Path) -> None:
    environment = {
        **os.environ,
        "AMENT_PREFIX_PATH": str(PREFIX),
        "CMAKE_PREFIX_PATH": str(PREFIX),
        "CMAKE_INSTALL_ALWAYS": "1",
    }
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        build = Path(folder) / "build"
        for part in package.iterdir():
            (source / part.name).symlink_to(part)
        (source / "package.xml").write_text(MANIFEST.format(name=package.name))
        (source / "CMakeLists.txt").write_text(
            PROJECT.format(
                name=package.name,
                files=" ".join(str(file.relative_to(package)) for file in definitions(package)),
                dependencies=" ".join(sorted(dependencies(package))),
            )
        )
        options = [
            f"-DCMAKE_INSTALL_PREFIX={PREFIX}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DBUILD_TESTING=OFF",
        ]
        for arguments in (
            ["-S", str(source), "-B", str(build), *options],
            ["--build", str(build), "--parallel", str(os.cpu_count() or 1)],
            ["--install", str(build)],
        ):
            if subprocess.run(["cmake", *arguments], env=environment, check=False).returncode:
                sys.exit(f"CMake could not generate {package.name}.")


def main() -> None:
    mend_include_paths()
    folder = Path(sys.argv[1]).resolve() if sys.argv[1:] else INTERFACES
    graph = {package.name: dependencies(package) for package in folder.iterdir() if package.is_dir()}
    for name in TopologicalSorter(graph).static_order():
        if name in graph:
            generate(folder / name)


if __name__ == "__main__":
    main()
