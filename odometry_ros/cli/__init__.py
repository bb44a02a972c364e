"""The `odometry-ros` program. A command's module is imported only when that command runs."""

import gc
import importlib
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from odometry_ros.cli.parser import parse
from odometry_ros.core.errors import MISSING_OPENCV, InputError, JobError

_ROS_MODULES = ("rclpy", "rcl_interfaces", "builtin_interfaces", "std_srvs")
_BAG_MODULES = ("rosbags", "mcap", "lz4", "backports")
# Ubuntu 24.04's pip refuses to install without this variable, and 22.04's lacks the option of that name.
_INSTALL_FOR_BAGS = f"PIP_BREAK_SYSTEM_PACKAGES=1 {sys.executable} -m pip install --upgrade rosbags mcap"
# These keep millions of small values with no cycles among them. At Python's usual threshold,
# searching them for cycles takes a quarter of the time.
_BATCH_COMMANDS = ("replay", "tune", "map", "calibrate")
_BATCH_GC_THRESHOLD = 1_000_000


def main(words: Sequence[str] | None = None) -> int:
    """The exit code is 0 for success, 2 for bad input or usage, and 1 where the job failed."""
    usual = gc.get_threshold()
    try:
        arguments = parse(sys.argv[1:] if words is None else words)
        if arguments.command in _BATCH_COMMANDS:
            gc.set_threshold(_BATCH_GC_THRESHOLD)
        with _ending_cleanly() if "out" in arguments else nullcontext():
            importlib.import_module(f"{__name__}.{arguments.module}").run(arguments)
    except InputError as error:
        return _fail(str(error), 2)
    except JobError as error:
        return _fail(str(error), 1)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except ModuleNotFoundError as error:
        return _fail(_missing(str(error.name).partition(".")[0]), 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except MemoryError:
        pass  # the memory is freed when this block ends, and only then is there room to print
    else:
        return 0
    finally:
        gc.set_threshold(*usual)
    return _fail("the memory ran out; split the input into shorter parts, or use a computer with more", 1)


def node_main() -> int:
    """Run the node that this executable is named after."""
    return main(["nodes", Path(sys.argv[0]).stem, *sys.argv[1:]])


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Make `kill` and a closed terminal end a command as Ctrl-C does, so that it leaves no scratch files."""
    with ExitStack() as restore:
        for number in signal.valid_signals():
            is_ending = getattr(number, "name", "") in ("SIGTERM", "SIGHUP")
            if is_ending and signal.getsignal(number) == signal.SIG_DFL:  # under nohup, SIGHUP is ignored
                signal.signal(number, signal.default_int_handler)
                restore.callback(signal.signal, number, signal.SIG_DFL)
        yield


def _missing(module: str) -> str:
    if module == "cv2":
        return MISSING_OPENCV
    if module in _BAG_MODULES:
        return f"bags need the Python package '{module}', which rosdep omits; run: {_INSTALL_FOR_BAGS}"
    if module in _ROS_MODULES or module.endswith("_msgs"):
        return f'this command needs ROS 2 ({module}); source your installation, or pip install ".[ros]"'
    return f"this command needs the Python package '{module}'; install it with pip"


def _fail(text: str, code: int) -> int:
    print("odometry-ros:", " ".join(text.splitlines()), file=sys.stderr)
    return code
