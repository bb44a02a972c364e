"""Simulated logs with ordinary faults, and the mistakes that users make."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from odometry_ros.core.geometry import Pose, wrap_all
from odometry_ros.core.records import SECOND, Landmark, Reading, Sighting
from odometry_ros.estimation.diagnosis.diagnosis import Diagnosis
from odometry_ros.estimation.diagnosis.messages import JournalEntry
from odometry_ros.estimation.diagnosis.messages import Testimony as Said
from odometry_ros.estimation.diagnosis.setups import KnownErrors
from odometry_ros.estimation.integrity.ledger import Ledger, Reporter
from odometry_ros.estimation.sensors.landmarks.windows import LandmarkTestimony
from odometry_ros.estimation.sensors.landmarks.witness import LandmarkWitness

EPOCH = 1_700_000_000 * SECOND


@dataclass(frozen=True)
class Log:
    odometry: np.ndarray  # t, v, w
    seen: np.ndarray  # t, id, range, bearing
    marks: np.ndarray  # id, x, y
    mount: tuple = (0.0, 0.0, 0.0)

    def changed(self, table, columns, change):
        rows = getattr(self, table).copy()
        rows[:, columns] = change(rows[:, columns])
        return replace(self, **{table: rows})

    def commonest(self):
        """The rows of the map, by how often each is seen."""
        return np.argsort([-np.sum(self.seen[:, 1] == number) for number in self.marks[:, 0]], kind="stable")

    def events(self, frame=""):
        t, v, w = self.odometry.T
        turns = w[:-1] * np.diff(t)
        yaws = np.r_[0, np.cumsum(turns)]
        places = np.r_[0, np.cumsum(v[:-1] * np.diff(t) * np.exp(1j * (yaws[:-1] + turns / 2)))]
        poses = np.c_[t, places.real, places.imag, wrap_all(yaws)].tolist()
        events = [(EPOCH + round(t * SECOND), Pose(*pose)) for t, *pose in poses]
        for when, rows in itertools.groupby(self.seen.tolist(), lambda row: row[0]):
            stamp, seen = EPOCH + round(when * SECOND), tuple(Sighting(r, b, int(n)) for _, n, r, b in rows)
            events.append((stamp, Reading(stamp, seen, Pose(*self.mount), frame)))
        return sorted(events, key=lambda event: (event[0], isinstance(event[1], Pose)))

    def landmarks(self):
        return [Landmark(int(number), x, y) for number, x, y in self.marks.tolist()]


def room(seed=0, seconds=40, size=1.0, speed=0.25, view=4.2, count=9, noise=1.0, rest=2.0):
    """A robot tours a room of 5 m times `size`. Its wheels and sensor have errors of a few per cent."""
    random, dt = np.random.default_rng(seed), 0.05
    cells = random.permutation(16)[:count]
    marks = (
        cells % 4 + 1j * (cells // 4) - 1.5 - 1.5j + random.uniform(-0.4, 0.4, (count, 2)) @ [1, 1j]
    ) * 1.3
    scales, drift, arm = 1 + random.normal(0, 0.03, 3), random.normal(0, 0.03), 0.08
    biases, delay = random.normal(0, 0.008, count), random.uniform(0, 0.15)
    place, yaw, goal, odometry, seen = 0j, random.uniform(-3, 3), None, [], []
    for step in range(round(seconds / dt)):
        if goal is None or abs(goal - place) < 0.4:
            goal = np.exp(1j * yaw) if goal is None else complex(*random.uniform(-2, 2, 2))
        error = wrap_all(np.angle(goal - place) - yaw)
        v, w = (
            (speed * max(np.cos(error), 0), np.clip(error, -1, 1) * 3 * speed)
            if step * dt >= rest
            else (0, 0)
        )
        odometry.append((step * dt, v * size, w))
        if step % 3 == 0:
            rays = (marks - place) * np.exp(-1j * yaw) - arm
            for row in np.flatnonzero((abs(rays) < 3) & (abs(rays) > 0.2) & (abs(np.angle(rays)) < view / 2)):
                length = abs(rays[row]) * (scales[2] + biases[row]) + noise * 0.015 * random.standard_t(4)
                bearing = np.angle(rays[row]) + 0.02 + noise * 0.01 * random.standard_t(4)
                if random.random() < 0.03:
                    length, bearing = length + random.uniform(0.3, 1.5), bearing + random.uniform(-0.3, 0.3)
                seen.append((round(step * dt + delay, 4), row + 1, abs(length) * size, wrap_all(bearing)))
        slip = random.normal(0, 0.01 * np.sqrt(v * dt + 0.1 * abs(w) * dt), 2)
        turn = (w * scales[1] + v * drift) * dt + 2 * slip[1]
        place, yaw = place + (v * dt * scales[0] + slip[0]) * np.exp(1j * (yaw + turn / 2)), yaw + turn
    table = np.c_[np.arange(1, count + 1), marks.real * size, marks.imag * size]
    return Log(np.array(odometry), np.array(seen).reshape(-1, 4), table, (arm * size, 0.0, 0.0))


class Outcome:
    """What the diagnosis has said by the end of a log."""

    def __init__(self):
        self.diagnosis, self.ledger = Diagnosis(KnownErrors()), Ledger()

    @property
    def problems(self):
        return tuple(episode.problem for episode in self.history() if episode.end is None)

    def history(self):
        return self.ledger.episodes()

    def follow(self, advice):
        for each in advice:
            self.ledger = self.ledger.stating(Reporter(each.sensor, "diagnosis"), each.problems, each.stamp)


def diagnose(log, known=None, events=None):
    """Feed the diagnosis with no filter. Return the outcome, and each change as seconds and problems."""
    witness, on_map = LandmarkWitness(log.landmarks(), **known or {}), {-1, *log.marks[:, 0]}
    outcome, changes, said = Outcome(), [(0.0, ())], []
    for stamp, event in events or log.events():
        if isinstance(event, Pose):
            advice, said = outcome.diagnosis.read(JournalEntry(stamp, event, said), stamp), []
            outcome.follow(advice)
            if advice and outcome.problems != changes[-1][1]:
                changes.append(((stamp - EPOCH) / SECOND, outcome.problems))
        elif not len(log.marks) or any(each.id in on_map for each in event.sightings):
            said.append(Said(stamp, event.sensor_id, witness, LandmarkTestimony(event), troubled=True))
    outcome.follow(outcome.diagnosis.finish(stamp))
    return outcome, changes[1:]


def scaled(table, columns, factor):
    return lambda log: log.changed(table, columns, lambda values: values * factor)


def turned(angle):
    return lambda log: log.changed("seen", 3, lambda bearings: wrap_all(bearings - angle))


def late(seconds):
    return lambda log: log.changed("seen", 0, lambda times: times + seconds)


def moved(dx, dy):
    def mistake(log):
        marks = log.marks.copy()
        marks[log.commonest()[0], 1:] += dx, dy
        return replace(log, marks=marks)

    return mistake


def resized(numbers, factor):
    """These tags are so many times as large as the detector takes them to be."""
    return lambda log: log.changed(
        "seen", 2, lambda r: np.where(np.isin(log.seen[:, 1], numbers), r / factor, r)
    )


def swapped(log):
    marks, pair = log.marks.copy(), log.commonest()[:2]
    marks[pair, 1:] = marks[pair[::-1], 1:]
    return replace(log, marks=marks)


def wheel_reversed(half_track):
    return lambda log: log.changed("odometry", [1, 2], lambda vw: vw[:, ::-1] * (half_track, 1 / half_track))


def frozen(start, end=np.inf):
    def mistake(log):
        times = log.seen[:, 0]
        last = log.seen[times == times[times < start][-1]]
        again = [
            np.c_[np.full(len(last), t), last[:, 1:]] for t in np.arange(start, min(end, times[-1]), 0.2)
        ]
        return replace(log, seen=np.vstack([log.seen[times < start], *again, log.seen[times >= end]]))

    return mistake


def wrong_ids(log):
    random = np.random.default_rng(1)
    guesses = random.choice(log.marks[:, 0], len(log.seen))
    return log.changed("seen", 1, lambda ids: np.where(random.random(len(ids)) < 0.2, guesses, ids))


def slipping(start):
    def event(log):
        during = (log.odometry[:, :1] >= start) & (log.odometry[:, :1] < start + 3)
        return log.changed("odometry", [1, 2], lambda vw: vw + 0.3 * during)

    return event


def kidnapped(start, seconds=8):
    """Cuts a stretch out, so that the robot is suddenly somewhere else."""

    def cut(rows):
        rows = rows[(rows[:, 0] < start) | (rows[:, 0] >= start + seconds)]
        rows[rows[:, 0] >= start, 0] -= seconds
        return rows

    return lambda log: replace(log, odometry=cut(log.odometry), seen=cut(log.seen))


def one_landmark(log):
    return replace(
        log, seen=log.seen[(log.seen[:, 0] < 5) | (log.seen[:, 1] == log.marks[log.commonest()[0], 0])]
    )


def without(what):
    column, value = {"ids": (1, -1), "ranges": (2, np.nan), "bearings": (3, np.nan)}[what]
    return lambda log: log.changed("seen", column, lambda values: value)
