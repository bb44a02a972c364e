"""Turn a detector's word for a landmark into its id on the map."""

import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from odometry_ros.core.errors import InputError
from odometry_ros.core.records import UNKNOWN_ID
from odometry_ros.core.settings import Settings, setting

_LARGEST = 2**31 - 1
_NUMBERED = re.compile(
    r"(?:.*/)?(?:\w*\d+h\d+:|(?:ar_|aruco_|april)?(?:marker|tag|fiducial|aruco|landmark)[_:]?)?(\d{1,10})",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class TagSettings(Settings):
    tag_names: tuple[str, ...] = setting(
        (), "TF frames or text ids of landmarks, other than those like tag36h11:7 and marker_7."
    )
    tag_ids: tuple[int, ...] = setting(
        (), "The id on the map of each of tag_names.", at_least=0, at_most=_LARGEST
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.tag_names) != len(self.tag_ids):
            counts = f"{len(self.tag_names)} names but tag_ids has {len(self.tag_ids)}"
            raise InputError(f"parameter 'tag_names' has {counts}; give one id for each name")

    def id_of(self, label: Any) -> int:
        """The label is a number, a name, or a list of one number."""
        if isinstance(label, str):
            for name, number in zip(self.tag_names, self.tag_ids, strict=True):
                if name.lstrip("/") == label.lstrip("/"):
                    return number
            match = _NUMBERED.fullmatch(label)
            label = int(match[1]) if match else None
        elif hasattr(label, "__len__") and len(label) == 1:
            label = label[0]
        whole = isinstance(label, Integral) or (isinstance(label, float) and label.is_integer())
        return int(label) if whole and 0 <= int(label) <= _LARGEST else UNKNOWN_ID
