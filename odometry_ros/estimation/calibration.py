"""The robot's systematic errors as parameters: where learning starts, and how its result is saved.

The state `turn_scale` of the block `odometry` is the parameter `odometry_turn_scale`. Where a robot has
several sensors of one kind, `sensor_delay@left_camera` is that of one frame alone.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import setting
from odometry_ros.estimation.engine.settings import EngineSettings
from odometry_ros.estimation.models.odometry import ODOMETRY
from odometry_ros.estimation.state import Belief, Block, State, errors_of, parameter_name

_DISTORTIONS = "range_scale", "range_offset", "range_skew", "depth", "bearing_scale", "bearing_bend"
# The size of a new map is a compromise between the sensor's metre and the odometry's. A scanner times light,
# and its maker has calibrated that. A camera infers range from a tag's size and a focal length.
_SCANNER_SCALE, _SPEED_BIAS = 0.005, 0.02
_SHARE_OF_PRIOR = {True: 0.0, False: 0.6, None: 0.4}
# Tyres, floors and mounts change between runs, so a saved value keeps this share of the usual doubt.
DOUBT_WHEN_SAVED = 0.5


@dataclass(frozen=True)
class CalibrationSettings(EngineSettings):
    calibration_doubt: float = setting(
        1.0,
        "How far the odometry_* and sensor_* errors may be from their given values. 1 suits a robot "
        "measured with a ruler.",
        above=0.0,
    )
    distortion_doubt: float = setting(
        1.0,
        "The same again for the distortion of ranges and bearings. 1 suits a camera and scan_landmarks. "
        "When mapping, it decides whether the sensor or the wheels set the map's scale.",
        above=0.0,
    )
    odometry_distance_scale: float = setting(0.0, "True distance over odometry's, less 1.", above=-1.0)
    odometry_turn_scale: float = setting(0.0, "True turn over odometry's, less 1.", above=-1.0)
    odometry_drift: float = setting(0.0, "Turn to the left that odometry misses.", unit="rad/m")
    odometry_turn_loss: float = setting(0.0, "Travel that is lost in curves.", unit="m/rad")
    odometry_crab: float = setting(0.0, "From the heading to the direction of travel.", unit="rad")
    odometry_speed_bias: float = setting(0.0, "True speed less odometry's, while moving.", unit="m/s")
    odometry_turn_asymmetry: float = setting(
        0.0, "Added to the turn scale in left turns, taken off in right."
    )
    odometry_sideways_scale: float = setting(0.0, "Added to the distance scale for sideways travel.")
    odometry_sideways_drift: float = setting(
        0.0, "Turn to the left that odometry misses, going left.", unit="rad/m"
    )
    sensor_range_scale: float = setting(0.0, "Reported range over the true one, less 1.", above=-1.0)
    sensor_range_offset: float = setting(0.0, "Reported range less the true one.", unit="m")
    sensor_range_skew: float = setting(0.0, "Range scale per sine of the bearing.")
    sensor_depth: float = setting(0.0, "1 where the range is really a camera's depth, r·cos(bearing).")
    sensor_bearing_offset: float = setting(0.0, "Reported bearing less the true one.", unit="rad")
    sensor_bearing_scale: float = setting(0.0, "Bearing error per sine of the bearing.", unit="rad")
    sensor_bearing_bend: float = setting(0.0, "Bearing error per 1 − cos(bearing).", unit="rad")
    sensor_mount_x: float = setting(0.0, "How far the sensor sits ahead of its stated mount.", unit="m")
    sensor_mount_y: float = setting(0.0, "How far the sensor sits left of its stated mount.", unit="m")
    sensor_delay: float = setting(
        0.0,
        "Sightings show the pose that odometry reported this long before their stamp.",
        unit="s",
        at_least=-1.0,
        at_most=1.0,
    )
    calibration_values: tuple[str, ...] = setting(
        (),
        "Errors that have no parameter of their own, such as one camera's of two: "
        "['sensor_delay@left_camera=0.1']. save_calibration writes them.",
    )
    calibration_sigmas: tuple[str, ...] = setting(
        (),
        "How far single errors may be from their given values, in place of calibration_doubt: "
        "['odometry_turn_scale=0.04']. save_calibration and tune write them.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _named(self.calibration_values, "calibration_values")
        if min(_named(self.calibration_sigmas, "calibration_sigmas").values(), default=0.0) < 0:
            raise InputError("parameter 'calibration_sigmas' holds a negative sigma; give 0 or more")


class NewMap(NamedTuple):
    """What is known of a drive that makes a map. No drive shows the map's size, so the priors decide it."""

    scanner: bool | None = None
    """Whether the sensor is a laser scanner, if that is known."""
    speed: float = math.inf

    def sigma(self, name: str, usual: float) -> float:
        if name == "sensor_range_scale":
            return max(_SCANNER_SCALE, usual * _SHARE_OF_PRIOR[self.scanner])
        # On a slow robot, the usual doubt of the speed would leave the wheels no say in the map's size.
        return min(usual, _SPEED_BIAS * self.speed) if name == "odometry_speed_bias" else usual


def starting_belief(settings: CalibrationSettings, new_map: NewMap | None = None) -> Belief:
    """At the origin, with no doubt about that."""
    values, sigmas = _named(settings.calibration_values), _named(settings.calibration_sigmas)

    def configured(block: Block, state: State) -> State:
        name, own = parameter_name(block, state, shared=True), parameter_name(block, state)
        sigma = state.sigma * (settings.distortion_doubt if name[7:] in _DISTORTIONS else 1.0)
        sigma = new_map.sigma(name, sigma) if new_map else sigma
        sigma = sigmas.get(own, sigmas.get(name, sigma * settings.calibration_doubt))
        # A turned sensor and a new map that is turned alike cannot be told apart, so the mount is fixed.
        learning = settings.self_calibration and not (new_map and name == "sensor_bearing_offset")
        mean = values.get(own, values.get(name, getattr(settings, name, state.mean)))
        return state._replace(sigma=sigma * learning, random_walk=state.random_walk * learning, mean=mean)

    @functools.lru_cache(maxsize=64)
    def calibrated(block: Block) -> Block:
        return replace(block, states=tuple(configured(block, state) for state in block.states))

    return Belief.at_origin(lambda block: calibrated(block) if block.is_calibration else block).including(
        [ODOMETRY]
    )


def as_parameters(belief: Belief, settings: CalibrationSettings) -> dict[str, object]:
    """The parameters with which a later run starts from the errors that this belief has learned."""
    values = {
        name: getattr(settings, name)
        for name in vars(CalibrationSettings())
        if name.startswith(("odometry_", "sensor_"))
    }
    others = _named(settings.calibration_values)
    for name, index, _ in errors_of(belief.layout):
        # No sound error is larger, and one that had run wild would be refused when the file is loaded.
        most = 2.0 if name in ("sensor_depth", "odometry_drift") else 0.99 if name in values else 1e5
        (values if name in values else others)[name] = (
            round(min(max(belief.mean.item(index), -most), most), 6) + 0.0
        )
    return values | {"calibration_values": tuple(f"{name}={value}" for name, value in others.items())}


def doubts_as_parameters(belief: Belief, settings: CalibrationSettings) -> dict[str, object]:
    """The later run is surer only of those errors about which this one has learned something."""
    sigmas = _named(settings.calibration_sigmas)
    for name, index, prior in errors_of(belief.layout):
        if name not in sigmas and (left := math.sqrt(belief.covariance[index, index])) < 0.9 * prior.sigma:
            sigmas[name] = float(f"{max(left, DOUBT_WHEN_SAVED * prior.sigma):.2g}")
    items = tuple(f"{name}={value}" for name, value in sigmas.items())
    return {"calibration_doubt": settings.calibration_doubt, "calibration_sigmas": items}


def _named(items: tuple[str, ...], parameter: str = "") -> dict[str, float]:
    numbers = {}
    for item in items:
        name, _, text = item.rpartition("=")
        try:
            numbers[name.strip()] = float(text)
        except ValueError:
            name = ""
        if not (name and abs(numbers[name.strip()]) < 1e6):
            raise InputError(
                f"parameter '{parameter}' holds '{item}'; give NAME=NUMBER, as in 'sensor_delay=0.1'"
            )
    return numbers
