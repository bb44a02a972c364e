"""Normal equations whose unknowns are a chain of blocks, and then a border that any block may touch."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from odometry_ros.core.arrays import Array

# The chain's response to the border is dense, so only this many of its columns are held at a time.
_COLUMNS = 64


class NormalEquations:
    def __init__(self, jacobian: Any, blocks: int, width: int) -> None:
        """`jacobian` is sparse and whitened. Each row may touch two neighbouring blocks, and the border."""
        from scipy.linalg import cholesky_banded

        self._blocks = blocks
        self._width = width
        size = blocks * width
        matrix = (jacobian.T @ jacobian).tocsc()
        self._cross = matrix[:size, size:]
        self._factor = cholesky_banded(_lower_band(matrix[:size, :size].tocoo()), lower=True)
        # Eliminating the chain leaves its Schur complement.
        reduced = matrix[size:, size:].toarray()
        for part in self._parts():
            reduced[:, part] -= self._cross.T @ self._along_chain(self._cross[:, part].toarray())
        self.border = np.linalg.inv((reduced + reduced.T) / 2)
        """The border's covariance."""

    def solve(self, gradient: Array) -> Array:
        chain, border = np.split(gradient, [self._blocks * self._width])
        border = self.border @ (border - self._cross.T @ self._along_chain(chain))
        return np.concatenate([self._along_chain(chain - self._cross @ border), border])

    def covariance_of(self, columns: Array) -> Array:
        units = np.zeros((self._blocks * self._width + len(self.border), len(columns)))
        units[columns, range(len(columns))] = 1.0
        return np.asarray(self.solve(units)[columns])

    def covariances(self) -> Array:
        """Return each block's covariance: that of the chain alone, and what the border adds to it."""
        blocks = self._chain_covariances()
        values, vectors = np.linalg.eigh(self.border)
        root = vectors * np.sqrt(np.abs(values))
        for part in self._parts():
            response = self._along_chain(self._cross @ root[:, part]).reshape(self._blocks, self._width, -1)
            blocks += response @ response.transpose(0, 2, 1)
        return blocks

    def _chain_covariances(self) -> Array:
        """Run backwards along the Cholesky factor, as the Rauch-Tung-Striebel smoother does."""
        width = self._width
        panels = np.zeros((self._blocks, 2 * width, width))
        for column in range(width):
            below = self._factor[: 2 * width - column, column::width].T
            panels[:, column : column + below.shape[1], column] = below
        inverses = np.linalg.inv(panels[:, :width]).transpose(0, 2, 1)
        gains = inverses @ panels[:, width:].transpose(0, 2, 1)
        blocks: Array = inverses @ inverses.transpose(0, 2, 1)
        for index in reversed(range(self._blocks - 1)):
            blocks[index] += gains[index] @ blocks[index + 1] @ gains[index].T
        return blocks

    def _parts(self) -> Iterator[slice]:
        return (slice(start, start + _COLUMNS) for start in range(0, self._cross.shape[1], _COLUMNS))

    def _along_chain(self, right: Array) -> Array:
        from scipy.linalg import cho_solve_banded

        return np.asarray(cho_solve_banded((self._factor, True), right, check_finite=False))


def _lower_band(matrix: Any) -> Array:
    """Return a sparse symmetric matrix in LAPACK's banded form, with a row for each lower diagonal."""
    diagonals = matrix.row - matrix.col
    lower = diagonals >= 0
    band = np.zeros((diagonals.max() + 1, matrix.shape[0]))
    band[diagonals[lower], matrix.col[lower]] = matrix.data[lower]
    return band
