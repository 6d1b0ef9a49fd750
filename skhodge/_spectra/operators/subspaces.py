"""The subspaces of the Hodge decomposition: projecting on them, and a readable basis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import polar, qr
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..._arrays import with_int32_indices
from ..._limits import require_memory
from ..._types import Array
from ..precision import PrecisionError
from .boundary import Block
from .matrices import symmetric_lu
from .wide_weights import coimage_projector, fits_echelon, image_projector

Projector = Callable[[Array], Array]
_DENSE_ENTRIES = 2**22  # the most in a basis that is orthogonalised as a dense array
_SPARSE_FROM, _EVEN_WEIGHTS = 2**18, 1e-2  # the same, if no entry is under this share of its column
# Orthogonal methods lose the digits of the greatest over the least weight.
_SAFE_RANGE, _LAST_RANGE = 1e8, 1e11
_ROTATION_STEPS = 80  # the holes of all shapes tried had parted by then
_ROTATION_WORK = 10**10  # multiplications; a basis of thousands of holes gets fewer steps


def gradient_basis(down: Block) -> Any:
    """Of the image of A_kᵀ, from the exact pivots."""
    return down.sparse().tocsr()[np.sort(down.pivots[down.pivots >= 0])].T


def curl_basis(up: Block) -> Any:
    return up.sparse()[:, np.flatnonzero(up.pivots >= 0)]


def hole_openers(down: Block, up: Block) -> Array:
    """The simplices that opened a hole which is still there."""
    return np.setdiff1d(np.flatnonzero(down.pivots < 0), up.pivots)


def is_wide(sqrt_weights: Array, ratio: float = _SAFE_RANGE) -> bool:
    """Whether light simplices would drown in the rounding error of heavy ones."""
    return bool(sqrt_weights.max(initial=0) > np.sqrt(ratio) * sqrt_weights.min(initial=np.inf))


def signal_projectors(
    down: Block, up: Block, sqrt_weights: Array, form: str
) -> tuple[Projector, ...]:
    """On the gradients and the curls, for columns of signals; accurate on every simplex."""
    lower, upper = gradient_basis(down), curl_basis(up)
    if is_wide(sqrt_weights) and fits_echelon(len(sqrt_weights)):
        # Each form has one part that is the image of an unweighted map. The other part is what is
        # orthogonal to the kernel of one.
        order = 1 if form == "chain" else -1
        first, second = (lower.sign(), upper.sign())[::order]
        parts = coimage_projector(first, sqrt_weights), image_projector(second, sqrt_weights)
        return parts[::order]
    if is_wide(sqrt_weights, _LAST_RANGE):
        raise PrecisionError(
            f"the weights range too widely for the Hodge decomposition of "
            f"{len(sqrt_weights):,} simplices"
        )
    first, second, scale = projector(lower), projector(upper), sqrt_weights[:, None]
    return lambda x: first(scale * x) / scale, lambda x: second(scale * x) / scale


def cocycles(down: Block, up: Block) -> Array:
    """One in the kernel of A_{k+1}ᵀ for each hole.

    A simplex that opened a lasting hole extends to one, by a nearly triangular solve on the pivots.
    """
    cofaces, openers = np.flatnonzero(up.pivots >= 0), hole_openers(down, up)
    size, betti = up.shape[0], len(openers)
    require_memory(48 * size * betti, f"a basis of {betti:,} harmonic vectors")
    basis = np.zeros((size, betti))
    basis[openers, np.arange(betti)] = 1
    if betti and len(cofaces):
        coboundary = curl_basis(up).sign().T.tocsc()
        square = with_int32_indices(csc_array(coboundary[:, up.pivots[cofaces]]))
        basis[up.pivots[cofaces]] = splu(square).solve(-(coboundary @ basis))
    return basis / up.row_scale[:, None]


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


def projector(basis: Any) -> Projector:
    if not basis.shape[1]:
        return np.zeros_like
    basis = csc_array(basis)
    peaks = np.maximum.reduceat(np.abs(basis.data), basis.indptr[:-1])
    basis.data /= peaks.repeat(np.diff(basis.indptr))
    is_even = np.abs(basis.data).min() > _EVEN_WEIGHTS
    if basis.shape[0] * basis.shape[1] > (_SPARSE_FROM if is_even else _DENSE_ENTRIES):
        return sparse_projector(basis)
    # Heavy rows first and pivoted columns keep Householder's method stable under any weights.
    matrix = basis.toarray()
    order = np.argsort(-np.abs(matrix).max(axis=1), kind="stable")
    orthonormal = qr(matrix[order], mode="economic", pivoting=True)[0][order.argsort()]
    return lambda vectors: orthonormal @ (orthonormal.T @ vectors)


def sparse_projector(basis: csc_array, inner_product: Any = None) -> Projector:
    tests = basis.T if inner_product is None else basis.T @ inner_product
    normal = csc_array(tests @ basis)
    unresolved = PrecisionError("the weights range too widely for a sparse Hodge decomposition")
    try:
        lu = symmetric_lu(normal)
    except PrecisionError:
        raise unresolved from None

    def project(vectors: Array) -> Array:
        result = np.zeros_like(vectors)
        for _ in range(30):  # refinement wins back the digits that the normal equations lose
            step = basis @ lu.solve(tests @ (vectors - result))
            result += step
            if (np.linalg.norm(step, axis=0) <= 1e-11 * np.linalg.norm(vectors, axis=0)).all():
                return result
        raise unresolved

    return project
