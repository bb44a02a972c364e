"""The baseline: a three-state EKF as textbooks give it, on FilterPy."""

import math

import numpy as np
from datasets import Log
from filterpy.kalman import ExtendedKalmanFilter

START_SIGMA = 0.01


class TextbookEkf(ExtendedKalmanFilter):
    """A unicycle stepped at its midpoint heading, and a range-bearing sensor ahead of the axle."""

    def __init__(self, log: Log) -> None:
        super().__init__(dim_x=3, dim_z=2)
        self._noise = log.noise
        self._ahead = log.sensor_ahead
        self.x, self.P = np.array(log.start), START_SIGMA**2 * np.eye(3)
        self.R = np.diag([log.noise.range, log.noise.bearing])

    def drive(self, v: float, w: float, seconds: float) -> None:
        heading = self.x[2] + w * seconds / 2
        cos, sin = math.cos(heading), math.sin(heading)
        dx, dy = v * seconds * cos, v * seconds * sin
        self.F = np.array([[1.0, 0.0, -dy], [0.0, 1.0, dx], [0.0, 0.0, 1.0]])
        by_step = np.array([[cos, -dy / 2], [sin, dx / 2], [0.0, 1.0]])
        self.Q = (by_step * (self._noise.travel * seconds, self._noise.turn * seconds)) @ by_step.T
        self.predict(u=(dx, dy, w * seconds))

    def predict_x(self, u: tuple[float, float, float]) -> None:
        self.x = self.x + u

    def see(self, place: tuple[float, float], distance: float, bearing: float) -> None:
        x, y, yaw = self.x.tolist()
        arm_x = self._ahead * math.cos(yaw)
        arm_y = self._ahead * math.sin(yaw)
        dx, dy = place[0] - x - arm_x, place[1] - y - arm_y
        r = math.hypot(dx, dy)
        jacobian = np.array(
            [
                [-dx / r, -dy / r, (dx * arm_y - dy * arm_x) / r],
                [dy / r**2, -dx / r**2, -(dx * arm_x + dy * arm_y) / r**2 - 1],
            ]
        )
        error = np.array([distance - r, math.remainder(bearing - math.atan2(dy, dx) + yaw, math.tau)])
        if math.isfinite(self._noise.gate):
            score = error @ np.linalg.solve(jacobian @ self.P @ jacobian.T + self.R, error)
            if score > self._noise.gate:
                return
        measured = np.array([distance, bearing])
        self.update(measured, lambda _: jacobian, lambda _: measured - error)


def run_textbook(log: Log) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The time, the pose and its covariance at each odometry sample. Headings are not wrapped."""
    ekf = TextbookEkf(log)
    places = {number: (x, y) for number, x, y in log.landmarks.tolist()}
    waiting = sorted(log.only_landmarks().sightings.tolist(), reverse=True)
    now = log.odometry[0, 0].item()
    held = (0.0, 0.0)
    poses = []
    covariances = []

    def drive_to(time: float) -> None:
        nonlocal now
        if time > now:
            ekf.drive(*held, time - now)
            now = time

    for time, v, w in log.odometry.tolist():
        while waiting and waiting[-1][0] <= time:
            seen_at, number, distance, bearing = waiting.pop()
            drive_to(seen_at)
            ekf.see(places[number], distance, bearing)
        drive_to(time)
        held = v, w
        poses.append(ekf.x)
        covariances.append(ekf.P)
    return log.odometry[:, 0], np.array(poses), np.array(covariances)
