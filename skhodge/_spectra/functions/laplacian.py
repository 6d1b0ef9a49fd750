"""The Laplacian of one complex, as a matrix and as a full spectrum."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..._complexes.simplicial import SimplicialComplex, build_complex, snapshot_of
from ..._input.parameters import check_choice, check_flag, check_integer
from ..._limits import DEFAULT_MAX_SIMPLICES
from ..._stars.weights import Star, StarLike
from ..._types import Array, Metric
from ..operators.boundary import FORMS, Block, adjacent_maps
from ..operators.coupled import symmetric_laplacian
from ..precision import blaming
from ..solvers.interface import Request
from ..solvers.scales import solve_prefixes
from ..solvers.solve import require_solvable, warn_if_slow


def hodge_laplacian(
    complex: SimplicialComplex,
    degree: int,
    *,
    star: StarLike = "identity",
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    form: str = "chain",
    symmetric: bool = True,
) -> csr_array:
    """The weighted Hodge Laplacian as a sparse matrix.

    Parameters
    ----------
    complex : SimplicialComplex
        At its ``max_dim`` the Laplacian has only the down term.
    degree : int
        The dimension of the simplices that it acts on.
    star, t, eta, delta
        As in :func:`star_weights`.
    form : {"chain", "cochain"}, default="chain"
        The cochain form is the chain form with every weight inverted. Their spectra differ,
        but for the three stars that converge, whose chain form uses their inverse.
    symmetric : bool, default=True
        True gives S = A_kᵀA_k + A_{k+1}A_{k+1}ᵀ. False gives the operator on chains or
        cochains themselves, ``W^(-1/2) S W^(1/2)``, which has the same spectrum and is
        self-adjoint in the weighted inner product. Under ``star="whitney"`` both are full
        matrices, so for a large mesh build the sparse pencil from :func:`star_matrix`.

    Returns
    -------
    scipy.sparse.csr_array of shape (n_simplices, n_simplices)

    Examples
    --------
    >>> from skhodge import build_complex, hodge_laplacian
    >>> hodge_laplacian(build_complex([[0], [1], [2]], eps=1), 0).toarray()
    array([[ 1., -1.,  0.],
           [-1.,  2., -1.],
           [ 0., -1.,  1.]])
    """
    checked = Star.checked(star, t, eta, delta)
    down, up, sqrt_weights = adjacent_maps(snapshot_of(complex), degree, checked, form)
    if up.couplings is not None:
        with blaming(checked):
            dense, half = symmetric_laplacian(down, up)
        if not check_flag("symmetric", symmetric):
            dense = np.linalg.solve(half, dense @ half)
            dense = dense.T if form == "chain" else dense
        return csr_array(dense)
    lower, upper = down.sparse(), up.sparse()
    laplacian = csr_array(lower.T @ lower + upper @ upper.T)
    if not check_flag("symmetric", symmetric):
        laplacian.data *= sqrt_weights[laplacian.indices] / sqrt_weights.repeat(
            np.diff(laplacian.indptr)
        )
    return laplacian


def nonzero_eigenvalues(block: Block) -> Array:
    size = block.shape[1] if block.rank else 0
    return solve_prefixes(block, [size], Request())[size].values


def hodge_eigenvalues(
    complex: SimplicialComplex,
    degree: int,
    *,
    star: StarLike = "identity",
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    form: str = "chain",
) -> Array:
    """Every eigenvalue of a complex's Laplacian, ascending, starting with exactly β zeros.

    The parameters are those of :func:`hodge_laplacian`. Small eigenvalues keep their relative
    accuracy however widely the weights range, which diagonalising that matrix would not give.

    Examples
    --------
    >>> from skhodge import complex_from_relation, hodge_eigenvalues
    >>> cycle = complex_from_relation([[1, 0, 1], [1, 1, 0], [0, 1, 1]])
    >>> hodge_eigenvalues(cycle, 1, star="witness").round(3)
    array([0., 6., 6.])
    """
    checked, snapshot = Star.checked(star, t, eta, delta), snapshot_of(complex)
    for dim in range(max(check_integer("degree", degree, 0), 1), degree + 2):
        facets, n_rows = snapshot.level(dim).facets, snapshot.count(dim - 1)
        require_solvable(facets, n_rows, Request())
        warn_if_slow(facets, n_rows)
    down, up, _ = adjacent_maps(snapshot, degree, checked, form)
    with blaming(checked):
        nonzero = [nonzero_eigenvalues(block) for block in (up, down)]
    return np.sort(np.concatenate([np.zeros(complex.betti(degree)), *nonzero]))


def hodge_spectrum(
    points: ArrayLike,
    eps: float,
    degree: int,
    *,
    star: StarLike = "identity",
    witnesses: ArrayLike | None = None,
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    complex_type: str = "rips",
    flag_order: int = 2,
    max_dim: int | None = None,
    form: str = "chain",
    metric: Metric = "euclidean",
    witness_measure: ArrayLike | None = None,
    max_simplices: int = DEFAULT_MAX_SIMPLICES,
) -> Array:
    """Every eigenvalue of a point cloud's weighted Hodge Laplacian, in the data's units.

    This is :func:`build_complex` followed by :func:`hodge_eigenvalues`. The time grows with the
    cube of the largest connected block; :class:`HodgeSpectralFeatures` handles large clouds.

    Parameters
    ----------
    points : array-like of shape (n_points, n_coordinates)
        The cloud, or its distance matrix with ``metric="precomputed"``.
    eps : float
        The scale.
    degree : int
        The dimension of the simplices that the Laplacian acts on.
    star, t, eta, delta
        As in :func:`star_weights`.
    witnesses, complex_type, flag_order, metric, witness_measure, max_simplices
        As in :func:`build_complex`.
    max_dim : int, optional
        The highest dimension of simplex; ``degree + 1`` by default.
    form : {"chain", "cochain"}, default="chain"
        As in :func:`hodge_laplacian`.

    Returns
    -------
    ndarray of shape (n_simplices,)
        Ascending, and starting with exactly β zeros.

    Examples
    --------
    >>> from skhodge import hodge_spectrum
    >>> hodge_spectrum([[0, 0], [1, 0], [2, 0], [3, 0]], eps=1.05, degree=0).round(3)
    array([0.   , 0.586, 2.   , 3.414])
    """
    Star.checked(star, t, eta, delta)
    check_choice("form", form, FORMS)
    top = check_integer("degree", degree, 0) + 1
    if max_dim is not None:
        given = check_integer("max_dim", max_dim, 0)
        top = given if callable(star) else min(top, given)  # a function may look higher up
    complex = build_complex(
        points,
        eps,
        top,
        complex_type=complex_type,
        witnesses=witnesses,
        witness_measure=witness_measure,
        flag_order=flag_order,
        metric=metric,
        max_simplices=max_simplices,
    )
    return hodge_eigenvalues(complex, degree, star=star, t=t, eta=eta, delta=delta, form=form)
