"""Gram matrices of maps, and factorisations that keep their symmetry."""

from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..._arrays import with_int32_indices
from ..._kernels import switch
from ..._types import Array
from ..precision import PrecisionError
from .boundary import Block

SMALL_MAP = 2**15  # entries of a map that is cheaper to multiply as a dense array


def dense_gram(block: Block) -> Array:
    """The smaller Gram matrix's lower triangle, in the order that LAPACK takes without a copy."""
    n_rows, n_columns = block.shape
    if n_rows > n_columns and n_rows * n_columns <= 2 * SMALL_MAP:
        matrix = block.dense()
        return (matrix.T @ matrix).T
    if n_rows > n_columns:
        wide = block.wide()
        return (wide @ wide.T).toarray(order="F")
    if n_rows >= switch.KERNEL_ROWS and switch.compiled():
        from ..._kernels.assembly import fill_dense

        upper = np.zeros((n_rows, n_rows))
        fill_dense(*map(np.ascontiguousarray, (block.facets, block.entries)), upper)
        return upper.T
    # Two facets lie in at most one common simplex, so no entry is written twice.
    first, second = _pairs(block.facets.shape[1])
    facets, entries = block.facets.T, block.entries.T
    a, b = facets[first], facets[second]
    flat = np.zeros(n_rows * n_rows)
    flat[np.minimum(a, b) * n_rows + np.maximum(a, b)] = entries[first] * entries[second]
    flat[:: n_rows + 1] = np.bincount(block.facets.ravel(), block.entries.ravel() ** 2, n_rows)
    return flat.reshape(n_rows, n_rows).T


@cache
def _pairs(width: int) -> tuple[Array, ...]:
    return np.triu_indices(width, 1)


def symmetric_lu(matrix: csc_array, ordering: str = "MMD_AT_PLUS_A") -> Any:
    """SuperLU, pivoting on the diagonal."""
    matrix, options = with_int32_indices(matrix), {"SymmetricMode": True}
    try:
        return splu(matrix, ordering, diag_pivot_thresh=0, relax=4, panel_size=4, options=options)
    except (RuntimeError, SystemError) as error:
        # A failed allocation is an abort, or a byte count that overflowed into "invalid arguments".
        if any(word in str(error).lower() for word in ("alloc", "memory", "invalid arguments")):
            raise MemoryError(f"a sparse factorisation of {matrix.shape[0]:,} rows") from None
        raise PrecisionError(f"a sparse factorisation broke down ({error})") from None
