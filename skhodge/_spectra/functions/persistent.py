"""The Laplacian of a pair of scales (Mémoli, Wan and Wang, 2022)."""

import numpy as np
from scipy.linalg import blas, lapack, qr, svdvals

from ..._complexes.simplicial import SimplicialComplex, snapshot_of
from ..._limits import require_memory
from ..._stars.weights import Star, StarLike
from ..._types import Array
from ..operators.boundary import Block, adjacent_maps
from ..operators.components import pieces_of
from ..operators.coupled import orthonormal_map
from ..operators.wide_weights import null_basis
from ..precision import blaming, resolved_squares
from ..solvers.dense import dense_eigenvalues, symmetric_eigenvalues
from ..solvers.solve import warn_if_slow
from .laplacian import nonzero_eigenvalues

_SCHUR_RANGE = 1e-8  # the least eigenvalue, over the entries that were subtracted to get it


def persistent_eigenvalues(
    complex: SimplicialComplex,
    degree: int,
    eps: float,
    *,
    star: StarLike = "identity",
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    form: str = "chain",
) -> Array:
    """Every eigenvalue of the persistent Laplacian of the pair ``(complex.at(eps), complex)``.

    It acts on the simplices of the smaller complex. Its up term counts the chains of the larger
    one whose boundary lies in the smaller. Both carry the larger complex's weights.

    Parameters
    ----------
    complex, degree, star, t, eta, delta, form
        As in :func:`hodge_laplacian`.
    eps : float
        The smaller scale. At ``complex.eps`` the result is that of :func:`hodge_eigenvalues`.

    Returns
    -------
    ndarray of shape (n_simplices,)
        Ascending. It starts with a zero for each class that is alive at both scales.

    Examples
    --------
    >>> from skhodge import build_complex, persistent_eigenvalues
    >>> filled = build_complex([[0, 0], [1, 0], [1, 1], [0, 1]], eps=1.5)
    >>> persistent_eigenvalues(filled, 1, eps=1).round(6)  # the loop does not persist
    array([2., 2., 4., 4.])
    """
    checked, larger = Star.checked(star, t, eta, delta), snapshot_of(complex)
    down, up, _ = adjacent_maps(larger, degree, checked, form)
    smaller = snapshot_of(complex.at(eps))
    size = min(smaller.count(degree), up.shape[0])
    below = smaller.count(degree - 1) if down.couplings else None
    warn_if_slow(up.facets, up.shape[0])
    with blaming(checked):
        parts = [nonzero_eigenvalues(down.part(slice(below), slice(size)))]
        if up.couplings is not None:
            parts.append(_coupled_up_eigenvalues(up, size))
        else:  # the rows of a piece ascend within each component, but a pack mixes components
            parts += [_up_eigenvalues(block, rows < size) for block, rows, _ in pieces_of(up)]
    values = np.concatenate(parts)
    return np.sort(np.concatenate([np.zeros(size - len(values)), values]))


def _up_eigenvalues(block: Block, is_old: Array) -> Array:
    """Of the Schur complement of A Aᵀ on the old rows.

    A pivot is the youngest row of a reduced boundary. So the old pivot rows count the rank, and
    the new ones are a basis of all new rows.
    """
    pivots = block.pivots[block.pivots >= 0]
    rank, new = int(is_old[pivots].sum()), np.sort(pivots[~is_old[pivots]])
    if not rank or is_old.all():
        return dense_eigenvalues(block) if rank else np.empty(0)
    old = np.flatnonzero(is_old)
    require_memory(24 * (len(old) + len(new)) ** 2, f"a Schur complement of {len(old):,} rows")
    rows = block.sparse().tocsr()[np.r_[new, old]]
    gram, split = (rows @ rows.T).toarray(order="F"), len(new)
    factor, failed = lapack.dpotrf(gram[:split, :split], lower=1)
    if not failed and (factor.diagonal() ** 2 > 1e-6 * gram.diagonal()[:split]).all():
        across = blas.dtrsm(1.0, factor, gram[:split, split:], lower=1)
        schur = blas.dsyrk(-1.0, across, 1.0, gram[split:, split:], trans=1, lower=1)
        values = symmetric_eigenvalues(schur)
        noise = np.abs(values[:-rank]).max(initial=0)  # what should be 0 shows the error
        if values[-rank] > max(_SCHUR_RANGE * gram.diagonal()[split:].max(), 1e7 * noise):
            return values[-rank:]
    return _by_chains(block, old, new, rank)


def _coupled_up_eigenvalues(block: Block, n_old: int) -> Array:
    """The same Schur complement, against the mass matrix on the old rows."""
    pivots = block.pivots[block.pivots >= 0]
    rank, new = int((pivots < n_old).sum()), pivots[pivots >= n_old]
    if not rank:
        return np.empty(0)
    matrix, below = orthonormal_map(block)
    # The factor is triangular, so the first rows are already in the old simplices' own basis.
    old, bound = matrix[:n_old], qr((below[new] @ matrix).T, mode="full")[0][:, : len(new)]
    singular = svdvals(old - old @ bound @ bound.T)[:rank]
    return resolved_squares(singular, "the cells differ too widely for float64 to resolve the pair")


def _by_chains(block: Block, old: Array, new: Array, rank: int) -> Array:
    """Singular values of the map on the chains with no new boundary, found without the weights."""
    n_columns, scale = block.shape[1], block.column_scale
    require_memory(40 * n_columns**2, f"a pair under wide weights, with {n_columns:,} cofaces")
    signs = np.sign(block.dense())
    chains, free = null_basis(signs[new].T, np.argsort(-scale, kind="stable"))
    # Scaled like this the basis has no entry above its own 1, and so is well conditioned.
    triangle = qr(chains * np.minimum(scale[free] / scale[:, None], 1), mode="r")[0][: len(free)]
    boundaries = signs[old] @ chains
    boundaries[np.abs(boundaries) < 1e-9] = 0
    boundaries *= block.row_scale[old, None] * scale[free]
    singular = svdvals(blas.dtrsm(1.0, triangle, boundaries, side=1))[:rank]
    return resolved_squares(singular, "the weights range too widely to resolve the pair in float64")
