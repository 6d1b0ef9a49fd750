"""Eigenvectors, harmonic bases and the Hodge decomposition.

The work is done in the basis that makes the Laplacian symmetric. Results are divided by √w, so
they are signals on the oriented simplices, orthogonal in the inner product Σ w(σ) a(σ) b(σ).
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._complexes.simplicial import SimplicialComplex
from .._input.cloud import as_floats
from .._input.parameters import check_integer
from .._limits import require_memory
from .._stars.weights import Star, StarLike
from .._types import Array
from .blocks import Block, PrecisionError, blaming
from .factor import ShiftedGram
from .laplacian import adjacent_maps
from .lowest import SPARE, lowest_pairs
from .subspaces import hodge_projectors, localised

_SPARSE_ROWS = 800
_SINGULAR_RANGE = 1e-10  # least over greatest singular value that still has six digits


class HodgeDecomposition(NamedTuple):
    """The three parts of a signal, which add up to it and are orthogonal under the weights."""

    gradient: Array
    """The part that comes from the simplices one dimension down."""
    harmonic: Array
    """The part in the kernel of the Laplacian."""
    curl: Array
    """The part that comes from the simplices one dimension up."""


def hodge_decomposition(
    complex: SimplicialComplex,
    degree: int,
    signal: ArrayLike,
    *,
    star: StarLike = "identity",
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    form: str = "chain",
) -> HodgeDecomposition:
    """Split a signal on the simplices into its gradient, harmonic and curl parts.

    Parameters
    ----------
    complex, degree, star, t, eta, delta, form
        As in :func:`hodge_laplacian`.
    signal : array-like of shape (n_simplices,) or (n_simplices, n_signals)
        A value for each of ``complex.simplices(degree)``; on an edge, the flow from its first
        vertex to its second.

    Returns
    -------
    HodgeDecomposition

    Examples
    --------
    >>> from skhodge import build_complex, hodge_decomposition
    >>> square = build_complex([[0, 0], [1, 0], [1, 1], [0, 1]], eps=1)
    >>> hodge_decomposition(square, 1, [4, 0, 0, 0]).harmonic.round(6)
    array([ 1., -1.,  1.,  1.])
    """
    checked = Star.checked(star, t, eta, delta)
    down, up, root = adjacent_maps(complex, degree, checked, form)
    values = as_floats(signal, "the values in signal")
    if values.ndim not in (1, 2) or len(values) != len(root):
        raise ValueError(
            f"signal must have a row for each of the {len(root)} simplices of dimension {degree}; "
            f"got shape {values.shape}."
        )
    root = root if values.ndim == 1 else root[:, None]
    with blaming(checked):
        gradient, curl = (project(root * values) / root for project in hodge_projectors(down, up))
    return HodgeDecomposition(gradient, values - gradient - curl, curl)


def harmonic_basis(
    complex: SimplicialComplex,
    degree: int,
    *,
    star: StarLike = "identity",
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    form: str = "chain",
) -> Array:
    """A basis of the Laplacian's kernel, orthonormal under the weights.

    The basis is rotated so that each vector concentrates on one component, loop or cavity,
    the widest first. The parameters are those of :func:`hodge_laplacian`.

    Returns
    -------
    ndarray of shape (n_simplices, β)

    Examples
    --------
    >>> from skhodge import build_complex, harmonic_basis
    >>> square = build_complex([[0, 0], [1, 0], [1, 1], [0, 1]], eps=1)
    >>> abs(harmonic_basis(square, 1)).T
    array([[0.5, 0.5, 0.5, 0.5]])
    """
    checked = Star.checked(star, t, eta, delta)
    down, up, root = adjacent_maps(complex, degree, checked, form)
    with blaming(checked):
        return _signals(_kernel(down, up), root)


def hodge_eigenvectors(
    complex: SimplicialComplex,
    degree: int,
    n_vectors: int | None = None,
    *,
    star: StarLike = "identity",
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    form: str = "chain",
) -> tuple[Array, Array]:
    """The lowest eigenvalues of the Laplacian with their eigenvectors, harmonic ones first.

    Parameters
    ----------
    complex, degree, star, t, eta, delta, form
        As in :func:`hodge_laplacian`.
    n_vectors : int, optional
        The most pairs to return; all by default. A few are cheap even on a large complex.

    Returns
    -------
    values : ndarray of shape (n_vectors,)
        Ascending, starting with β exact zeros.
    vectors : ndarray of shape (n_simplices, n_vectors)
        Eigenvectors of ``hodge_laplacian(..., symmetric=False)``, orthonormal under the weights.

    Examples
    --------
    >>> from skhodge import build_complex, hodge_eigenvectors
    >>> values, vectors = hodge_eigenvectors(build_complex([[0], [1], [2]], eps=1), 0, 2)
    >>> values.round(6), abs(vectors[:, 1]).round(3)
    (array([0., 1.]), array([0.707, 0.   , 0.707]))
    """
    checked = Star.checked(star, t, eta, delta)
    down, up, root = adjacent_maps(complex, degree, checked, form)
    count = len(root) if n_vectors is None else check_integer("n_vectors", n_vectors, 1)
    with blaming(checked):
        kernel = _kernel(down, up)
        wanted = max(count - kernel.shape[1], 0)
        pairs = _pairs(down, wanted, on_rows=False), _pairs(up, wanted, on_rows=True)
    values = np.concatenate([np.zeros(kernel.shape[1]), pairs[0][0], pairs[1][0]])
    order = values.argsort(kind="stable")[:count]
    return values[order], _signals(np.hstack([kernel, pairs[0][1], pairs[1][1]])[:, order], root)


def _signals(vectors: Array, root: Array) -> Array:
    """Back in the basis of simplices, with the largest entry positive."""
    if not vectors.size:
        return vectors
    peaks = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return vectors * np.sign(peaks) / root[:, None]


def _kernel(down: Block, up: Block) -> Array:
    size = up.shape[0]
    betti = size - down.rank - up.rank
    if not betti:
        return np.empty((size, 0))
    require_memory(48 * size * betti, f"a basis of {betti:,} harmonic vectors")
    projectors = hodge_projectors(down, up)
    basis = np.random.default_rng(0).standard_normal((size, betti))
    for _ in range(2):
        basis = np.linalg.qr(basis - sum(project(basis) for project in projectors))[0]
    return localised(basis)


def _pairs(block: Block, count: int, on_rows: bool) -> tuple[Array, Array]:
    """The lowest nonzero eigenpairs of A Aᵀ (`on_rows`) or of AᵀA."""
    factor = block.sparse() if on_rows else block.sparse().T
    count = min(count, block.rank)
    if not count:
        return np.empty(0), np.empty((factor.shape[0], 0))
    if block.rank > max(_SPARSE_ROWS, 20 * (count + SPARE)):
        factor = factor.tocsr()
        used = np.flatnonzero(np.diff(factor.indptr))
        gram = ShiftedGram(factor[used], block.rank)
        with suppress(PrecisionError):
            values, found = lowest_pairs(gram, count)
            vectors = np.zeros((factor.shape[0], count))
            vectors[used[gram.order]] = found
            return values, vectors
    require_memory(
        48 * block.shape[0] * block.shape[1], f"the eigenvectors of {factor.shape[0]:,} rows"
    )
    left, singular, _ = np.linalg.svd(factor.toarray(), full_matrices=False)
    lowest = np.arange(block.rank)[::-1][:count]
    if singular[lowest[0]] < _SINGULAR_RANGE * singular[0]:
        raise PrecisionError("the weights range too widely for float64 to resolve the eigenvectors")
    return singular[lowest] ** 2, left[:, lowest]
