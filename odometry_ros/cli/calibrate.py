"""odometry-ros calibrate"""

import importlib
from argparse import Namespace


def run(arguments: Namespace) -> None:
    importlib.import_module(f"{__name__}_{arguments.method}").run(arguments)
