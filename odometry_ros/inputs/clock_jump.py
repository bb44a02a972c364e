"""A clock that is set forward during a recording, as when a microcontroller is synchronised after boot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odometry_ros.core.records import SECOND
from odometry_ros.inputs.recording import Recording

_LONG_GAP = 60 * SECOND
_NO_PAUSE = 30 * 24 * 3600 * SECOND  # nobody pauses a recording for so long


class ClockJump(NamedTuple):
    old_until: int = 0
    """Earlier stamps are from before the jump."""
    shift: int = 0

    def mended(self, stamp: int) -> int:
        return stamp + self.shift if stamp < self.old_until else stamp


def find_jump(recording: Recording, stamps: Sequence[int], received: Sequence[int] = ()) -> ClockJump:
    """Find the jump from the odometry's stamps and, in a bag, their times of arrival.

    Any long gap is warned of.
    """
    times = np.array(stamps)
    steps = np.diff(times)
    if len(steps) < 3 or steps.max() < max(_LONG_GAP, 20 * np.median(steps)):
        return ClockJump()
    after = int(steps.argmax()) + 1
    gap = int(steps[after - 1])
    start = stamps[after - 1]
    middle = start + gap // 2
    waited = received[after] - received[after - 1] if received else gap
    # One stray stamp is no jump, and the stamps of the two clocks must be easy to tell apart.
    clean = after <= len(stamps) - 3 and times[:after].max() < middle < times[after:].min()
    jump = f"from {start / SECOND:.1f} s to {stamps[after] / SECOND:.1f} s"
    text = f"{recording.sources['odometry']}: the stamps jump {jump}"
    if not (clean and gap > 2 * (start - stamps[0]) and (100 * waited < gap or gap > _NO_PAUSE)):
        recording.warnings.append(f"{text}; unless the odometry paused, set its clock before you record")
        return ClockJump()
    recording.warnings.append(
        f"{text}, as if the clock was set; the earlier stamps were moved to the new clock"
    )
    if 0 < 100 * waited < gap:  # the recorder's clock ran on, and so tells how far apart the two clocks are
        delays = np.array(received) - times
        return ClockJump(middle, int(delays[:after][-50:].min() - delays[after:][:50].min()))
    return ClockJump(middle, gap - int(np.median(steps)))
