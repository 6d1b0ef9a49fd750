"""Sparse factorisations of G − zI for one Gram matrix G and many shifts z."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .._types import Array
from .blocks import PrecisionError

EPS = np.finfo(float).eps
_FIRST_SHIFT = 1e-7  # of the spectrum's upper bound


class ShiftedGram:
    """G = F Fᵀ with a known kernel dimension. Rows are renumbered to keep the factors sparse."""

    def __init__(self, factor: Any, rank: int) -> None:
        self.factor = factor.tocsr()
        self.size, self.rank = factor.shape[0], rank
        self.kernel = self.size - rank
        self.order = np.arange(self.size)
        self._set_matrix(self.factor @ self.factor.T)
        self.upper_bound = float(
            np.add.reduceat(np.abs(self.matrix.data), self.matrix.indptr[:-1]).max()
        )

    def envelope(self) -> Array:
        """Row widths in a banded ordering: a quick gauge of what a factorisation will cost."""
        position = reverse_cuthill_mckee(self.matrix, symmetric_mode=True).argsort()
        first = np.minimum.reduceat(position[self.matrix.indices], self.matrix.indptr[:-1])
        return (position - first + 1).astype(float)

    def reorder(self) -> tuple[float, Any]:
        """Choose the ordering. The factorisation that does so is returned as (σ, a solver)."""
        shift = _FIRST_SHIFT * self.upper_bound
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
        try:
            lu = splu(
                shifted,
                permc_spec=ordering,
                diag_pivot_thresh=0,
                relax=4,
                panel_size=4,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise PrecisionError(f"a sparse factorisation broke down ({error})") from None
        if not np.array_equal(lu.perm_r, lu.perm_c):
            raise PrecisionError("a sparse factorisation had to pivot")
        return lu

    def log_determinant(self, shift: complex, scale: complex) -> complex:
        """Σ log((λ − shift) / scale) over all eigenvalues, for Im shift > 0 > Im scale.

        Every pivot lies in the lower half plane as the λ − shift do, so principal logs add up.
        """
        pivots = self.factorise(shift).U.diagonal()
        if not (pivots.imag < 0).all():
            raise PrecisionError("rounding moved a pivot across the real axis")
        return complex(np.log(pivots / scale).sum())

    def count_below(self, threshold: float) -> tuple[int, float]:
        """How many eigenvalues lie under `threshold`, and how far rounding may have moved them."""
        upper = self.factorise(threshold).U.tocsc()
        pivots = upper.diagonal()
        growth = np.add.reduceat(upper.data**2 / np.abs(pivots)[upper.indices], upper.indptr[:-1])
        return int(np.count_nonzero(pivots < 0)), float(EPS * growth.max())

    def _set_matrix(self, matrix: Any) -> None:
        matrix = csc_array(matrix)
        matrix.sort_indices()
        matrix.indices, matrix.indptr = (
            matrix.indices.astype(np.intc),
            matrix.indptr.astype(np.intc),
        )
        self.matrix = matrix
        columns = np.arange(self.size).repeat(np.diff(matrix.indptr))
        self._diagonal = np.flatnonzero(matrix.indices == columns)
