"""Every nonzero eigenvalue of a block, each to a small relative error.

The exact rank says how many there are, so no threshold ever decides what is zero. The cheapest
of three methods that the spread of the eigenvalues allows is used.
"""

from typing import Any

import numpy as np
from scipy.linalg import blas, eigh, lapack, qr, solve_triangular, svdvals

from ..._arrays import BLOCK, slices
from ..._limits import require_memory
from ..._types import Array
from ..operators.boundary import Block
from ..operators.coupled import orthonormal_map, stiffness
from ..operators.matrices import dense_gram
from ..precision import PrecisionError, resolved_squares
from .wide_range import graded_eigenvalues, graph_root

# Least over greatest eigenvalue down to which each method keeps about eight digits.
GRAM_RANGE = 1e-7
_REFINED_RANGE = 1e-16
_REFINED_BELOW = 1e-6  # of the greatest: the eigenvalues that are computed again
_DEFLATED_ROWS = 100  # from here, removing the kernel first pays for itself
DEFLATED_SHARE = 0.9  # if the rank is at most this share of the rows
_UNEVEN_CELLS = "the cells differ too widely for float64 to resolve the eigenvalues"


def dense_bytes(shape: tuple[int, int]) -> int:
    return 20 * min(shape) ** 2


def gram_eigenvalues(matrix: Array) -> Array:
    """The eigenvalues of the smaller Gram matrix of a dense map."""
    return symmetric_eigenvalues(
        blas.dsyrk(1.0, matrix, 0.0, None, len(matrix) > matrix.shape[1], True)
    )


def symmetric_eigenvalues(lower: Array) -> Array:
    """Of a symmetric matrix, which is overwritten.

    The workspace sets LAPACK's panel width; 12 beats its default up to a thousand rows.
    """
    work = len(lower) * (14 if len(lower) < 1000 else 34)
    values, _, failed = lapack.dsyev(lower, 0, 1, work, 1)  # keywords show in a profile
    if failed:
        raise PrecisionError("LAPACK's eigenvalue iteration did not converge")
    return values


def trusted(eigenvalues: Array) -> bool:
    """Whether the nonzero eigenvalues of a Gram matrix stand clear of its rounding error."""
    return bool(eigenvalues[0] > GRAM_RANGE * eigenvalues[-1])


def require_dense_memory(block: Block) -> None:
    require_memory(
        dense_bytes(block.shape),
        f"a dense solve of {min(block.shape):,} rows",
        "HodgeSpectralFeatures(solver='auto') describes a large spectrum without listing it.",
    )


def dense_eigenvalues(block: Block) -> Array:
    require_dense_memory(block)
    rank, (n_rows, n_columns) = block.rank, block.shape
    if block.couplings is not None:
        return lowest_coupled(block, rank, has_vectors=False)[0]
    if _DEFLATED_ROWS <= rank <= DEFLATED_SHARE * n_rows and n_rows <= n_columns:
        deflated = deflated_eigenvalues(_spanning_first(block), rank)
        if deflated is not None and trusted(deflated):
            return deflated
    values = symmetric_eigenvalues(dense_gram(block))
    if trusted(values[-rank:]):
        return values[-rank:]
    values = _refined(block, values)[-rank:]
    if values[0] > _REFINED_RANGE * values[-1]:
        return values
    return graded_eigenvalues(block)


def lowest_coupled(block: Block, count: int, has_vectors: bool = True) -> tuple[Array, Any]:
    """The lowest nonzero eigenvalues under a star that is not diagonal, and vectors on the rows."""
    assert block.couplings is not None
    size = block.shape[0]
    require_memory(40 * size**2, f"a dense solve of {size:,} rows")
    pencil = stiffness(block).toarray(), block.couplings.rows.toarray()
    found = eigh(*pencil, eigvals_only=not has_vectors, overwrite_a=True, overwrite_b=True)
    values, vectors = found if has_vectors else (found, np.empty((0, size)))
    if trusted(values[-block.rank :]):
        return values[-block.rank :][:count], vectors[:, -block.rank :][:, :count]
    matrix, below = orthonormal_map(block)
    left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    values = resolved_squares(singular[: block.rank], _UNEVEN_CELLS)
    vectors = solve_triangular(below, left[:, : block.rank][:, ::-1][:, :count], "T", lower=True)
    return values[::-1][:count], vectors


def _spanning_first(block: Block) -> Array:
    """`dense_gram`, starting with the rows that the pivots name as spanning it."""
    dependent = np.ones(block.shape[0], bool)
    dependent[block.pivots[block.pivots >= 0]] = False
    return dense_gram(block.reordered(dependent.argsort(kind="stable"), slice(None)))


def deflated_eigenvalues(lower: Array, rank: int) -> Array | None:
    """Those of LᵀL, where G = L Lᵀ and L has `rank` columns; None if they are inaccurate.

    Their cost is cubic, so losing a kernel of a fifth of the rows halves it. The first `rank`
    rows must span G, which lets a plain Cholesky factorisation find L. `lower`, which is
    in Fortran's order with zeros above the diagonal, is overwritten.
    """
    # Lifting the other rows' diagonal lets one factorisation in place do it all. Their corner of
    # the product is then lift · I, and what it differs by measures G − L Lᵀ.
    lift, corner = lower.item(0), lower.ravel("F")[rank * (len(lower) + 1) :]
    diagonal = corner[:: len(lower) + 1]
    diagonal += lift
    if lapack.dpotrf(lower, 1, 0, 1)[1]:
        return None
    lapack.dlauum(lower, 1, 1)
    diagonal -= lift
    error = blas.dnrm2(corner)
    values = symmetric_eigenvalues(lower[:rank, :rank])
    return values if error < 1e-9 * values[0] else None


def _refined(block: Block, values: Array) -> Array:
    """Recompute the low end as singular values of the map on its low eigenvectors."""
    n_low = int(values.searchsorted(_REFINED_BELOW * values[-1]))
    require_memory(48 * len(values) ** 2, f"an ill-conditioned solve of {len(values):,} rows")
    if block.facets.shape[1] == 2 and block.shape[1] * n_low > len(values) ** 2:
        return svdvals(graph_root(block))[::-1] ** 2  # a square root with far fewer columns
    vectors = np.ascontiguousarray(
        eigh(dense_gram(block), driver="evd", overwrite_a=True)[1][:, :n_low]
    )
    tall = block.wide().T.tocsr()
    triangle: Array = np.empty((0, n_low))
    for rows in slices(tall.shape[0], max(BLOCK // n_low, 2 * n_low)):
        triangle = qr(np.vstack([triangle, tall[rows] @ vectors]), mode="r")[0][:n_low]
    return np.sort(np.concatenate([svdvals(triangle) ** 2, values[n_low:]]))
