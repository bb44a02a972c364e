"""A recording in memory, whether it came from a bag or from a log folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from odometry_ros.core.clock import split_laps
from odometry_ros.core.progress import Progress, unseen
from odometry_ros.core.records import (
    SECOND,
    GivenPose,
    Landmark,
    OdometrySample,
    Reading,
    TruePose,
    WheelSample,
    in_order,
)
from odometry_ros.core.settings import FixSettings, FrameSettings
from odometry_ros.core.streams import Untimely
from odometry_ros.formats.ros.mounts import MountSettings
from odometry_ros.formats.ros.tags import TagSettings
from odometry_ros.inputs.outlines import Outlines
from odometry_ros.wheels.dead_reckoning import OdometrySettings

if TYPE_CHECKING:
    from odometry_ros.wheels.gyro.history import GyroHistory

_STAMP = attrgetter("stamp")


class TopicChoice(NamedTuple):
    named: Mapping[str, str] = MappingProxyType({})
    """A bag's topics, by the source's name; empty for none. The other sources' topics are searched for."""
    definitions: Sequence[Path] = ()
    """Source folders of message packages, for bags that carry no definitions."""


@dataclass(frozen=True)
class ReadOptions:
    wheels: OdometrySettings = field(default_factory=OdometrySettings)
    mount: MountSettings = field(default_factory=MountSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
    topics: TopicChoice = field(default_factory=TopicChoice)
    progress: Progress = unseen
    tags: TagSettings = field(default_factory=TagSettings)
    fixes: FixSettings = field(default_factory=FixSettings)
    walls: Callable[[], Any] | None = None
    """Gives the map that scans are matched to."""
    draws_map: bool = False
    """Whether a map is to be made from the scans. Only those are read that it needs."""
    has_stored_map: bool = False
    """Whether a map from an earlier run is in use, so that the origin cannot be chosen freely."""
    calibrating: bool = False
    """Read only what `calibrate` needs, and prefer wheel positions to odometry."""
    wants_landmarks: bool = False
    """Whether, in a bag with no sightings, they are sought in its images or scans."""
    parameters: Callable[[str], Mapping[str, object]] = lambda node: {}
    """A detector's, by its node's name."""
    landmarks: Callable[[], Sequence[Landmark]] = lambda: ()
    """Gives the landmark map, for the sizes of its tags."""


class KeptSource(Protocol):
    """What a recording needs to know of a `Source` to keep its events."""

    @property
    def name(self) -> str: ...

    @property
    def kept_in(self) -> str: ...

    @property
    def from_user(self) -> bool: ...


@dataclass
class Recording:
    path: Path
    files: list[Path] = field(default_factory=list)
    """All that was read."""
    sources: dict[str, str] = field(default_factory=dict)
    """The topic or file that was read, by the source's name."""
    wheels: list[WheelSample] = field(default_factory=list)
    """These are the samples as they were recorded. Empty unless the odometry was computed from them."""
    odometry: list[OdometrySample] = field(default_factory=list)
    gyro: "GyroHistory | None" = None
    """If there is one, the odometry holds its turns."""
    readings: list[Reading] = field(default_factory=list)
    given_poses: list[GivenPose] = field(default_factory=list)
    truth: list[TruePose] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tag_size: float = 0.0
    """If tags were sought in images, this is the side of those that have no size on the map."""
    tag_sizes: dict[int, float] = field(default_factory=dict)
    """The sides of the others, by id."""
    arrivals: dict[tuple[str, int], int] = field(default_factory=dict)
    """The odometry's time at which each event with another clock came. The key is its sensor and stamp."""
    measurements: list[Any] = field(default_factory=list)
    """The events of all other sources."""
    datum: tuple[float, ...] = ()
    """Latitude and longitude of the map's origin, if they are known."""
    outlines: Outlines = field(default_factory=Outlines)
    grid: Any = None
    """The occupancy grid that the scans are matched to."""

    @property
    def draws_map(self) -> bool:
        """Whether its scans are for making a map, and not for matching to one."""
        return "scans" in self.sources and self.grid is None

    @property
    def has_sightings(self) -> bool:
        return any(reading.sightings for reading in self.readings)

    @property
    def has_fixes(self) -> bool:
        return any(one.name == "fixes" for one in self.measurements)

    def events(self) -> list[Any]:
        sensed = [*self.readings, *self.measurements]
        if self.arrivals:
            sensed = [self._as_it_arrived(event) for event in sensed]
        return in_order([*self.given_poses, *sensed, *self.odometry])

    def _as_it_arrived(self, event: Any) -> Any:
        arrival = self.arrivals.get((event.sensor_id.name, event.stamp))
        return event if arrival is None else Untimely(arrival, event)

    def keep(self, source: KeptSource, events: Sequence[Any]) -> None:
        if events and self.odometry and not source.from_user:
            first, last = min(map(_STAMP, events)), max(map(_STAMP, events))
            if first > self.odometry[-1].stamp or last < self.odometry[0].stamp:
                self.warnings.append(
                    f"{self.sources[source.name]} begins at {first / SECOND:.1f} s but the odometry at "
                    f"{self.odometry[0].stamp / SECOND:.1f} s, with no overlap; stamp both by one clock, "
                    "or, for a bag, set stamp_on_arrival to true"
                )
                if hasattr(events[0], "sensor_id"):  # it is taken to have begun with the odometry
                    lead = first - self.odometry[0].stamp
                    for event in events:
                        self.arrivals.setdefault((event.sensor_id.name, event.stamp), event.stamp - lead)
        kept = getattr(self, source.kept_in)
        kept[:] = sorted([*kept, *events], key=_STAMP)

    def choose_lap(self, stamps: Sequence[int]) -> range:
        """The longest stretch of odometry in which the clock does not jump back."""
        laps = split_laps(stamps)
        longest = max(laps, key=len)
        if len(laps) > 1:
            seconds = (stamps[longest[-1]] - stamps[longest[0]]) / SECOND
            self.warnings.append(
                f"{self.sources['odometry']}: the clock jumps back, cutting the recording into {len(laps)} "
                f"parts; only the longest was used (part {laps.index(longest) + 1}, {seconds:.1f} s)"
            )
        return longest
