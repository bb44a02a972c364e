"""A robot that is carried has no mistake in its set-up, although its gyro turns and its wheels stand."""

import numpy as np
import pytest

from odometry_ros.core.geometry import ORIGIN, Pose
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.estimation.diagnosis import messages
from odometry_ros.estimation.diagnosis.diagnosis import Diagnosis
from odometry_ros.estimation.diagnosis.setups import KnownErrors
from odometry_ros.estimation.sensors.scans.witness import ScanWitness
from odometry_ros.estimation.sensors.track_witness import TrackPoint

LIFTED = 2.8
PUT_DOWN = 8.0


def matched(seconds, way):
    """Return the laser's place on the map. In the middle of the carry, no scan fits."""
    carried = np.clip(seconds, LIFTED, PUT_DOWN) - LIFTED
    if 1.7 < carried < PUT_DOWN - LIFTED:
        return None
    place = 0.65 * carried * np.exp(1j * way)
    return TrackPoint(Pose(place.real, place.imag, 0.52 * carried), ORIGIN, 0.02, int(seconds >= PUT_DOWN))


@pytest.mark.parametrize(("turn", "lag"), [(0.3, 0.0), (0.3, 0.7), (0.6, 0.0)])
@pytest.mark.parametrize("way", [-1.9, 0.0, 3.1])
def test_a_carry_is_not_taken_for_a_clock_or_for_a_reversed_wheel(way, turn, lag):
    diagnosis = Diagnosis(KnownErrors())
    witness = ScanWitness(0.0)
    codes = set()
    for seconds in np.arange(0, 16, 0.1):
        stamp = round(seconds * SECOND)
        # The odometry follows the gyro for a while. Later it takes that turn back, since no wheel has moved.
        start = LIFTED + lag
        yaw = np.interp(seconds, [start, start + turn / 0.52, 8.6, 9.9], [0, turn, turn, 0])
        point = matched(seconds, way)
        heard = (
            [messages.Testimony(stamp, SensorId("scans"), witness, point, seconds > LIFTED)] if point else []
        )
        entry = messages.JournalEntry(stamp, Pose(yaw=yaw), heard, has_gyro=True)
        codes |= {problem.code for advice in diagnosis.read(entry, stamp) for problem in advice.problems}
    assert codes <= {"wheels_stuck"}
