"""The type of a numpy array. It has a file of its own, so that the command line can start without numpy."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
