"""The lowest nonzero eigenpairs of a sparse Gram matrix, with their multiplicities certified."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from .._types import Array
from .blocks import PrecisionError
from .factor import ShiftedGram

SPARE = 2  # pairs computed beyond those wanted, so that a gap above them can be seen
_TOLERANCE = 3e-7
_SEEDS_RESTARTS = "rng" in inspect.signature(eigsh).parameters


def lowest_pairs(gram: ShiftedGram, count: int) -> tuple[Array, Array]:
    """The `count` lowest nonzero eigenvalues and their vectors. It reorders `gram`."""
    shift, solve = gram.reorder()
    try:
        return _search(gram, count, shift, solve)
    except PrecisionError:  # perhaps the lowest eigenvalue hid under the shift
        shift *= 1e-3
        return _search(gram, count, shift, gram.factorise(-shift).solve)


def _search(
    gram: ShiftedGram, count: int, shift: float, solve: Callable[[Array], Array]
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
        transformed = np.sort(np.concatenate([transformed, new / gram.upper_bound]))[::-1]
        values, found = _rayleigh_ritz(gram, np.hstack([found, vectors]))
        expected = (values / (values + shift)) ** 2 / (values + shift)
        if values[0] < 3 * shift or not np.allclose(transformed, expected, rtol=_TOLERANCE, atol=0):
            break
        if _none_missing(gram, values, count):
            return values[:count], found[:, :count]
    raise PrecisionError("the lowest eigenvalues could not be certified")


def _rayleigh_ritz(gram: ShiftedGram, vectors: Array) -> tuple[Array, Array]:
    """Eigenvalues from the factor, which keeps digits that forming G has lost."""
    basis = np.linalg.qr(vectors)[0]
    _, singular, rotation = np.linalg.svd(np.linalg.qr(gram.factor.T @ basis, mode="r"))
    return singular[::-1] ** 2, basis @ rotation[::-1].T


def _none_missing(gram: ShiftedGram, values: Array, count: int) -> bool:
    """Count the eigenvalues under a threshold by Sylvester's law of inertia."""
    gaps = np.diff(values[count - 1 :])
    widest = int(gaps.argmax())
    # Off centre, since the midpoint of two lattice eigenvalues is apt to be a zero pivot.
    in_gap = values[count - 1 + widest] + 0.382 * gaps[widest]
    # In a cluster too large to list, it is enough that nothing lower was missed.
    under_cluster = values[count - 1] * (1 - _TOLERANCE)
    for threshold in (in_gap, under_cluster):
        margin = np.abs(values - threshold).min()
        if margin > _TOLERANCE * threshold / 4:
            below, rounding = gram.count_below(float(threshold))
            if rounding < margin and below == gram.kernel + values.searchsorted(threshold):
                return True
    return False
