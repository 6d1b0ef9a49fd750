"""SciPy's sparse factorisations of G − zI, for one Gram matrix G and many shifts z."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .._types import Array
from .blocks import PrecisionError
from .gram import EPS, FIRST_SHIFT, Gram
from .lowest import lowest_pairs


def symmetric_lu(matrix: csc_array, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """SuperLU, pivoting on the diagonal."""
    matrix.indices = matrix.indices.astype(np.intc, copy=False)
    matrix.indptr = matrix.indptr.astype(np.intc, copy=False)
    options = {"SymmetricMode": True}
    try:
        return splu(matrix, ordering, diag_pivot_thresh=0, relax=4, panel_size=4, options=options)
    except (RuntimeError, SystemError) as error:
        # A failed allocation is an abort, or a byte count that overflowed into "invalid arguments".
        if any(word in str(error).lower() for word in ("alloc", "memory", "invalid arguments")):
            raise MemoryError(f"a sparse factorisation of {matrix.shape[0]:,} rows") from None
        raise PrecisionError(f"a sparse factorisation broke down ({error})") from None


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
        return 6e-5 * self.size + 2e-9 * (self._envelope**2).sum()

    @property
    def n_bytes(self) -> float:
        """The factors fill the envelope at worst, and a few separators squared as a rule."""
        fill = min(self._envelope.sum(), 2 * self._envelope.max() ** 2 + 4 * self.matrix.nnz)
        return 110 * fill + 400 * self.size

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
        shift = FIRST_SHIFT * self.upper_bound
        lu = self.factorise(-shift, ordering="MMD_AT_PLUS_A")
        position, order = lu.perm_c, lu.perm_c.argsort()
        self.order, self.factor = order, self.factor[order]
        self._set_matrix(self.matrix[order][:, order])
        return shift, lambda vectors: lu.solve(vectors[position])[order]

    def factorise(self, shift: complex, ordering: str = "NATURAL") -> Any:
        data = self.matrix.data.astype(np.result_type(shift, float))
        data[self._diagonal] -= shift
        shifted = csc_array(
            (data, self.matrix.indices, self.matrix.indptr), shape=self.matrix.shape
        )
        lu = symmetric_lu(shifted, ordering)
        if not np.array_equal(lu.perm_r, lu.perm_c):
            raise PrecisionError("a sparse factorisation had to pivot")
        return lu

    def log_determinants(self, shifts: Array, scales: Array) -> Array:
        logs = np.empty(len(shifts), complex)
        for k, (shift, scale) in enumerate(zip(shifts.tolist(), scales, strict=True)):
            pivots = self.factorise(shift).U.diagonal()
            if not (pivots.imag < 0).all():
                raise PrecisionError("rounding moved a pivot across the real axis")
            ratios = pivots / scale
            logs[k] = np.log(np.abs(ratios)).sum() + 1j * np.angle(ratios).sum()
        return logs

    def count_below(self, threshold: float) -> tuple[int, float]:
        upper = self.factorise(threshold).U.tocsc()
        pivots = upper.diagonal()
        growth = np.add.reduceat(upper.data**2 / np.abs(pivots)[upper.indices], upper.indptr[:-1])
        return int(np.count_nonzero(pivots < 0)), float(EPS * growth.max())

    def _set_matrix(self, matrix: Any) -> None:
        matrix = csc_array(matrix)
        matrix.sort_indices()
        matrix.indices = matrix.indices.astype(np.intc)
        matrix.indptr = matrix.indptr.astype(np.intc)
        self.matrix = matrix
        columns = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
        self._diagonal = np.flatnonzero(matrix.indices == columns)
