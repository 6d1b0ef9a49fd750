"""The diagonal of the heat kernel: a value on each simplex."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import svd

from ..._arrays import BLOCK, slices
from ..._complexes.simplicial import SimplicialComplex, snapshot_of
from ..._input.parameters import as_items, check_number
from ..._kernels import switch
from ..._limits import require_memory
from ..._stars.weights import Star, StarLike
from ..._types import Array
from ..operators.boundary import Block, adjacent_maps
from ..operators.components import pieces_of
from ..operators.coupled import mass_root
from ..operators.matrices import dense_gram
from ..precision import EPS, PrecisionError, blaming
from ..solvers.choice import LISTED_ROWS, WHOLE_HEAT_ROWS, inverter_for_heat
from ..solvers.dense import dense_eigenvalues, trusted
from ..solvers.eigenpairs import lowest_eigenpairs
from ..solvers.solve import refuse_to_list
from ..solvers.sparse.mass import MassGram

_ERROR = 1e-8  # a tenth of what is promised

# exp(−x) = Re Σ w / (x − z) to 1e-9 for x ≥ 0: the midpoint rule on the upper half of Talbot's
# contour, with the constants of Trefethen, Weideman and Schmelzer (2006).
_ANGLES = np.pi * (np.arange(8) + 0.5) / 8
_CONTOUR = 16 * (0.5017 * _ANGLES / np.tan(0.6407 * _ANGLES) - 0.6122 + 0.2645j * _ANGLES)
_SLOPES = 0.5017 * (1 / np.tan(0.6407 * _ANGLES) - 0.6407 * _ANGLES / np.sin(0.6407 * _ANGLES) ** 2)
_POLES, _WEIGHTS = -_CONTOUR, -2j * np.exp(_CONTOUR) * (_SLOPES + 0.2645j)
_CONTOUR_GAIN = 6  # by how much the rule magnifies the rounding of s·G


def heat_signature(
    complex: SimplicialComplex,
    degree: int,
    times: ArrayLike,
    *,
    star: StarLike = "identity",
    t: float | str = 1.0,
    eta: float = 1e-8,
    delta: float = 1e-6,
    form: str = "chain",
) -> Array:
    """The heat that each simplex keeps: the diagonal of exp(−sL), for the symmetric Laplacian.

    Each value is right to 1e-7. A connected block of over 4,096 rows needs the ``fast`` extra,
    and is refused under ``star="whitney"``.

    Parameters
    ----------
    complex, degree, star, t, eta, delta, form
        As in :func:`hodge_laplacian`.
    times : float or sequence of float
        The times s ≥ 0.

    Returns
    -------
    ndarray of shape (n_simplices, n_times)

    Examples
    --------
    >>> from skhodge import build_complex, heat_signature
    >>> heat_signature(build_complex([[0], [1], [2]], eps=1), 0, [0, 1, 100]).round(3)
    array([[1.   , 0.526, 0.333],
           [1.   , 0.367, 0.333],
           [1.   , 0.526, 0.333]])
    """
    checked = Star.checked(star, t, eta, delta)
    given = [check_number("each of times", s, zero=True) for s in as_items("times", times)]
    down, up, sqrt_weights = adjacent_maps(snapshot_of(complex), degree, checked, form)
    with blaming(checked):
        return heat_diagonal(down, up, len(sqrt_weights), np.array(given))[0]


def mean_eigenvalue(maps: Sequence[Block | None]) -> float:
    """Of the nonzero eigenvalues; 1 if there is none."""
    present = [block for block in maps if block is not None and block.rank]
    trace = sum(map(_trace, present))
    return trace / sum(block.rank for block in present) if present else 1.0


def _trace(block: Block) -> float:
    if block.couplings is None:
        return float(np.vdot(block.entries, block.entries))
    gram = MassGram(block)
    gram.reorder()
    return gram.trace if block.shape[0] > 2 else float(dense_eigenvalues(block).sum())


def heat_diagonal(
    down: Block | None, up: Block | None, size: int, times: Array, insist: bool = False
) -> tuple[Array, Array | None]:
    """The two terms of L have orthogonal images, so the heat that they take adds up.

    Also gives the nonzero eigenvalues of `up`, if they were found on the way.
    """
    if any(block is not None and block.couplings for block in (down, up)):
        return _coupled_heat(down, up, times, insist), None
    diagonal, found = np.ones((size, len(times))), None
    for block, on_rows in ((up, True), (down, False)):
        if block is None or not block.rank:
            continue
        if block.shape[0] <= min(block.shape[1], WHOLE_HEAT_ROWS):
            change, values = _heat_change(block, on_rows, times, insist)
            diagonal[: block.shape[1 - on_rows]] += change
            found = values if on_rows else found
            continue
        for piece in pieces_of(block):
            where = piece.rows if on_rows else piece.columns
            diagonal[where] += _heat_change(piece.block, on_rows, times, insist)[0]
    return np.clip(diagonal, 0, 1), found if found is not None and trusted(found) else None


def _coupled_heat(down: Block | None, up: Block | None, times: Array, insist: bool) -> Array:
    """From the eigenpairs of both maps, taken to the symmetric basis."""
    sides = [(block, block is up) for block in (down, up) if block is not None and block.couplings]
    half = None
    diagonal: Any = 1.0
    for block, on_rows in sides:
        if max(block.shape[0], block.shape[not on_rows]) > LISTED_ROWS and not insist:
            refuse_to_list("the heat on each simplex under this star", block, "")
        half = mass_root(block, on_rows) if half is None else half
        values, vectors = lowest_eigenpairs(block, block.rank, on_rows)
        scale = block.row_scale if on_rows else 1 / block.column_scale
        diagonal = diagonal + (half @ (scale[:, None] * vectors)) ** 2 @ _losses(values, times)
    return np.clip(diagonal, 0, 1)


def _heat_change(
    block: Block, on_rows: bool, times: Array, insist: bool
) -> tuple[Array, Array | None]:
    """The diagonal of exp(−sG) − I, for G = A Aᵀ or AᵀA; and any eigenvalues that it took."""
    size, rank = min(block.shape), block.rank
    inverter = inverter_for_heat(block, on_rows, len(times))
    if inverter and _CONTOUR_GAIN * EPS * inverter.upper_bound * times.max() <= _ERROR:
        return _by_inversion(inverter, times), None
    if size > LISTED_ROWS and not insist:
        remedy = "" if switch.compiled() else ", or install skhodge[fast]"
        refuse_to_list("the heat on each simplex", block, remedy)
    require_memory(40 * size * size, f"the eigenvectors of {size:,} rows")
    values, vectors = np.linalg.eigh(dense_gram(block))
    values, vectors = np.maximum(values[-rank:], 1e-300), vectors[:, -rank:]
    # An eigenvalue's error counts for as long as its heat lasts.
    if EPS * values[-1] * min(times.max(), 1 / values[0]) > _ERROR:
        return _by_singular_vectors(block, on_rows, times), None
    if on_rows == (block.shape[0] <= block.shape[1]):
        return vectors**2 @ _losses(values, times), values
    tall, losses = block.wide().T.tocsr(), _losses(values, times) / values[:, None]
    parts = slices(tall.shape[0], BLOCK // rank)
    return np.vstack([(tall[rows] @ vectors) ** 2 @ losses for rows in parts]), values


def _losses(values: Array, times: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.expm1(-np.outer(values, times))


def _by_singular_vectors(block: Block, on_rows: bool, times: Array) -> Array:
    require_memory(40 * block.shape[0] * block.shape[1], "the heat under widely ranging weights")
    left, singular, right = svd(block.dense(), full_matrices=False, lapack_driver="gesvd")
    singular = singular[: block.rank]
    if EPS * singular[0] > _ERROR * max(times.max() ** -0.5, singular[-1]):
        raise PrecisionError("the weights range too widely for float64 to resolve these times")
    return (left if on_rows else right.T)[:, : block.rank] ** 2 @ _losses(singular**2, times)


def _by_inversion(gram: Any, times: Array) -> Array:
    require_memory(gram.pencil.inversion_bytes, f"the heat on {gram.size:,} simplices")
    change = np.zeros((gram.size, len(times)))
    for column, s in enumerate(times.tolist()):
        if s * gram.upper_bound > 1e-12:
            change[:, column] = (gram.inverse_diagonals(_POLES / s) @ _WEIGHTS).real / s - 1
    return change
