"""The lowest nonzero eigenpairs of a sparse Gram matrix, with their multiplicities certified."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from .._types import Array
from .blocks import PrecisionError
from .gram import FIRST_SHIFT, SPARE, TOLERANCE

if TYPE_CHECKING:
    from .factor import SciPyGram

_SEEDS_RESTARTS = "rng" in inspect.signature(eigsh).parameters


def lowest_pairs(gram: "SciPyGram", count: int) -> tuple[Array, Array]:
    """The `count` lowest nonzero eigenvalues and their vectors. It reorders `gram`."""
    shift, solve = gram.reorder()
    try:
        return _search(gram, count, shift, solve)
    except PrecisionError:  # perhaps the lowest eigenvalue hid under the shift
        shift *= 1e-3
        return _search(gram, count, shift, gram.factorise(-shift).solve)


def _search(
    gram: "SciPyGram", count: int, shift: float, solve: Callable[[Array], Array]
) -> tuple[Array, Array]:
    rng = np.random.default_rng(0)
    found = np.empty((gram.size, 0))

    def apply(vector: Array) -> Array:
        """G²(G + σ)⁻³: the kernel goes to 0 and the lowest nonzero eigenvalues to the top."""
        vector = solve(gram.matrix @ solve(vector))
        vector = gram.matrix @ solve(vector)
        if found.size:
            vector -= found @ (found.T @ vector)
        return vector * gram.upper_bound

    operator = LinearOperator((gram.size, gram.size), apply, dtype=float)
    seeded: dict[str, Any] = {"rng": rng} if _SEEDS_RESTARTS else {}
    transformed = np.empty(0)
    # Lanczos finds one copy of a repeated eigenvalue at a time: search again beside those found.
    for _ in range(count + 1):
        if found.shape[1] + count + SPARE >= gram.rank:
            break
        start = apply(rng.standard_normal(gram.size))
        try:
            new, vectors = eigsh(
                operator, count + SPARE, v0=start, which="LA", tol=1e-9, maxiter=300, **seeded
            )
        except ArpackError:
            raise PrecisionError("the Lanczos iteration did not converge") from None
        if shift < FIRST_SHIFT * gram.upper_bound:
            # A trace of the top would outweigh such a value. The rounding of a product with G
            # leaves one, so a solve comes last.
            vectors = solve(gram.matrix @ solve(vectors))
        transformed = np.sort(np.concatenate([transformed, new / gram.upper_bound]))[::-1]
        values, found = _rayleigh_ritz(gram, np.hstack([found, vectors]))
        expected = (values / (values + shift)) ** 2 / (values + shift)
        if values[0] < 3 * shift or not np.allclose(transformed, expected, rtol=TOLERANCE, atol=0):
            break
        if gram.none_missing(values, count):
            return values[:count], found[:, :count]
    raise PrecisionError("the lowest eigenvalues could not be certified")


def _rayleigh_ritz(gram: "SciPyGram", vectors: Array) -> tuple[Array, Array]:
    """Eigenvalues from the factor, which keeps digits that forming G has lost."""
    basis = np.linalg.qr(vectors)[0]
    _, singular, rotation = np.linalg.svd(np.linalg.qr(gram.factor.T @ basis, mode="r"))
    return singular[::-1] ** 2, basis @ rotation[::-1].T
