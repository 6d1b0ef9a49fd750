"""Eigenvectors, harmonic bases and the Hodge decomposition.

The work is done in the basis that makes the Laplacian symmetric. Results are divided by √w, so
they are signals on the oriented simplices, orthogonal in the inner product Σ w(σ) a(σ) b(σ),
or in that of the star's matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from ..._complexes.simplicial import SimplicialComplex, snapshot_of
from ..._input.arrays import as_floats
from ..._input.parameters import check_integer
from ..._limits import require_memory
from ..._stars.weights import Star, StarLike
from ..._types import Array
from ..operators import subspaces
from ..operators.boundary import Block, adjacent_maps
from ..operators.coupled import gradient_part, harmonic_cochains
from ..operators.matrices import symmetric_lu
from ..precision import EPS, PrecisionError, blaming
from ..solvers.eigenpairs import UNRESOLVED, lowest_eigenpairs

_WHOLE_KERNEL_WORK = 2e8  # multiplications up to which a few harmonic vectors come from them all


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
    down, up, sqrt_weights = adjacent_maps(snapshot_of(complex), degree, checked, form)
    values = as_floats(signal, "the values in signal")
    if values.ndim not in (1, 2) or len(values) != len(sqrt_weights):
        raise ValueError(
            f"signal must have a row for each of the {len(sqrt_weights)} simplices of dimension "
            f"{degree}; got shape {values.shape}."
        )
    columns = values[:, None] if values.ndim == 1 else values
    with blaming(checked):
        if up.couplings is None:
            projectors = subspaces.signal_projectors(down, up, sqrt_weights, form)
            parts = [project(columns) for project in projectors]
        else:
            parts = _coupled_parts(down, up, columns * sqrt_weights[:, None], form)
            parts = [_in_form(part, up, form) / sqrt_weights[:, None] for part in parts]
    gradient, curl = (part.reshape(values.shape) for part in parts)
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
    down, up, sqrt_weights = adjacent_maps(snapshot_of(complex), degree, checked, form)
    with blaming(checked):
        return _harmonic_signals(down, up, sqrt_weights, form, len(sqrt_weights))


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
        A few of hundreds of harmonic vectors belong to the oldest holes, not to the widest.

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
    down, up, sqrt_weights = adjacent_maps(snapshot_of(complex), degree, checked, form)
    count = len(sqrt_weights) if n_vectors is None else check_integer("n_vectors", n_vectors, 1)
    with blaming(checked):
        kernel = _harmonic_signals(down, up, sqrt_weights, form, count)
        wanted = max(count - kernel.shape[1], 0)
        pairs = (
            lowest_eigenpairs(down, wanted, on_rows=False),
            lowest_eigenpairs(up, wanted, on_rows=True),
        )
        values, vectors = (np.hstack(parts) for parts in zip(*pairs, strict=True))
        order = values.argsort(kind="stable")[:wanted]
        signals = _signals(_in_form(vectors[:, order], up, form), sqrt_weights)
        # Rounding error, the same on all simplices, is divided by the lightest one's √w.
        if signals.size and EPS / sqrt_weights.min() > 1e-7 * np.abs(signals).max(axis=0).min():
            raise PrecisionError(UNRESOLVED)
    return np.r_[np.zeros(kernel.shape[1]), values[order]], np.hstack([kernel, signals])


def _coupled_parts(down: Block, up: Block, vectors: Array, form: str) -> list[Array]:
    """The gradient and the curl, as cochains. The curl is what the closed forms leave."""
    assert up.couplings is not None
    coupling, harmonic = up.couplings.rows, harmonic_cochains(down, up)
    if form == "chain" and len(vectors):
        vectors = symmetric_lu(csc_array(coupling)).solve(vectors)
    gradient = gradient_part(down, coupling)(vectors)
    curl = vectors - gradient - harmonic @ (harmonic.T @ (coupling @ vectors))
    return [gradient, curl * bool(up.rank)]


def _in_form(cochains: Array, up: Block, form: str) -> Array:
    """A chain is the mass matrix times its cochain."""
    return cochains if up.couplings is None or form == "cochain" else up.couplings.rows @ cochains


def _signals(vectors: Array, sqrt_weights: Array) -> Array:
    """Back in the basis of simplices, with the largest entry positive."""
    if not vectors.size:
        return vectors
    peaks = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return vectors * np.sign(peaks) / sqrt_weights[:, None]


def _harmonic_signals(down: Block, up: Block, sqrt_weights: Array, form: str, count: int) -> Array:
    """Up to `count` of them."""
    if up.couplings is not None:
        basis = harmonic_cochains(down, up)
        basis = subspaces.localised(basis)[:, :count] if basis.size else basis
        return _signals(_in_form(basis, up, form), sqrt_weights)
    basis = harmonic_vectors(down, up, count)
    if not basis.size:
        return basis
    signals = _signals(subspaces.localised(basis)[:, :count], sqrt_weights)
    if not subspaces.is_wide(sqrt_weights):
        return signals
    projectors, mended = subspaces.signal_projectors(down, up, sqrt_weights, form), signals
    for _ in range(3):  # each round leaves the rounding error of what it removed
        mended = mended - sum(project(mended) for project in projectors)
    if np.abs((mended - signals) * sqrt_weights[:, None]).max() > 1e-7:
        raise PrecisionError(UNRESOLVED)
    return mended


def harmonic_vectors(down: Block, up: Block, count: int) -> Array:
    """Orthonormal, in the symmetric basis: all of them, or only `count` where that saves much."""
    size = up.shape[0]
    betti = size - down.rank - up.rank
    if not betti:
        return np.empty((size, 0))
    is_part = count < betti and size * betti**2 > _WHOLE_KERNEL_WORK
    count = count if is_part else betti
    require_memory(48 * size * count, f"a basis of {count:,} harmonic vectors")
    if is_part:
        basis = np.zeros((size, count))
        basis[subspaces.hole_openers(down, up)[:count], np.arange(count)] = 1
    else:
        basis = np.random.default_rng(0).standard_normal((size, betti))
    spans = subspaces.gradient_basis(down), subspaces.curl_basis(up)
    projectors = [subspaces.projector(span) for span in spans]
    for _ in range(2):
        basis = np.linalg.qr(basis - sum(project(basis) for project in projectors))[0]
    return basis
