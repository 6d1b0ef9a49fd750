"""A Gram matrix in the hands of the compiled kernels. Importing this module imports Numba."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ...._kernels.assembly import gram_of
from ...._kernels.pencil import Pencil
from ...._types import Array
from ...operators.boundary import Block
from ...precision import EPS, PrecisionError
from .base import CROSSED_AXIS, FIRST_SHIFT, Gram
from .superlu import SciPyGram

_MOST_STEPS = 200  # of Lanczos; about 30 are usual
_ERROR, _SPARE_SHARE = 1e-11, 1e-6  # relative; the spare eigenvalue needs only five digits
_START = np.random.default_rng(0).standard_normal(10_007)  # a prime, so no lattice has its period
_SECONDS = 1e-3, 4e-6, 3e-9  # timed: for a solve, a row, and a multiplication in the factor


class CompiledGram(Gram):
    """A Aᵀ or AᵀA; the smaller by default. The pencil holds it divided by `upper_bound`."""

    has_cheap_shifts = True

    def __init__(self, block: Block, on_rows: bool | None = None) -> None:
        self._block = block
        self._on_rows = block.shape[0] <= block.shape[1] if on_rows is None else on_rows
        self._matrix = gram_of(block.facets, block.entries, block.shape[0], self._on_rows)
        pointers, _, entries, diagonal = self._matrix
        sums = np.add.reduceat(np.append(np.abs(entries), 0), pointers[:-1])
        bound = (diagonal + sums * (pointers[1:] > pointers[:-1])).max()
        super().__init__(len(diagonal), block.rank, bound, diagonal.sum())
        entries /= bound
        diagonal /= bound
        self.relative_squares = float(entries @ entries + diagonal @ diagonal)

    @cached_property
    def pencil(self) -> Pencil:
        return Pencil(self._matrix)

    @property
    def seconds(self) -> float:
        return float(np.dot(_SECONDS, (1, self.size, self.pencil.work)))

    @property
    def n_bytes(self) -> float:
        return self.pencil.n_bytes + 8 * _MOST_STEPS * self.size

    def log_determinants(self, shifts: Array, scales: Array) -> Array:
        logs = self.pencil.log_determinants(shifts / self.upper_bound)
        if not np.isfinite(logs).all():
            raise PrecisionError(CROSSED_AXIS)
        return logs - self.size * np.log(scales / self.upper_bound)

    def count_below(self, threshold: float) -> tuple[int, float]:
        below, growth = self.pencil.inertia(threshold / self.upper_bound)
        return below, EPS * growth * self.upper_bound

    def inverse_diagonals(self, shifts: Array) -> Array:
        """The diagonal of (G − zI)⁻¹, a column for each z off the real axis."""
        diagonals = self.pencil.inverse_diagonals(shifts / self.upper_bound)
        return diagonals[self.pencil.order.argsort()] / self.upper_bound

    def lowest(self, count: int) -> Array:
        values = self._by_lanczos(count + 1)  # the spare only shows where the gap is
        if values is not None and self.none_missing(values, count):
            return values[:count]
        # SciPy's search goes on to repeated eigenvalues, and to those that hide under the shift.
        return SciPyGram(self._block.wide(), self.rank).lowest(count)

    def _by_lanczos(self, count: int) -> Array | None:
        """The lowest distinct eigenvalues, unless they cannot be had with the first shift."""
        size, last = self.size, min(_MOST_STEPS + 3 * count, self.rank - 1)
        step = self.pencil.stepper(FIRST_SHIFT, has_kernel=self.kernel > 0)
        basis, tridiagonal = self.pencil.basis(last + 1), np.zeros((2, last + 1))
        start = np.resize(_START, size)
        basis[0, :size], basis[0, size:] = start / np.sqrt(start @ start), 0
        done, goal = 0, 4 * count + 4
        while done < last:
            goal = min(goal, last)
            step(basis, done, goal, tridiagonal)
            diagonal, off = tridiagonal[:, :goal]
            if goal <= count or not np.isfinite(off).all():
                break
            tops, mixes, failed = lapack.dstev(diagonal, off[:-1])
            tops, mixes = tops[::-1], mixes[:, : -count - 1 : -1]
            if failed or tops[0] * FIRST_SHIFT > 3 / 16:  # an eigenvalue is under three shifts
                break
            excess = _relative_errors(tops, np.abs(off[-1] * mixes[-1])).max() / _ERROR
            if excess < 1 and tops[count - 1] > 0:
                root = np.sqrt(1 - 4 * FIRST_SHIFT * tops[:count]) if self.kernel else 1
                values = ((1 + root) / (2 * tops[:count]) - FIRST_SHIFT) * self.upper_bound
                # An eigenvalue λ under the shift has the same image as σ²/λ, but not its energy.
                energy = (self._image(mixes @ values**-0.5 @ basis[:goal, :size]) ** 2).sum()
                return values if abs(energy - count) <= 0.5 else None
            done, goal = goal, goal + max(int(np.log10(excess + 1)), 2)
        return None

    def _image(self, vector: Array) -> Array:
        """Under the transpose of the factor, so that its squared length is vᵀG v."""
        facets, entries, placed = self._block.facets, self._block.entries, np.empty(self.size)
        placed[self.pencil.order] = vector
        if self._on_rows:
            return np.einsum("ij,ij->i", entries, placed[facets])
        return np.bincount(facets.ravel(), (entries * placed[:, None]).ravel())


def _relative_errors(values: Array, residuals: Array) -> Array:
    """The square of a residual over the gap, unless a close pair has passed for one eigenvalue.
    The count by inertia would show that."""
    count = len(residuals)
    errors = residuals / np.abs(values[:count])
    gaps = values[:count] / np.abs(values[1 : count + 1]) - 1
    gaps[1:] = np.minimum(gaps[1:], gaps[:-1])
    errors *= errors / np.maximum(gaps, errors + 1e-300)
    errors[-1] *= _SPARE_SHARE
    return errors
