"""Keep the motors' angles continuous while the brick's counters are zeroed under them."""

from collections.abc import Sequence

from odometry_ros.drivers.nxt.motors import Count

# Degrees per second, and degrees. A motor reaches about 1,000 per second; a hand can spin it faster.
_FASTEST = 2000.0
_SLACK = 100.0


class Counters:
    """A reset shows as an impossible step or, however small the step, as the loss of `Motors.mark`."""

    def __init__(self) -> None:
        self._last: Sequence[Count] = ()
        self._moment = 0.0
        self._doubted = False
        self._angles: list[int] = []
        self.resets = 0

    def update(self, moment: float, counts: Sequence[Count]) -> list[int] | None:
        """Degrees. None for a reading that only the next one can tell from a garbled reply."""
        if not self._last:
            self._angles = [count.rotation for count in counts]
        else:
            reach = _FASTEST * (moment - self._moment) + _SLACK
            pairs = list(zip(self._last, counts, strict=True))
            steps = [_step(old, new, reach) for old, new in pairs]
            odd = None in steps or any(_mark(old) not in (0, _mark(new)) for old, new in pairs)
            if odd and not self._doubted:
                self._doubted = True
                return None
            self.resets += None in steps
            for wheel, (step, count) in enumerate(zip(steps, counts, strict=True)):
                since_reset = count.rotation if abs(count.rotation) <= reach else 0
                self._angles[wheel] += since_reset if step is None else step
        self._last = counts
        self._moment = moment
        self._doubted = False
        return list(self._angles)


def _step(old: Count, new: Count, reach: float) -> int | None:
    """None where the counter was reset."""
    step = _signed(new.rotation - old.rotation)
    return None if abs(step) > reach or (_mark(old) and not _mark(new)) else step


def _mark(count: Count) -> int:
    return _signed(count.rotation - count.block)


def _signed(difference: int) -> int:
    """The counters wrap at 32 bits."""
    return (difference + 2**31) % 2**32 - 2**31
