"""Nearly complete graphs whose heat has died out, so that only the low end of the spectrum counts.

A Cholesky factor costs a tenth of the whole spectrum. Degree 0 at wide scales is like this.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ..._types import Array
from ..operators.boundary import Block
from ..operators.matrices import dense_gram
from ..precision import EPS, PrecisionError
from .interface import Request, Spectrum
from .sparse.base import FIRST_SHIFT, TOLERANCE, UNCERTIFIED, Gram
from .sparse.summary import summarise

_SHIFT = 0.9  # of the least diagonal entry, which the lowest eigenvalue is seldom far under
_SAMPLED_EDGES = 500  # enough for a median that only decides whether to try
_DOUBLE_TOLERANCE, _SINGLE_TOLERANCE = 5e-7, 3e-5  # of Lanczos: half the promise; float32's best


def heat_may_have_died(block: Block, heat_times: tuple[float, ...]) -> bool:
    """Whether it is a connected graph whose weakest links are heavy enough."""
    if block.facets.shape[1] > 2 or block.rank != block.shape[0] - 1:
        return False
    sample = block.entries[:: max(len(block.entries) // _SAMPLED_EDGES, 1), 0] ** 2
    return float(np.median(sample)) * min(heat_times, default=np.inf) > 1


def solve_complete_graph(block: Block, request: Request, share: float) -> Spectrum:
    return summarise(GraphGram(block), request, share)


class GraphGram(Gram):
    """Its kernel is known, and is lifted over the eigenvalues that are sought."""

    def __init__(self, block: Block) -> None:
        self._matrix = matrix = dense_gram(block)
        diagonal = matrix.diagonal().copy()
        bound = 2 * diagonal.max()
        super().__init__(len(matrix), block.rank, bound, diagonal.sum())
        matrix *= 1 / bound
        flat, self._diagonal = matrix.ravel(order="F"), diagonal / bound
        self.relative_squares = float(2 * (flat @ flat) - self._diagonal @ self._diagonal)
        null = block.row_scale.min() / block.row_scale
        self._null = null / np.linalg.norm(null)

    def lowest(self, count: int) -> Array:
        # By interlacing, the k-th eigenvalue is at most twice the k-th diagonal entry.
        lift = 4 * np.partition(self._diagonal, count + 1)[count + 1]
        lifted = blas.dsyr(lift, self._null, lower=1, a=self._matrix, overwrite_a=1)
        with suppress(PrecisionError):
            return self._under_a_gap(lifted, count, lift) * self.upper_bound
        values, vectors = _lowest_pairs(
            _cholesky(lifted, 0.0, np.float64), count, _DOUBLE_TOLERANCE
        )
        # With the pairs found lifted too, G − τI is definite only if none under τ was missed.
        _cholesky(lifted, values[-1] * (1 - 1e-7) - 100 * EPS, np.float64, vectors * lift**0.5)
        if values[0] < FIRST_SHIFT:
            raise PrecisionError(UNCERTIFIED)
        return values * self.upper_bound

    def _under_a_gap(self, lifted: Array, count: int, lift: float) -> Array:
        """Factors in float32 take half the time. Their vectors give the values to float64 if a gap
        follows them, since an error is then the square of a residual over that gap."""
        try:
            factor = _cholesky(lifted, _SHIFT * self._diagonal.min(), np.float32)
        except PrecisionError:
            factor = _cholesky(lifted, 0.0, np.float32)
        rough = _lowest_pairs(factor, count + 1, _SINGLE_TOLERANCE)[1]
        basis = np.linalg.qr(rough.astype(float))[0]
        image = blas.dsymm(1.0, lifted, basis, lower=1)
        values, mixes = np.linalg.eigh(basis.T @ image)
        half_gap, values, mixes = (values[-1] - values[-2]) / 2, values[:-1], mixes[:, :-1]
        vectors = basis @ mixes
        squares = ((image @ mixes - vectors * values) ** 2).sum()
        if not (squares < TOLERANCE * values[0] * half_gap and values[0] > FIRST_SHIFT):
            raise PrecisionError(UNCERTIFIED)
        rounding = self.size * np.finfo(np.float32).epsneg * self._diagonal
        _cholesky(lifted, values[-1] + half_gap + rounding, np.float32, vectors * lift**0.5)
        return values

    def log_determinants(self, shifts: Array, scales: Array) -> Array:
        raise PrecisionError("the heat has not died out")


def _cholesky(lower: Array, shift: Array | float, dtype: type, lifts: Array | None = None) -> Array:
    """Of G − shift + lifts liftsᵀ. It fails unless that is definite."""
    matrix: Array = lower.astype(dtype)
    matrix[np.diag_indices(len(matrix))] -= shift
    if lifts is not None:
        syrk = blas.get_blas_funcs("syrk", [matrix])
        matrix = syrk(1.0, lifts, 1.0, matrix, lower=1, overwrite_c=1)
    factor, failed = lapack.get_lapack_funcs("potrf", [matrix])(matrix, 1, 0, 1)
    if failed:
        raise PrecisionError(UNCERTIFIED)
    return factor


def _lowest_pairs(factor: Array, count: int, tolerance: float) -> tuple[Array, Array]:
    """Of the matrix with this Cholesky factor; the values ascend."""
    trsv = blas.get_blas_funcs("trsv", [factor])

    def solve(vector: Array) -> Array:
        return trsv(factor, trsv(factor, vector, lower=1), lower=1, trans=1)

    inverse = LinearOperator(factor.shape, solve, dtype=factor.dtype)
    start = np.random.default_rng(0).standard_normal(len(factor)).astype(factor.dtype)
    try:
        tops, vectors = eigsh(
            inverse, count, v0=start, ncv=2 * count + 8, tol=tolerance, maxiter=20
        )
    except ArpackError:
        raise PrecisionError(UNCERTIFIED) from None
    return 1 / tops[::-1], vectors[:, ::-1]
