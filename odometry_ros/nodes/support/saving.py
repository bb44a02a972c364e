"""Save what a node has made, and lose nothing that the user had."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum
from odometry_ros.core.routes import Waypoint
from odometry_ros.core.settings import path_of
from odometry_ros.formats.outputs import keep_earlier
from odometry_ros.formats.tables.routes import write_waypoints


def save(
    path: Path,
    write: Callable[[Path], None],
    keep: Callable[[Path], Path | None] = keep_earlier,
    setting: str = "save_folder",
) -> str:
    """Write the file, and say where it is. One that stood in its way is kept under a numbered name.

    `setting` is the parameter that chose the path.
    """
    with _writing_into(path.parent, setting):
        path.parent.mkdir(parents=True, exist_ok=True)
        kept = keep(path)
        write(path)
    return f"{path.resolve()} (the earlier one is now {kept.name})" if kept else str(path.resolve())


def save_route(folder: str, route: Sequence[Waypoint], datum: Datum) -> str:
    return save(path_of(folder) / "route.csv", lambda path: write_waypoints(path, route, datum))


@contextmanager
def _writing_into(folder: Path, setting: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write into {folder} ({error.strerror}); set another {setting}") from None
