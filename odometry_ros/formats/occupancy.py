"""Obstacle grids from a map_server YAML file and its image, and from nav_msgs/OccupancyGrid."""

import json
import math
import os
import warnings
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml

from odometry_ros.core.errors import InputError
from odometry_ros.core.geodesy import Datum
from odometry_ros.core.geometry import Pose
from odometry_ros.core.settings import path_of
from odometry_ros.formats import netpbm
from odometry_ros.formats.outputs import replacing, write_text
from odometry_ros.formats.ros.messages import pose_of
from odometry_ros.formats.text import read_text, read_yaml
from odometry_ros.mapping.grid import MOST_CELLS, OCCUPIED, Grid

IMAGE_SUFFIX = ".pgm"
_FINEST = 0.001
_COARSEST = 100.0
_MODES = ("trinary", "scale", "raw")


def grid_of(message: Any) -> Grid:
    """From a nav_msgs/OccupancyGrid, whose data it shares."""
    info = message.info
    _check(info.width, info.height, info.resolution, "the grid")
    if len(message.data) != info.width * info.height:
        raise InputError(
            f"the grid is {info.width} by {info.height} but has {len(message.data)} cells; mend its publisher"
        )
    place = info.origin.position
    turn = info.origin.orientation
    origin = pose_of(info.origin) if turn.w or turn.z else Pose(place.x, place.y)
    if not abs(origin.x) + abs(origin.y) < 1e8:
        raise InputError("the grid's origin is not in finite metres; mend its publisher")
    return Grid(origin, info.resolution, np.asarray(message.data, np.int8).reshape(info.height, info.width))


def read_map(path: Path) -> tuple[Grid, Path]:
    """The grid and the image's path. Cells are as map_server's: 0 (free) to 100, or -1 for unknown."""
    keys = read_yaml(path)
    if not isinstance(keys, dict) or not isinstance(keys.get("image"), str):
        raise InputError(f"{path}: it names no image; give a map_server YAML file")
    origin = keys.get("origin")
    mode = str(keys.get("mode", "trinary")).lower()
    if not isinstance(origin, list) or len(origin) != 3:
        raise InputError(f"{path}: 'origin' is {origin!r}; give [x, y, yaw]")
    if mode not in _MODES:
        raise InputError(f"{path}: 'mode' is '{mode}'; give one of {', '.join(_MODES)}")
    defaults = {"resolution": None, "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.25}
    numbers = [_number(path, name, keys.get(name, default)) for name, default in defaults.items()]
    resolution, negate, occupied, free = numbers
    if not 0 <= free <= occupied <= 1:
        raise InputError(f"{path}: the thresholds are wrong; give 0 ≤ free_thresh ≤ occupied_thresh ≤ 1")
    image = _image_path(path, keys["image"])
    shade, opaque = _read_image(image, resolution, path)
    if mode == "raw":
        cells = np.rint(shade * 255)
        cells[cells > 100] = -1
    else:
        share = shade if negate else 1 - shade
        grey = np.rint(100 * (share - free) / max(occupied - free, 1e-9)) if mode == "scale" else -1
        cells = np.where(
            (share > occupied) | (share > 0.999), np.int8(100), np.where(share < free, np.int8(0), grey)
        )
    cells[~opaque] = -1
    corner = Pose(*(_number(path, "origin", value) for value in origin))
    return Grid(corner, resolution, cells[::-1].astype(np.int8)), image


def read_datum(path: Path) -> Datum:
    """Return the datum that a map was made at, if its file says. map_server passes over this key."""
    keys = read_yaml(path)
    datum = keys.get("datum") if isinstance(keys, dict) else None
    if datum is None:
        return ()
    numbers = tuple(_number(path, "datum", each) for each in datum) if isinstance(datum, list) else ()
    if len(numbers) != 2 or abs(numbers[0]) > 90 or abs(numbers[1]) > 180:
        raise InputError(f"{path}: 'datum' is {datum!r}; give [latitude, longitude]")
    return numbers


def write_map(path: Path, grid: Grid, datum: Datum = ()) -> None:
    """Write a YAML file, and beside it a PGM image of the same name, in the shades that map_server uses."""
    shades = np.select([grid.cells < 0, grid.cells >= OCCUPIED], [205, 0], 254).astype(np.uint8)[::-1]
    image = path.with_suffix(IMAGE_SUFFIX)
    with replacing(image) as scratch:
        scratch.write_bytes(b"P5\n%d %d\n255\n" % shades.shape[::-1] + shades.tobytes())
    keys = {
        "image": image.name,
        "mode": "trinary",
        "resolution": float(grid.resolution),
        "origin": [round(float(each), 6) for each in grid.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    if datum:
        keys["datum"] = list(datum)
    write_text(path, yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True))


def with_other_image(path: Path, image: Path, name: str) -> str | None:
    """If this YAML file uses the image, return its text with another image's name in its place.

    The rest of the text stays as it is, with the user's comments. A damaged file uses no image.
    """
    with suppress(InputError, yaml.YAMLError):
        text = read_text(path)
        root = yaml.compose(text, yaml.SafeLoader) if "image" in text else None
        for key, value in root.value if isinstance(root, yaml.MappingNode) else ():
            if key.value == "image" and _image_path(path, str(value.value)).resolve() == image.resolve():
                quoted = json.dumps(name, ensure_ascii=False)
                return text[: value.start_mark.index] + quoted + text[value.end_mark.index :]
    return None


def _image_path(path: Path, name: str) -> Path:
    """A map may have been saved with its owner's absolute path. Its image is then looked for beside it."""
    image = path.parent / path_of(name)
    beside = path.parent / PureWindowsPath(name).name
    # Unlike Path.exists, this does not fail in a folder that may not be entered.
    return beside if not os.path.exists(image) and beside.is_file() else image


def _read_image(image: Path, resolution: float, source: Path) -> tuple[Any, Any]:
    """Each pixel's shade, from 0 for black to 1, and whether it is opaque. The top row comes first."""
    from PIL import Image

    try:
        with image.open("rb") as file:
            if header := netpbm.read_header(file):
                _check(header.width, header.height, resolution, f"{source}: the map")
                shades = netpbm.read_shades(file, header)
                return shades, np.ones(shades.shape, bool)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a large image, which is refused below
            picture = Image.open(image)
        with picture:
            _check(*picture.size, resolution, f"{source}: the map")
            if picture.mode.startswith("I"):
                shade = np.asarray(picture) / 65535
                return shade, np.ones(shade.shape, bool)
            pixels = np.asarray(picture.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{image}: it is too large; give at most {MOST_CELLS:,} cells in all") from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, or no image"
        raise InputError(f"{image}: {cause}; in {source.name}, name a PGM, PNG or BMP file") from None
    return pixels[..., :3].mean(axis=2, dtype=np.float32) / 255, pixels[..., 3] == 255


def _check(width: int, height: int, resolution: float, what: str) -> None:
    if not 0 < width * height <= MOST_CELLS:
        raise InputError(f"{what} is {width} by {height} cells; give from 1 to {MOST_CELLS:,} cells in all")
    if not _FINEST <= resolution <= _COARSEST:
        raise InputError(f"{what} has cells of {resolution:g} m; give {_FINEST} to {_COARSEST:g} m")


def _number(path: Path, name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{path}: '{name}' is {'missing' if value is None else repr(value)}; give a number")
    return number
