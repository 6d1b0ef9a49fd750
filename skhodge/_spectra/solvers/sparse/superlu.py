"""SciPy's sparse factorisations of G − zI, for one Gram matrix G and many shifts z."""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ...._arrays import with_int32_indices
from ...._types import Array
from ...operators.matrices import symmetric_lu
from ...precision import EPS, PrecisionError
from .base import CROSSED_AXIS, DEEPER, FIRST_SHIFT, SPARE, TOLERANCE, UNCERTIFIED, Gram

_SEEDS_RESTARTS = "rng" in inspect.signature(eigsh).parameters
_SECONDS = 6e-5, 2e-9  # timed: for a row, and for the square of its width
_BYTES = 400, 110  # measured: for a row, and for an entry of the factors


class SciPyGram(Gram):
    """G = F Fᵀ. Rows are renumbered to keep the factors sparse."""

    def __init__(self, factor: Any, rank: int) -> None:
        self.factor = factor.tocsr()
        self.order = np.arange(factor.shape[0])
        self._set_matrix(self.factor @ self.factor.T)
        data = self.matrix.data
        bound = np.add.reduceat(np.abs(data), self.matrix.indptr[:-1]).max()
        super().__init__(len(self.order), rank, bound, data[self._diagonal].sum())
        self.relative_squares = float(((data / bound) ** 2).sum())

    @property
    def seconds(self) -> float:
        return float(np.dot(_SECONDS, (self.size, (self._envelope**2).sum())))

    @property
    def n_bytes(self) -> float:
        """The factors fill the envelope at worst, and a few separators squared as a rule."""
        fill = min(self._envelope.sum(), 2 * self._envelope.max() ** 2 + 4 * self.matrix.nnz)
        return float(np.dot(_BYTES, (self.size, fill)))

    def lowest(self, count: int) -> Array:
        return lowest_pairs(self, count)[0]

    @cached_property
    def _envelope(self) -> Array:
        """Row widths in a banded ordering: a quick gauge of what a factorisation will cost."""
        position = reverse_cuthill_mckee(self.matrix, symmetric_mode=True).argsort()
        first = np.minimum.reduceat(position[self.matrix.indices], self.matrix.indptr[:-1])
        return (position - first + 1).astype(float)

    def reorder(self) -> tuple[float, Any]:
        """Choose the ordering. The factorisation that does so is returned as (σ, a solver)."""
        shift = self.first_shift
        lu = self.factorise(-shift, ordering="MMD_AT_PLUS_A")
        position, order = lu.perm_c, lu.perm_c.argsort()
        self.order = order
        self._renumber(order)
        return shift, lambda vectors: lu.solve(vectors[position])[order]

    def factorise(self, shift: complex, ordering: str = "NATURAL") -> Any:
        data = self.matrix.data.astype(np.result_type(shift, float))
        data[self._diagonal] -= shift
        return self._factors(data, ordering)

    @property
    def first_shift(self) -> float:
        return FIRST_SHIFT * self.upper_bound

    def filtered(self, solve: Callable[[Array], Array], vector: Array) -> Array:
        """G²(G + σ)⁻³: the kernel goes to 0 and the lowest nonzero eigenvalues to the top."""
        return self.matrix @ solve(solve(self.matrix @ solve(vector)))

    def with_mass(self, vectors: Array) -> Array:
        return vectors

    def greatest_pairs(self, operator: Any, count: int, **options: Any) -> tuple[Array, Array]:
        """Of the operator times the mass matrix."""
        return eigsh(operator, count, which="LA", **options)

    def rayleigh_ritz(self, vectors: Array) -> tuple[Array, Array]:
        """Eigenvalues from the factor, which keeps digits that forming G has lost."""
        basis = np.linalg.qr(vectors)[0]
        _, singular, rotation = np.linalg.svd(np.linalg.qr(self.factor.T @ basis, mode="r"))
        return singular[::-1] ** 2, basis @ rotation[::-1].T

    def _renumber(self, order: Array) -> None:
        self.factor = self.factor[order]
        self._set_matrix(self.matrix[order][:, order])

    def _factors(self, data: Array, ordering: str) -> Any:
        """Of the matrix with G's pattern and these entries."""
        pattern = self.matrix.indices, self.matrix.indptr
        lu = symmetric_lu(csc_array((data, *pattern), shape=self.matrix.shape), ordering)
        if not np.array_equal(lu.perm_r, lu.perm_c):
            raise PrecisionError("a sparse factorisation had to pivot")
        return lu

    def log_determinants(self, shifts: Array, scales: Array) -> Array:
        logs = np.empty(len(shifts), complex)
        for k, (shift, scale) in enumerate(zip(shifts.tolist(), scales, strict=True)):
            pivots = self.factorise(shift).U.diagonal()
            if not (pivots.imag < 0).all():
                raise PrecisionError(CROSSED_AXIS)
            ratios = pivots / scale
            logs[k] = np.log(np.abs(ratios)).sum() + 1j * np.angle(ratios).sum()
        return logs

    def count_below(self, threshold: float) -> tuple[int, float]:
        upper = self.factorise(threshold).U.tocsc()
        pivots = upper.diagonal()
        growth = np.add.reduceat(upper.data**2 / np.abs(pivots)[upper.indices], upper.indptr[:-1])
        return int(np.count_nonzero(pivots < 0)), float(EPS * growth.max())

    def _set_matrix(self, matrix: Any) -> None:
        self.matrix = matrix = with_int32_indices(csc_array(matrix))
        matrix.sort_indices()
        columns = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
        self._diagonal = np.flatnonzero(matrix.indices == columns)


def lowest_pairs(gram: SciPyGram, count: int) -> tuple[Array, Array]:
    """The `count` lowest nonzero eigenvalues and their vectors. It reorders `gram`."""
    shift, solve = gram.reorder()
    try:
        return _search(gram, count, shift, solve)
    except PrecisionError:  # perhaps the lowest eigenvalue hid under the shift
        shift *= DEEPER
        return _search(gram, count, shift, gram.factorise(-shift).solve)


def _search(
    gram: SciPyGram, count: int, shift: float, solve: Callable[[Array], Array]
) -> tuple[Array, Array]:
    rng = np.random.default_rng(0)
    found, unit = np.empty((gram.size, 0)), gram.first_shift / FIRST_SHIFT

    def apply(vector: Array) -> Array:
        vector = gram.filtered(solve, vector)
        if found.size:
            vector -= found @ (found.T @ gram.with_mass(vector))
        return vector * unit

    operator = LinearOperator((gram.size, gram.size), apply, dtype=float)
    seeded: dict[str, Any] = {"rng": rng} if _SEEDS_RESTARTS else {}
    transformed = np.empty(0)
    # Lanczos finds one copy of a repeated eigenvalue at a time: search again beside those found.
    for _ in range(count + 1):
        if found.shape[1] + count + SPARE >= gram.rank:
            break
        start = apply(rng.standard_normal(gram.size))
        try:
            new, vectors = gram.greatest_pairs(
                operator, count + SPARE, v0=start, tol=1e-9, maxiter=300, **seeded
            )
        except ArpackError:
            raise PrecisionError(UNCERTIFIED) from None
        if shift < gram.first_shift:
            # A trace of the top would outweigh such a value. The rounding of a product with G
            # leaves one, so a solve comes last.
            vectors = solve(gram.matrix @ solve(gram.with_mass(vectors)))
        transformed = np.sort(np.concatenate([transformed, new / unit]))[::-1]
        values, found = gram.rayleigh_ritz(np.hstack([found, vectors]))
        expected = (values / (values + shift)) ** 2 / (values + shift)
        if values[0] < 3 * shift or not np.allclose(transformed, expected, rtol=TOLERANCE, atol=0):
            break
        if gram.none_missing(values, count):
            return values[:count], found[:, :count]
    raise PrecisionError(UNCERTIFIED)
