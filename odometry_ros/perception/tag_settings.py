"""Which tags a camera looks for. This needs no OpenCV."""

from collections.abc import Sequence
from dataclasses import dataclass

from odometry_ros.core.records import LARGEST_TAG, Landmark
from odometry_ros.core.settings import Settings, setting

_APRILTAG = "36h11", "36h10", "25h9", "16h5"
_ARUCO = (*(f"{bits}x{bits}_{ids}" for bits in (4, 5, 6, 7) for ids in (50, 100, 250, 1000)), "original")


def needs_tag_size(landmarks: Sequence[Landmark]) -> bool:
    """Tell whether this map leaves the size of any tag to the parameter `tag_size`."""
    return not landmarks or not all(mark.size for mark in landmarks)


@dataclass(frozen=True)
class PrintedTagSettings(Settings):
    tag_size: float = setting(
        0.16,
        "The side of a tag's black square, unless the map gives its size. Every range grows with it.",
        unit="m",
        above=0.0,
        at_most=LARGEST_TAG,
    )
    tag_family: str = setting(
        "36h11", "An AprilTag family (with an h), or an ArUco dictionary.", choices=(*_APRILTAG, *_ARUCO)
    )

    @property
    def assumption(self) -> str:
        """The warning for a user who gave no size."""
        return (
            f"tag_size is not set, so tags are taken to be {self.tag_size:g} m wide; measure one and set it"
        )

    @property
    def dictionary_name(self) -> str:
        """OpenCV's name for the family."""
        maker = "APRILTAG_" if self.tag_family in _APRILTAG else "ARUCO_" * (self.tag_family == "original")
        return f"DICT_{maker}{self.tag_family.upper()}"
