"""One sensor's tally of votes, and the state machine that counts those of all sensors."""

import copy

import pytest

from odometry_ros.core.records import SECOND, SensorId, Status
from odometry_ros.estimation.integrity.monitor import IntegrityMonitor
from odometry_ros.estimation.integrity.tally import Tally
from odometry_ros.estimation.sensor import FAINT, FAIR, PROOF, STRONG, Trust, Vote
from odometry_ros.estimation.sensors.plain import PlainSensor, PlainWitness

FOR = Vote(True, STRONG)
AGAINST = Vote(False, STRONG)
CAMERA = PlainSensor(SensorId("landmarks"), PlainWitness(), measures_position=True)
GNSS = PlainSensor(SensorId("fixes"), PlainWitness(), measures_position=True)
COMPASS = PlainSensor(SensorId("compass"), PlainWitness(), measures_position=False)


def tallies(votes, rate=10):
    tally = Tally()
    for index, vote in enumerate(votes):
        tally = tally.after(vote, round(index / rate * SECOND))
        yield tally


@pytest.mark.parametrize("rate", [5, 20, 200])
@pytest.mark.parametrize(("weight", "seconds"), [(STRONG, 1), (FAIR, 8), (FAINT, 20)])
def test_the_time_to_refute_a_pose_depends_on_the_weight_and_not_on_the_rate(weight, seconds, rate):
    refuted = [tally.refutes for tally in tallies([Vote(False, weight)] * (21 * rate), rate)]
    assert refuted.index(True) / rate == pytest.approx(seconds, abs=0.21)


def test_a_rare_sensor_needs_several_votes_to_refute_a_pose():
    assert [tally.refutes for tally in tallies([AGAINST] * 3, rate=0.01)] == [False] * 3


def test_stray_votes_are_forgiven():
    assert not any(tally.doubts for tally in tallies([FOR, AGAINST] * 50))


def test_two_votes_doubt_and_a_second_of_them_insists():
    history = list(tallies([Vote(False, FAINT)] * 11))
    assert [tally.doubts for tally in history] == [False] + [True] * 10
    assert [tally.insists for tally in history] == [False] * 10 + [True]


def test_a_long_dissent_is_undone_as_quickly_as_a_short_one():
    history = list(tallies([AGAINST] * 600 + [FOR] * 11))
    assert history[599].doubt == PROOF
    assert history[601].doubts
    assert history[-1].doubt == 0


class Election:
    """It gives a monitor ten rounds of votes a second."""

    def __init__(self, trusted=True):
        self.monitor = IntegrityMonitor()
        self.monitor.place(trusted)
        self.stamp = 0

    def hold(self, seconds, *ballots, may_confirm=True):
        """Each ballot is a sensor and its vote. Return the status after each round."""
        statuses = []
        for _ in range(round(seconds * 10)):
            self.stamp += SECOND // 10
            for sensor, vote in ballots:
                self.monitor.count(sensor, vote, self.stamp, may_confirm)
            statuses.append(self.monitor.status(self.stamp))
        return statuses

    def agreeing(self):
        return self.monitor.agreeing(self.stamp)


def test_a_pose_on_trial_waits_for_a_sensor_that_locates_the_robot():
    election = Election(trusted=False)
    assert set(election.hold(1, (COMPASS, FOR))) == {Status.WAITING}
    assert election.monitor.trust(CAMERA.id) is Trust.ON_TRIAL
    assert election.hold(0.1, (CAMERA, FOR)) == [Status.TRACKING]


def test_a_pose_on_trial_falls_with_one_vote():
    election = Election(trusted=False)
    assert election.hold(0.1, (CAMERA, AGAINST)) == [Status.WAITING]
    assert election.monitor.trust(CAMERA.id) is Trust.NONE


def test_a_confirmation_runs_out_and_a_compass_does_not_renew_it():
    election = Election()
    election.hold(1, (CAMERA, FOR))
    assert election.hold(3, (COMPASS, FOR)) == [Status.TRACKING] * 20 + [Status.DEAD_RECKONING] * 10
    assert election.agreeing() == []


def test_a_vote_that_may_not_confirm_still_vouches_for_the_pose():
    election = Election()
    assert set(election.hold(1, (CAMERA, FOR), may_confirm=False)) == {Status.DEAD_RECKONING}
    assert election.agreeing() == [CAMERA.id]


@pytest.mark.parametrize(("bad", "good"), [(CAMERA, GNSS), (GNSS, CAMERA)], ids=["camera", "fixes"])
def test_one_sensor_keeps_the_robot_tracking_against_another(bad, good):
    election = Election()
    assert set(election.hold(5, (good, FOR), (bad, AGAINST))) == {Status.TRACKING}
    assert election.agreeing() == [good.id]
    assert election.monitor.trust(bad.id) is Trust.DOUBTED
    assert election.monitor.trust(good.id) is Trust.TRUSTED


def test_with_no_other_sensor_dissent_ends_tracking_at_once_and_nobody_vouches():
    election = Election()
    election.hold(1, (CAMERA, FOR))
    assert set(election.hold(1.2, (CAMERA, AGAINST))[1:]) == {Status.DEAD_RECKONING}
    assert election.monitor.tally(CAMERA.id).refutes
    assert election.agreeing() == []


def test_a_sensor_that_was_left_out_confirms_nothing_until_its_doubt_is_gone():
    election = Election()
    election.hold(2, (CAMERA, AGAINST))
    election.monitor.leave_out(CAMERA.id)
    assert set(election.hold(0.8, (CAMERA, FOR))) == {Status.DEAD_RECKONING}
    assert election.monitor.left_out == {CAMERA.id}
    assert election.hold(0.4, (CAMERA, FOR))[-1] is Status.TRACKING
    assert not election.monitor.left_out


def test_a_sensor_with_a_wrong_set_up_has_outvoted_nobody():
    election = Election()
    election.hold(2, (CAMERA, FOR), (GNSS, AGAINST))
    election.monitor.leave_out(GNSS.id)
    election.monitor.discard_votes(CAMERA.id)
    assert not election.monitor.left_out
    assert election.hold(0.1) == [Status.DEAD_RECKONING]


def rounds_until_tracking(election, counts=True):
    election.monitor.lose(counts)
    assert election.hold(0.1) == [Status.LOST]
    election.monitor.place(trusted=False)
    return election.hold(10, (CAMERA, FOR)).index(Status.TRACKING)


def test_each_further_loss_asks_for_more_evidence_unless_a_mistake_explains_it():
    election = Election()
    first, second, third = (rounds_until_tracking(election) for _ in range(3))
    assert first < second < third
    assert rounds_until_tracking(election, counts=False) <= first


def test_the_users_pose_ends_a_loss():
    election = Election()
    for _ in range(4):
        election.monitor.lose()
    election.monitor.start_afresh()
    assert election.hold(0.1, (CAMERA, FOR)) == [Status.TRACKING]


def test_a_shallow_copy_is_a_checkpoint():
    election = Election()
    election.hold(1, (CAMERA, FOR))
    checkpoint = copy.copy(election.monitor)
    state = copy.deepcopy(vars(checkpoint))
    election.hold(2, (CAMERA, AGAINST), (GNSS, FOR))
    election.monitor.leave_out(CAMERA.id)
    election.monitor.lose()
    assert vars(checkpoint) == state
