"""The robot's systematic errors as parameters: where learning starts, and how its result is saved.

The state `turn_scale` of the block `odometry` is the parameter `odometry_turn_scale`. Where a robot has
several sensors of one kind, `sensor_delay@left_camera` is that of one frame alone.
"""

import functools
import math
from dataclasses import dataclass, make_dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from odometry_ros.core.errors import InputError
from odometry_ros.core.settings import setting
from odometry_ros.estimation.engine.settings import EngineSettings
from odometry_ros.estimation.models.odometry import ODOMETRY
from odometry_ros.estimation.sensors.landmarks.model import SCANNER, SENSOR
from odometry_ros.estimation.state import Belief, Block, StateVariable, errors_of, parameter_name

_DISTORTIONS = "range_scale", "range_offset", "range_skew", "depth", "bearing_scale", "bearing_bend"
_PARAMETERS = {parameter_name(block, state): state for block in (ODOMETRY, SENSOR) for state in block.states}
# Tyres, floors and mounts change between runs, so a saved value keeps this share of the usual doubt.
DOUBT_WHEN_SAVED = 0.5
# The size of a new map is a compromise between the sensor's metre and the odometry's. A scanner times light,
# and its maker has calibrated that. A camera infers range from a tag's size and a focal length. This is the
# share of the range scale's usual sigma that is left, by whether the sensor is a scanner.
_SHARE_OF_PRIOR = {True: 0.0, False: 0.6, None: 0.4}
# In a new map, the sigma of the speed's bias is at most this share of the speed.
_SPEED_BIAS = 0.02


@dataclass(frozen=True)
class _DoubtSettings(EngineSettings):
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


def _setting_for(state: StateVariable) -> Any:
    """Return the field of the parameter that gives this state's mean."""
    return setting(
        state.mean,
        state.description,
        unit=state.unit,
        above=state.above,
        at_least=None if state.largest is None else -state.largest,
        at_most=state.largest,
    )


if TYPE_CHECKING:

    class _ErrorSettings(_DoubtSettings):
        """A type checker cannot see generated fields, so those that code reads by name are declared here."""

        odometry_distance_scale: float
        odometry_turn_scale: float

else:
    _ErrorSettings = make_dataclass(
        "_ErrorSettings",
        [(name, float, _setting_for(state)) for name, state in _PARAMETERS.items()],
        bases=(_DoubtSettings,),
        frozen=True,
    )


@dataclass(frozen=True)
class CalibrationSettings(_ErrorSettings):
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
        """Return the sigma that this parameter has while the map is made."""
        if name == "sensor_range_scale":
            of_scanner = next(state.sigma for state in SCANNER.states if state.name == "range_scale")
            return max(of_scanner, usual * _SHARE_OF_PRIOR[self.scanner])
        if name == "odometry_speed_bias":
            # On a slow robot, the usual doubt of the speed would leave the wheels no say in the map's size.
            return min(usual, _SPEED_BIAS * self.speed)
        return usual


def starting_belief(settings: CalibrationSettings, new_map: NewMap | None = None) -> Belief:
    """Return a belief that is exactly at the origin, and whose priors follow the settings."""

    @functools.lru_cache(maxsize=64)
    def calibrated(block: Block) -> Block:
        states = tuple(_configured(block, state, settings, new_map) for state in block.states)
        return replace(block, states=states)

    def prior(block: Block) -> Block:
        return calibrated(block) if block.is_calibration else block

    return Belief.at_origin(prior).including([ODOMETRY])


def _configured(
    block: Block, state: StateVariable, settings: CalibrationSettings, new_map: NewMap | None
) -> StateVariable:
    """Apply the settings to one state. A value for one frame comes before the value that all share."""
    name = parameter_name(block, state, shared=True)
    name_in_frame = parameter_name(block, state)
    values = _named(settings.calibration_values)
    mean = values.get(name_in_frame, values.get(name, getattr(settings, name, state.mean)))
    if not settings.self_calibration:
        return state._replace(sigma=0.0, random_walk=0.0, mean=mean)
    sigma = state.sigma
    if name.removeprefix("sensor_") in _DISTORTIONS:
        sigma *= settings.distortion_doubt
    if new_map:
        sigma = new_map.sigma(name, sigma)
    sigmas = _named(settings.calibration_sigmas)
    sigma = sigmas.get(name_in_frame, sigmas.get(name, sigma * settings.calibration_doubt))
    return state._replace(sigma=sigma, mean=mean)


def given_errors(settings: CalibrationSettings) -> dict[str, object]:
    """Return the parameters that make the run start from other errors than the usual ones."""
    values = {name: getattr(settings, name) for name in _PARAMETERS}
    given = {name: value for name, value in values.items() if value != _PARAMETERS[name].mean}
    if settings.calibration_values:
        given["calibration_values"] = list(settings.calibration_values)
    return given


def as_parameters(belief: Belief, settings: CalibrationSettings) -> dict[str, object]:
    """Return the parameters with which a later run starts from the errors that this belief has learned."""
    values = {name: getattr(settings, name) for name in _PARAMETERS}
    others = _named(settings.calibration_values)
    for name, index, _ in errors_of(belief.layout):
        value = _saved_value(name, belief.mean.item(index))
        if name in _PARAMETERS:
            values[name] = value
        else:
            others[name] = value
    return values | {"calibration_values": _as_items(others)}


def _saved_value(name: str, learned: float) -> float:
    """Round and limit an error. One that had run wild would be refused when the file is loaded."""
    if name in ("sensor_depth", "odometry_drift"):
        largest = 2.0
    elif name in _PARAMETERS:
        largest = 0.99
    else:
        largest = 1e5
    limited = min(max(learned, -largest), largest)
    return round(limited, 6) + 0.0  # the sum turns -0.0 into 0.0


def doubts_as_parameters(belief: Belief, settings: CalibrationSettings) -> dict[str, object]:
    """Return parameters that make a later run surer of the errors about which this one has learned."""
    sigmas = _named(settings.calibration_sigmas)
    for name, index, prior in errors_of(belief.layout):
        if name in sigmas:
            continue
        sigma = math.sqrt(belief.covariance[index, index])
        if sigma < 0.9 * prior.sigma:
            saved = max(sigma, DOUBT_WHEN_SAVED * prior.sigma)
            sigmas[name] = float(f"{saved:.2g}")
    return {"calibration_doubt": settings.calibration_doubt, "calibration_sigmas": _as_items(sigmas)}


def _as_items(numbers: dict[str, float]) -> tuple[str, ...]:
    return tuple(f"{name}={value}" for name, value in numbers.items())


def _named(items: tuple[str, ...], parameter: str = "") -> dict[str, float]:
    """Read items of the form NAME=NUMBER."""
    numbers = {}
    for item in items:
        name, _, text = item.rpartition("=")
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (name and abs(number) < 1e6):
            raise InputError(
                f"parameter '{parameter}' holds '{item}'; give NAME=NUMBER, as in 'sensor_delay=0.1'"
            )
        numbers[name.strip()] = number
    return numbers
