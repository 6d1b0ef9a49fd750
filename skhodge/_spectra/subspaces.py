"""The subspaces of the Hodge decomposition: projecting on them, and a readable basis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import polar, qr
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from .._types import Array
from .blocks import Block, PrecisionError

Projector = Callable[[Array], Array]
_DENSE_ENTRIES = 2**22
_ROTATION_STEPS = 80
_ROTATION_WORK = 10**10  # multiplications; a basis of thousands of holes gets fewer steps


def hodge_projectors(down: Block, up: Block) -> tuple[Projector, Projector]:
    """On the images of A_kᵀ and of A_{k+1}. The exact pivots give a basis of each."""
    rows, columns = np.sort(down.pivots[down.pivots >= 0]), np.flatnonzero(up.pivots >= 0)
    return _projector(down.sparse().tocsr()[rows].T), _projector(up.sparse()[:, columns])


def localised(basis: Array) -> Array:
    """Rotate an orthonormal basis so that each vector keeps to one hole, the widest first."""
    size, count = basis.shape
    # Pivoting picks a simplex for each hole, and each vector turns to its own.
    anchors = qr(basis.T, mode="r", pivoting=True)[1][:count]
    basis = basis @ polar(basis[anchors].T)[0]
    # A simplex shared by two holes mixes them. Quartimax steps on the directions of the rows
    # let the many simplices that belong to one hole outvote it.
    lengths = np.maximum(np.linalg.norm(basis, axis=1, keepdims=True), 1e-50)
    for _ in range(min(_ROTATION_STEPS, _ROTATION_WORK // (size * count**2))):
        directions = basis / lengths
        basis = basis @ polar(basis.T @ (directions * directions * directions))[0]
    return basis[:, (basis**4).sum(axis=0).round(12).argsort(kind="stable")]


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
