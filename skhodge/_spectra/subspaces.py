"""Orthogonal projection on the column space of a sparse matrix with independent columns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from .._types import Array
from .blocks import Block, PrecisionError

Projector = Callable[[Array], Array]
_DENSE_ENTRIES = 2**22


def hodge_projectors(down: Block, up: Block) -> tuple[Projector, Projector]:
    """On the images of A_kᵀ and of A_{k+1}. The exact pivots give a basis of each."""
    rows, columns = np.sort(down.pivots[down.pivots >= 0]), np.flatnonzero(up.pivots >= 0)
    return _projector(down.sparse().tocsr()[rows].T), _projector(up.sparse()[:, columns])


def _projector(basis: Any) -> Projector:
    if not basis.shape[1]:
        return np.zeros_like
    basis = csc_array(basis)
    basis.data /= np.maximum.reduceat(np.abs(basis.data), basis.indptr[:-1]).repeat(
        np.diff(basis.indptr)
    )
    if basis.shape[0] * basis.shape[1] > _DENSE_ENTRIES:
        return _sparse_projector(basis)
    # Heavy rows first and pivoted columns keep Householder's method stable under any weights.
    matrix = basis.toarray()
    order = np.argsort(-np.abs(matrix).max(axis=1), kind="stable")
    orthonormal = qr(matrix[order], mode="economic", pivoting=True)[0][order.argsort()]
    return lambda vectors: orthonormal @ (orthonormal.T @ vectors)


def _sparse_projector(basis: csc_array) -> Projector:
    normal = csc_array(basis.T @ basis)
    normal.indices, normal.indptr = normal.indices.astype(np.intc), normal.indptr.astype(np.intc)
    unresolved = PrecisionError("the weights range too widely for a sparse Hodge decomposition")
    try:
        lu = splu(
            normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        raise unresolved from None

    def project(vectors: Array) -> Array:
        result = np.zeros_like(vectors)
        for _ in range(30):  # refinement wins back the digits that the normal equations lose
            step = basis @ lu.solve(basis.T @ (vectors - result))
            result += step
            if (np.linalg.norm(step, axis=0) <= 1e-11 * np.linalg.norm(vectors, axis=0)).all():
                return result
        raise unresolved

    return project
