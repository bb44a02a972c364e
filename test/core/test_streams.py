"""The check of a stream: silent, frozen, or on another clock."""

import pytest

from odometry_ros.core.geometry import Pose, distance
from odometry_ros.core.records import SECOND, Reading
from odometry_ros.core.streams import Novelty, StreamCheck, Untimely, is_untimely

LEAST_CHANGE = 0.02
"""The motion that the sensor would show, in metres."""


def heard(messages, speed, rate=5):
    """Return the check after each message, on a robot that drives straight."""
    checks = [StreamCheck()]
    for index, contents in enumerate(messages):
        pose = Pose(speed * index / rate)
        stamp = round(index / rate * SECOND)
        checks.append(
            checks[-1].after(stamp, contents, pose, lambda then, now=pose: distance(then, now) / LEAST_CHANGE)
        )
    return checks[1:]


def out_of_time(seconds, lead):
    check = StreamCheck()
    for second in seconds:
        stamp = round(second * SECOND)
        check = check.after_untimely(Untimely(stamp, Reading(stamp + lead, ())))
    return check


@pytest.mark.parametrize(
    ("messages", "speed", "novelty", "frozen"),
    [
        pytest.param([{1: n} for n in range(30)], 0.5, Novelty.NEW, False, id="changing"),
        pytest.param([{1: 0}] * 30, 0.0, Novelty.SAME, False, id="at rest"),
        pytest.param([{1: 0}] * 30, 0.01, Novelty.STALE, False, id="creeping"),
        pytest.param([{1: 0}] * 30, 0.5, Novelty.STALE, True, id="frozen"),
        pytest.param([{1: 0}] * 10, 0.5, Novelty.STALE, False, id="a short stall"),
        pytest.param([{1: n // 5} for n in range(30)], 0.5, Novelty.STALE, False, id="each sent five times"),
        pytest.param([{1: 0, 2: n} for n in range(30)], 0.5, Novelty.NEW, False, id="one subject repeats"),
        pytest.param([{n % 2: 0} for n in range(30)], 0.5, Novelty.STALE, True, id="subjects take turns"),
        pytest.param([{}] * 30, 0.5, Novelty.NEW, False, id="nothing in view"),
    ],
)
def test_a_stream_is_frozen_only_if_it_repeats_itself_through_clear_motion(messages, speed, novelty, frozen):
    checks = heard(messages, speed)
    assert checks[-1].novelty is novelty
    assert checks[-1].frozen is frozen
    assert any(check.frozen for check in checks) is frozen


def test_a_slow_sensor_is_not_frozen_by_its_first_repeats():
    checks = heard([{1: 0}] * 5, speed=0.5, rate=0.2)
    assert [check.frozen for check in checks] == [False, False, False, False, True]


def test_one_new_value_thaws_a_stream():
    *_, before, after = heard([{1: 0, 2: 0}] * 30 + [{1: 0, 2: 1}], speed=0.5)
    assert before.frozen and not after.frozen
    assert after.repeated == {1}


def test_ever_new_subjects_do_not_fill_the_memory():
    checks = heard([{number: 0} for number in range(1000)], speed=0.5)
    assert max(len(check.values) for check in checks) < 100


@pytest.mark.parametrize(
    ("lead", "longest_delay", "untimely"),
    [(1.9, 0, False), (2.1, 0, True), (-1.9, 0, False), (-2.1, 0, True), (-4, 5, False), (4, 5, True)],
)
def test_a_long_history_excuses_late_stamps_but_not_early_ones(lead, longest_delay, untimely):
    assert is_untimely(lead * SECOND, longest_delay * SECOND) is untimely


@pytest.mark.parametrize(
    ("seconds", "another_clock"), [([0, 1, 2, 3], True), ([0, 10], False), ([0, 0.1, 0.2, 0.3, 0.4], False)]
)
def test_another_clock_takes_several_messages_and_several_seconds(seconds, another_clock):
    check = out_of_time(seconds, lead=-120 * SECOND)
    assert check.on_another_clock is another_clock
    assert check.lead == -120 * SECOND


def test_one_message_in_time_clears_the_clock():
    check = out_of_time(range(9), lead=SECOND * 60).after(9 * SECOND, {1: 0}, Pose(), lambda then: 0.0)
    assert not check.on_another_clock


@pytest.mark.parametrize(
    ("rate", "pause", "silent"), [(5, 9, False), (5, 11, True), (0.2, 49, False), (0.2, 51, True)]
)
def test_silence_is_judged_by_the_streams_own_gaps(rate, pause, silent):
    check = heard([{1: n} for n in range(3)], speed=0.0, rate=rate)[-1]
    assert check.is_silent(check.heard_at + pause * SECOND) is silent


def test_a_stream_that_never_began_is_not_silent():
    assert not StreamCheck().is_silent(1000 * SECOND)
