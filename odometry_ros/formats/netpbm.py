"""Read PGM and PPM images, in binary or ASCII, with any maxval.

Ubuntu 22.04's Pillow refuses the ASCII forms, and reads the others as if maxval were 255 or 65535.
The format is described at https://netpbm.sourceforge.net/doc/pgm.html.
"""

import re
import warnings
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

_COMMENT = rb"#[^\r\n]*"
_NUMBER = rb"(?:\s|%s[\r\n])+(\d{1,10})" % _COMMENT
_HEADER = re.compile(rb"P([2356])%s(?:%s)?\s" % (3 * _NUMBER, _COMMENT))
_LONGEST_HEADER = 65536  # bytes


class NetpbmHeader(NamedTuple):
    width: int
    height: int
    maxval: int
    """The value of white."""
    channels: int
    is_ascii: bool


def read_header(file: BinaryIO) -> NetpbmHeader | None:
    """Read up to the first pixel. Return None if the file has another format."""
    found = _HEADER.match(file.read(_LONGEST_HEADER))
    if not found:
        return None
    file.seek(found.end())
    kind, width, height, maxval = map(int, found.groups())
    return NetpbmHeader(width, height, maxval, channels=3 if kind in (3, 6) else 1, is_ascii=kind in (2, 3))


def read_shades(file: BinaryIO, header: NetpbmHeader) -> NDArray[np.float32]:
    """Return each pixel's shade, from 0 for black to 1. Raise ValueError if the image is damaged."""
    if not 0 < header.maxval < 65536:
        raise ValueError("maxval is out of range")
    count = header.height * header.width * header.channels
    if header.is_ascii:
        text = re.sub(_COMMENT, b"", file.read())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # at a word that is no number, old numpy warns and stops
            values = np.fromstring(text, np.int32, sep=" ")[:count]
    else:
        values = np.fromfile(file, "u1" if header.maxval < 256 else ">u2", count)
    pixels = values.reshape(header.height, header.width, header.channels)
    shades: NDArray[np.float32] = pixels.mean(axis=2, dtype=np.float32) / np.float32(header.maxval)
    return shades.clip(0, 1)
