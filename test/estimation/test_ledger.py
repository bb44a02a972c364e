"""The list of problems, and what each means for a sensor."""

import pytest

from odometry_ros.core.problems import ODOMETRY_FAULT, Effect, Episode, Problem
from odometry_ros.core.records import SECOND, SensorId
from odometry_ros.estimation.integrity.ledger import Ledger, Reporter

CAMERA = Reporter(SensorId("landmarks"), "diagnosis")
CAMERA_VOTES = Reporter(CAMERA.sensor, "votes")
GNSS = Reporter(SensorId("fixes"), "diagnosis")


def problem(code, effect, sensor="landmarks", ids=()):
    return Problem(code, "What is wrong.", "How to mend it.", effect, ids, sensor=sensor)


MIRRORED = problem("bearing_sign", Effect.CONTRADICTED)
MOVED = problem("landmark_moved", Effect.SET_ASIDE, ids=(3,))
OUTVOTED = problem("sensor_disagrees", Effect.LEFT_OUT)
SWAPPED_WHEELS = problem("odometry_sign", Effect.CONTRADICTED, ODOMETRY_FAULT)


def ledger_of(*statements):
    """Each statement is a second, a reporter, and all the problems that it then has."""
    ledger = Ledger()
    for second, reporter, *problems in statements:
        ledger = ledger.stating(reporter, problems, second * SECOND)
    return ledger


def codes(ledger):
    return [episode.problem.code for episode in ledger.episodes()]


@pytest.mark.parametrize("effect", Effect)
def test_only_a_contradiction_makes_a_sensor_faulty_and_it_spares_the_others(effect):
    ledger = ledger_of((0, CAMERA, problem("any", effect)))
    assert ledger.is_faulty(CAMERA.sensor) is (effect is Effect.CONTRADICTED)
    assert not ledger.is_faulty(GNSS.sensor)


def test_a_fault_of_the_odometry_spoils_every_sensor_and_is_listed_once():
    ledger = ledger_of((0, CAMERA, SWAPPED_WHEELS))
    assert ledger.is_faulty(GNSS.sensor)
    assert codes(ledger.stating(GNSS, [SWAPPED_WHEELS], SECOND)) == ["odometry_sign"]


def test_ids_are_set_aside_only_for_the_sensor_that_showed_them():
    ledger = ledger_of((0, CAMERA, MOVED))
    assert ledger.set_aside(CAMERA.sensor) == {3}
    assert ledger.set_aside(GNSS.sensor) == set()


@pytest.mark.parametrize("later", [MOVED._replace(message="It is 2 cm further off."), MIRRORED])
def test_new_words_or_a_better_explanation_keep_the_time_at_which_it_began(later):
    ledger = ledger_of((5, CAMERA, MOVED), (90, CAMERA, later))
    assert ledger.episodes() == [Episode(later, 5 * SECOND)]


@pytest.mark.parametrize(
    ("effect", "seconds", "kept"),
    [
        (Effect.CONTRADICTED, 5, False),
        (Effect.CONTRADICTED, 100, True),
        (Effect.NO_NEWS, 5, True),
        (Effect.NOTICE, 100, False),
    ],
)
def test_a_problem_that_has_ended_is_remembered_unless_it_was_a_guess_or_a_notice(effect, seconds, kept):
    ended = problem("any", effect)
    ledger = ledger_of((0, CAMERA, ended), (seconds, CAMERA))
    assert ledger.episodes() == ([Episode(ended, 0, seconds * SECOND)] if kept else [])
    assert not ledger.is_faulty(CAMERA.sensor)


def test_the_gravest_comes_first_and_a_cause_hides_its_own_symptoms():
    elsewhere = problem("fix_elsewhere", Effect.LEFT_OUT, "fixes")
    ledger = ledger_of((0, GNSS, elsewhere), (1, CAMERA_VOTES, OUTVOTED))
    ledger = ledger.noting(Episode(problem("wheel_slip", Effect.NOTICE), 0, 0))
    assert codes(ledger) == ["fix_elsewhere", "sensor_disagrees", "wheel_slip"]
    assert codes(ledger.stating(CAMERA, [MIRRORED], 2 * SECOND)) == ["bearing_sign", "fix_elsewhere"]


def test_ending_one_effect_leaves_the_others():
    ledger = ledger_of((0, CAMERA, MIRRORED, MOVED))
    assert codes(ledger.without(Effect.CONTRADICTED, SECOND)) == ["landmark_moved"]


@pytest.mark.parametrize(
    ("before", "after", "worse"),
    [
        ([], [MIRRORED], True),
        ([], [MOVED], True),
        ([MOVED], [MOVED._replace(ids=(3, 4))], True),
        ([], [OUTVOTED], False),
        ([MIRRORED], [MIRRORED], False),
        ([MOVED], [], False),
    ],
)
def test_only_news_of_a_wrong_set_up_spoils_what_was_learned(before, after, worse):
    earlier = ledger_of((0, CAMERA, *before))
    assert earlier.stating(CAMERA, after, SECOND).is_worse(CAMERA.sensor, than=earlier) is worse


def test_a_sensor_that_keeps_freezing_is_told_once_and_does_not_fill_the_memory():
    frozen = problem("sensor_frozen", Effect.NO_NEWS)
    ledger = ledger_of(*[(second, CAMERA, *[frozen] * (second % 2)) for second in range(1001)])
    assert codes(ledger) == ["sensor_frozen"]
    assert len(ledger.past) < 100
    assert ledger.past[-1].end == 1000 * SECOND
