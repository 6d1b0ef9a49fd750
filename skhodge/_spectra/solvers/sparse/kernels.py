"""A Gram matrix in the hands of the compiled kernels. Importing this module imports Numba."""

from contextlib import suppress
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from ...._kernels.assembly import gram_of
from ...._kernels.pencil import Pencil, Stepper
from ...._types import Array
from ...operators.boundary import Block
from ...precision import EPS, PrecisionError
from .base import CROSSED_AXIS, DEEPER, FIRST_SHIFT, TOLERANCE, UNCERTIFIED, Gram
from .superlu import SciPyGram

_MOST_STEPS = 200  # of Lanczos; about 30 are usual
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
        step = self.pencil.stepper(FIRST_SHIFT, has_kernel=self.kernel > 0)
        # An error is the square of the residual over the gap, unless a close pair passed for one
        # eigenvalue. The count by inertia would show that.
        values = self._converged(step, FIRST_SHIFT, np.empty((0, self.size)), count + 1, None)[0]
        if len(values) and self.none_missing(values, count):
            return values[:count]
        with suppress(PrecisionError):
            if len(values):
                return self._search(step, FIRST_SHIFT, count)
        shift = FIRST_SHIFT * DEEPER  # perhaps the lowest eigenvalue hid under the shift
        with suppress(PrecisionError):
            return self._search(self.pencil.stepper(shift, self.kernel > 0), shift, count)
        # A third solve in each step keeps the kernel out where the low end spans many decades.
        return SciPyGram(self._block.wide(), self.rank).lowest(count)

    def _search(self, step: Stepper, shift: float, count: int) -> Array:
        values, found = np.empty(0), np.empty((0, self.size))
        is_deep = shift < FIRST_SHIFT  # then the rounding error of G itself is too much
        # Lanczos finds one copy of a repeated eigenvalue at a time: search again beside those.
        for _ in range(count + 1):
            if len(found) + count + 1 >= self.rank:
                break
            new, vectors = self._converged(step, shift, found, count + 1, 1e-9 if is_deep else 1e-7)
            if not len(new):
                break
            values, found = np.append(values, new), np.vstack([found, vectors])
            order = values.argsort()
            values, found = values[order], found[order]
            exact = self._from_factor(found) if is_deep else values
            if np.abs(exact / values - 1).max() > TOLERANCE:
                break
            if self.none_missing(exact, count):
                return exact[:count]
        raise PrecisionError(UNCERTIFIED)

    def _converged(
        self, step: Stepper, shift: float, found: Array, count: int, residual: float | None
    ) -> tuple[Array, Array]:
        """The lowest eigenvalues beside `found`, or none if they cannot be had with this shift.

        Given the relative `residual` to reach, also their vectors, as rows in the pencil's order.
        """
        size, first = self.size, len(found)
        last = min(first + _MOST_STEPS + 3 * count, self.rank - 1)
        basis, tridiagonal = self.pencil.basis(last + 1), np.zeros((2, last + 1))
        start = np.resize(_random_numbers(first), size)
        start = start - (found @ start) @ found
        basis[: first + 1, size:] = 0
        basis[:first, :size], basis[first, :size] = found, start / np.sqrt(start @ start)
        done, goal = first, first + 4 * count + 4
        while done < last:
            goal = min(goal, last)
            step(basis, done, goal, tridiagonal)
            diagonal, off = tridiagonal[:, first:goal]
            if len(diagonal) <= count or not np.isfinite(off).all():
                break
            tops, mixes, failed = lapack.dstev(diagonal, off[:-1])
            tops, mixes = tops[::-1], mixes[:, : -count - 1 : -1]
            if failed or tops[0] * shift > 3 / 16:
                break
            errors = np.abs(off[-1] * mixes[-1] / tops[:count])
            if residual is None:
                gaps = tops[:count] / np.abs(tops[1 : count + 1]) - 1
                gaps[1:] = np.minimum(gaps[1:], gaps[:-1])
                errors *= errors / np.maximum(gaps, errors + 1e-300)
            errors[-1] *= 1e-6 if residual is None else 0.1  # the spare only shows where the gap is
            worst, tops = errors.max() / (residual or 1e-11), tops[:count]
            if worst < 1 and tops[-1] > 0:
                root = np.sqrt(1 - 4 * shift * tops) if self.kernel else 1
                values = ((1 + root) / (2 * tops) - shift) * self.upper_bound
                # An eigenvalue λ under the shift has the same image as σ²/λ, but not its energy.
                energy = (self._image(mixes @ values**-0.5 @ basis[first:goal, :size]) ** 2).sum()
                if abs(energy - count) > 0.5:
                    break
                return values, mixes.T.copy() @ basis[first:goal, :size] if residual else found
            done, goal = goal, goal + max(int(np.log10(worst + 1) * (2 if residual else 1)), 2)
        return np.empty(0), found

    def _image(self, vector: Array) -> Array:
        """Under the transpose of the factor, so that its squared length is vᵀG v."""
        facets, entries, placed = self._block.facets, self._block.entries, np.empty(self.size)
        placed[self.pencil.order] = vector
        if self._on_rows:
            return np.einsum("ij,ij->i", entries, placed[facets])
        return np.bincount(facets.ravel(), (entries * placed[:, None]).ravel())

    def _from_factor(self, vectors: Array) -> Array:
        """Eigenvalues from the map itself, which keeps digits that forming G has lost."""
        image = np.column_stack([self._image(vector) for vector in vectors])
        return np.linalg.svd(np.linalg.qr(image, mode="r"), compute_uv=False)[::-1] ** 2


@lru_cache(maxsize=8)
def _random_numbers(seed: int) -> Array:
    return np.random.default_rng(seed).standard_normal(10_007)
