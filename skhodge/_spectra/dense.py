"""Every nonzero eigenvalue of a block, each to a small relative error.

The exact rank says how many there are, so no threshold ever decides what is zero. The cheapest
of three methods that the spread of the eigenvalues allows is used.
"""

import numpy as np
from scipy.linalg import eigh, svdvals

from .._complexes.geometry import BLOCK, slices
from .._limits import require_memory
from .._types import Array
from .blocks import Block
from .graded import graded_eigenvalues

# Least over greatest eigenvalue down to which each method keeps about eight digits.
_GRAM_RANGE = 1e-7
_REFINED_RANGE = 1e-16
_REFINED_BELOW = 1e-6
SMALL_MAP = 2**15  # entries of a map that is cheaper to multiply as a dense array


def dense_bytes(shape: tuple[int, int]) -> int:
    return 20 * min(shape) ** 2


def smaller_gram(matrix: Array) -> Array:
    return matrix @ matrix.T if matrix.shape[0] <= matrix.shape[1] else matrix.T @ matrix


def trusted(eigenvalues: Array) -> bool:
    """Whether the nonzero eigenvalues of a Gram matrix stand clear of its rounding error."""
    return bool(eigenvalues[0] > _GRAM_RANGE * eigenvalues[-1])


def require_dense_memory(block: Block) -> None:
    require_memory(
        dense_bytes(block.shape),
        f"a dense solve of {min(block.shape):,} rows",
        "HodgeSpectralFeatures(solver='auto') describes a large spectrum without listing it.",
    )


def dense_eigenvalues(block: Block) -> Array:
    require_dense_memory(block)
    rank = block.rank
    gram = _gram(block)
    values = np.linalg.eigvalsh(gram)
    if trusted(values[-rank:]):
        return values[-rank:]
    values = _refined(block, gram, values)[-rank:]
    if values[0] > _REFINED_RANGE * values[-1]:
        return values
    return graded_eigenvalues(block)


def _gram(block: Block) -> Array:
    n_rows, n_columns = block.shape
    if n_rows * n_columns <= SMALL_MAP:
        return smaller_gram(block.dense())
    if n_rows > n_columns:
        wide = block.wide()
        return (wide @ wide.T).toarray()
    # Two facets lie in at most one common simplex, so no entry is written twice.
    gram = np.zeros((n_rows, n_rows))
    facets, entries = block.facets.T, block.entries.T
    for a in range(1, len(facets)):
        for b in range(a):
            gram[facets[a], facets[b]] = gram[facets[b], facets[a]] = entries[a] * entries[b]
    np.fill_diagonal(gram, np.bincount(block.facets.ravel(), block.entries.ravel() ** 2, n_rows))
    return gram


def _refined(block: Block, gram: Array, values: Array) -> Array:
    """Recompute the low end as singular values of the map on its low eigenvectors."""
    n_low = int(values.searchsorted(_REFINED_BELOW * values[-1]))
    require_memory(48 * len(gram) ** 2, f"an ill-conditioned dense solve of {len(gram):,} rows")
    vectors = np.ascontiguousarray(eigh(gram, driver="evd", check_finite=False)[1][:, :n_low])
    tall = block.wide().T.tocsr()
    triangle: Array = np.empty((0, n_low))
    for rows in slices(tall.shape[0], max(BLOCK // n_low, 2 * n_low)):
        triangle = np.linalg.qr(np.vstack([triangle, tall[rows] @ vectors]), mode="r")
    return np.sort(np.concatenate([svdvals(triangle) ** 2, values[n_low:]]))
