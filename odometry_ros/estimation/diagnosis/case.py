"""The case of one sensor: it collects the testimonies into windows, and looks at them."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from odometry_ros.estimation.diagnosis.causes import CLOCK
from odometry_ros.estimation.diagnosis.explanations import CERTAIN, Conclusion
from odometry_ros.estimation.diagnosis.fitting import CLOSE, SetupFit, Work, fit_of
from odometry_ros.estimation.diagnosis.messages import Soundness
from odometry_ros.estimation.diagnosis.sample import Sample, Window
from odometry_ros.estimation.diagnosis.search import explain, find_mistakes
from odometry_ros.estimation.diagnosis.setups import AS_GIVEN
from odometry_ros.estimation.diagnosis.travel import Totals, Travel
from odometry_ros.estimation.diagnosis.witness import Witness

# A window lasts between these many seconds. Mistakes need a change of view, so a slow robot's is long.
_SHORTEST = 8.0
_LONGEST = 24.0
# So many windows are judged together, and so many are kept for a clock that is far off.
_JUDGED = 5
_KEPT = 24
_MOST_TESTIMONIES = 2000
# Data that still fit after this many typical ranges of travel prove the set-up.
_PROVING_TRAVEL = 0.5


class Case:
    def __init__(self, witness: Witness, travel: Travel) -> None:
        self.witness = witness
        self.conclusion = Conclusion()
        self._has_news = False
        """Whether a testimony has come since the last look."""
        self._has_trouble = False
        """Whether the localizer has had trouble with one of those."""
        self._quiet_windows = 0
        """How many windows of driving have closed since the last doubt."""
        self._travel = travel
        self._open: list[tuple[float, Any]] = []
        self._opened_at = 0.0, 0.0
        """The metres and the radians that had been driven when the open window began."""
        self._closed: deque[list[tuple[float, Any]]] = deque(maxlen=_JUDGED)
        self._windows: deque[Window] = deque(maxlen=_KEPT)
        self._sample: Sample | None = None
        self._clock_searched = 0.0
        self._is_proved = False

    @property
    def soundness(self) -> Soundness:
        if self.conclusion.doubted and not self.conclusion.mistakes:
            return Soundness.DOUBTED
        return Soundness.PROVED if self._is_proved else Soundness.UNPROVED

    @property
    def wants_look(self) -> bool:
        """A set-up that has long been proved is left alone, until the localizer has trouble."""
        return self._has_news and (self._has_trouble or self._quiet_windows < 2 * _JUDGED)

    def add(self, t: float, data: Any, troubled: bool) -> bool:
        """Return True if this testimony breaks with the last, so that things may have changed."""
        breaks = bool(self._open) and not self.witness.continues(self._open[-1][1], data)
        if breaks or (self._open and t > self._open[-1][0] and self._is_full(t)):
            self._closed.append(self._open)
            self._quiet_windows += self._opened_at != (self._travel.travelled, self._travel.turned)
            self._open = []
        if not self._open:
            self._opened_at = self._travel.travelled, self._travel.turned
        elif len(self._open) >= _MOST_TESTIMONIES:
            del self._open[1::2]
        self._open.append((t, data))
        self._has_news = True
        self._has_trouble = self._has_trouble or troubled or breaks
        return breaks

    def gather(self) -> Work[SetupFit | None]:
        """Make the sample for the next look, and return how the set-up as given fits it."""
        totals = self._travel.totals()
        windows = self._latest_windows(totals)
        if len(windows) > 1 and (yield from self._has_recovered(windows[-1], totals)):
            self._windows.clear()
            self.conclusion = Conclusion()
            windows = windows[-1:]
        self._sample = (yield from self.witness.sample(windows, totals, self.conclusion)) if windows else None
        return (yield from fit_of(self._sample, self.conclusion.ordinary)) if self._sample else None

    def look(self, fit: SetupFit, others: Sequence[SetupFit], has_gyro: bool) -> Work[None]:
        self._has_news = self._has_trouble = False
        conclusion = yield from explain(self.witness, fit, others, self.conclusion, has_gyro)
        mended = any(each.after and each.after.level < CLOSE for each in conclusion.mistakes)
        if conclusion.doubted and not mended:
            conclusion = (yield from self._far_clock(fit.sample.totals, conclusion)) or conclusion
        self.conclusion = conclusion
        if conclusion.doubted or conclusion.misplaced:
            self._quiet_windows = 0
        travel = sum(window.travel for window in fit.sample.windows)
        proves = travel > _PROVING_TRAVEL and fit.sense > 2 * CERTAIN
        self._is_proved = not conclusion.doubted and (self._is_proved or proves)

    def _is_full(self, t: float) -> bool:
        seconds = t - self._open[0][0]
        if seconds <= _SHORTEST:
            return False
        travelled = self._travel.travelled - self._opened_at[0]
        turned = self._travel.turned - self._opened_at[1]
        sample = self._sample
        change = max(travelled / sample.typical if sample else 0.0, turned / 6, seconds / _LONGEST)
        return change > (sample.patience if sample else 1) or not (travelled or turned)

    def _latest_windows(self, totals: Totals) -> list[Window]:
        while self._closed:
            if window := self.witness.window(self._closed.popleft(), totals):
                # A robot that holds still must not forget what it learned while it drove.
                if window.still and self._windows and self._windows[-1].still:
                    self._windows.pop()
                self._windows.append(window)
        latest = self.witness.window(self._open, totals)
        return [*self._windows, *([latest] if latest else [])][-_JUDGED:]

    def _has_recovered(self, newest: Window, totals: Totals) -> Work[bool]:
        """Tell whether the user has just mended the whole set-up, so that older windows no longer count."""
        corrections = [each.after.setup for each in self.conclusion.mistakes if each.after]
        if not corrections:
            return False
        sample = yield from self.witness.sample([newest], totals, self.conclusion)
        given = yield from fit_of(sample, AS_GIVEN)
        corrected = yield from fit_of(sample, corrections[0])
        return given.sense > CERTAIN and corrected.sense < 0 and given.gain(corrected) > 2 * CERTAIN

    def _far_clock(self, totals: Totals, rivals: Conclusion) -> Work[Conclusion | None]:
        """Try the oldest windows against all the kept odometry, whenever that has grown by a third."""
        windows = [window for window in self._windows if not window.still][:3]
        span = totals.t[-1] - totals.t[0]
        if not windows or span < 1.3 * self._clock_searched:
            return None
        self._clock_searched = span
        delays = np.arange(windows[-1].end - totals.t[-1], windows[0].start - totals.t[0] + 1, 0.4)
        if not len(delays):
            return None
        sample = yield from self.witness.sample(windows, totals, Conclusion())
        given = yield from fit_of(sample, AS_GIVEN)
        # Data from before the first odometry are compared too. They fit a robot at rest, or nothing.
        given = given._replace(usable=np.ones(sample.size, bool))
        causes = [each.cause for each in rivals.mistakes if each.cause and each.name != CLOCK.name]
        found, _ = yield from find_mistakes(given, [*causes, CLOCK._replace(sizes=delays.tolist())], (), ())
        # Among so many delays, one fits by chance more easily than any other cause does.
        clear = found and found[0].name == CLOCK.name and found[0].score > 3 * CERTAIN
        return Conclusion(mistakes=found, doubted=True) if clear else None
