"""Nearly complete graphs whose heat has died out, so that only the low end of the spectrum counts.

A Cholesky factor costs a tenth of the whole spectrum. Degree 0 at wide scales is like this.
"""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ..._types import Array
from ..operators.boundary import Block
from ..operators.matrices import dense_gram
from ..precision import EPS, PrecisionError
from .interface import Request, Spectrum
from .sparse.base import FIRST_SHIFT, UNCERTIFIED, Gram
from .sparse.summary import summarise

_SAMPLED_EDGES = 500  # enough for a median that only decides whether to try


def heat_may_have_died(block: Block, heat_times: tuple[float, ...]) -> bool:
    """Whether it is a connected graph whose weakest links are heavy enough."""
    if block.facets.shape[1] > 2 or block.rank != block.shape[0] - 1:
        return False
    sample = block.entries[:: max(len(block.entries) // _SAMPLED_EDGES, 1), 0] ** 2
    return float(np.median(sample)) * min(heat_times, default=np.inf) > 1


def solve_complete_graph(block: Block, request: Request, share: float) -> Spectrum:
    return summarise(GraphGram(block), request, share)


class GraphGram(Gram):
    """Its kernel is known, and is lifted to the top of the spectrum."""

    def __init__(self, block: Block) -> None:
        matrix = dense_gram(block)
        diagonal = matrix.diagonal().copy()
        bound = 2 * diagonal.max()
        super().__init__(len(matrix), block.rank, bound, diagonal.sum())
        matrix *= 1 / bound
        flat = matrix.ravel(order="F")
        self.relative_squares = float(2 * (flat @ flat) - ((diagonal / bound) ** 2).sum())
        null = block.row_scale.min() / block.row_scale
        self._lifted = blas.dsyr(1 / (null @ null), null, lower=1, a=matrix, overwrite_a=1)

    def lowest(self, count: int) -> Array:
        factor, failed = lapack.dpotrf(self._lifted, lower=1, clean=0)
        if failed:
            raise PrecisionError("a Cholesky factorisation broke down")

        def solve(vector: Array) -> Array:
            return blas.dtrsv(factor, blas.dtrsv(factor, vector, lower=1), lower=1, trans=1)

        inverse = LinearOperator(factor.shape, solve, dtype=float)
        start = np.random.default_rng(0).standard_normal(self.size)
        try:
            tops, vectors = eigsh(inverse, count, v0=start, ncv=2 * count + 8, tol=5e-7, maxiter=20)
        except ArpackError:
            raise PrecisionError(UNCERTIFIED) from None
        values = 1 / tops[::-1]
        # With the pairs found lifted too, G − τI is definite only if none under τ was missed.
        threshold = values[-1] * (1 - 1e-7) - 100 * EPS
        rest = blas.dsyrk(1.0, vectors, 1.0, self._lifted, lower=1, overwrite_c=1)
        rest[np.diag_indices(self.size)] -= threshold
        if not FIRST_SHIFT < values[0] <= values[-1] < 0.99 or lapack.dpotrf(rest, 1, 0, 1)[1]:
            raise PrecisionError(UNCERTIFIED)
        return values * self.upper_bound

    def log_determinants(self, shifts: Array, scales: Array) -> Array:
        raise PrecisionError("the heat has not died out")
