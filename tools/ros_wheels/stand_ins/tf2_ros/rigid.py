"""Rigid motions in three dimensions. Quaternions have w first, as in transforms3d."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import axangle2quat, qconjugate, qmult, quat2axangle, rotate_vector


class Rigid(NamedTuple):
    translation: np.ndarray
    rotation: np.ndarray

    def compose(self, other: Rigid) -> Rigid:
        return Rigid(
            self.translation + rotate_vector(other.translation, self.rotation),
            qmult(self.rotation, other.rotation),
        )

    def inverse(self) -> Rigid:
        rotation = qconjugate(self.rotation)
        return Rigid(-rotate_vector(self.translation, rotation), rotation)

    def towards(self, other: Rigid, fraction: float) -> Rigid:
        """Interpolate along the straight line and the shorter arc."""
        turn = qmult(qconjugate(self.rotation), other.rotation)
        axis, angle = quat2axangle(turn if turn[0] >= 0 else -turn)
        return Rigid(
            self.translation + fraction * (other.translation - self.translation),
            qmult(self.rotation, axangle2quat(axis, fraction * angle)),
        )


IDENTITY = Rigid(np.zeros(3), np.array([1.0, 0.0, 0.0, 0.0]))
