"""The public view of a complex at one scale, and the two ways to build one."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, issparse

from .._input.cloud import Cloud, as_matrix, check_cloud, check_measure
from .._input.parameters import check_choice, check_integer, check_metric, check_number, reject
from .._limits import DEFAULT_MAX_SIMPLICES
from .._types import Array, Metric
from .filtration import Filtration
from .geometry import Geometry, Relation
from .levels import COMPLEX_TYPES, Level


@cache
def facet_signs(width: int) -> Array:
    return _read_only(1.0 - 2.0 * (np.arange(width) & 1))


def facet_matrix(facets: Array, entries: Array, n_rows: int) -> csc_array:
    """The sparse matrix with ``entries[j]`` in the rows ``facets[j]`` of column j."""
    n_columns, width = facets.shape
    pointers = np.arange(n_columns + 1, dtype=np.int32) * width
    data = entries.flatten(), facets.astype(np.int32).ravel(), pointers
    return csc_array(data, shape=(n_rows, n_columns))


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class SimplicialComplex:
    """A Rips, Dowker or Dowker–Rips complex at one scale.

    Get one from :func:`build_complex` or :func:`complex_from_relation`. The simplices of each
    dimension are sorted by birth, and every per-simplex array in skhodge follows that order.

    Examples
    --------
    >>> from skhodge import build_complex
    >>> square = build_complex([[0, 0], [1, 0], [1, 1], [0, 1]], eps=1.5)
    >>> square.counts
    (4, 6, 4)
    >>> square.at(1.0).betti_numbers()
    (1, 1, 0)
    """

    def __init__(self, filtration: Filtration, eps: float) -> None:
        self._filtration, self._eps = filtration, eps
        self._counts = tuple(
            filtration.size(dim, eps)
            for dim, built_to in enumerate(filtration.scales)
            if built_to >= eps
        )

    def __repr__(self) -> str:
        return f"<SimplicialComplex {self.complex_type}, eps={self.eps:g}, counts={self.counts}>"

    @property
    def eps(self) -> float:
        """The scale."""
        return self._eps

    @property
    def complex_type(self) -> str:
        """``"rips"``, ``"dowker"`` or ``"dowker_rips"``."""
        return self._filtration.complex_type

    @property
    def max_dim(self) -> int:
        """The highest dimension that was built."""
        return len(self._counts) - 1

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of simplices in each dimension up to `max_dim`."""
        return self._counts

    @property
    def points(self) -> Array | None:
        """The coordinates, in the units of `eps`; None for distances or a relation."""
        return self._coordinates(self._filtration.geometry.cloud.points)

    @property
    def witnesses(self) -> Array | None:
        """The coordinates of separate witnesses, or None."""
        return self._coordinates(self._filtration.geometry.cloud.witnesses)

    def at(self, eps: float) -> "SimplicialComplex":
        """The same complex at a smaller scale, at no further cost."""
        if check_number("eps", eps, zero=True, infinite=True) > self.eps:
            reject("eps", f"at most the scale that the complex was built at, {self.eps:g}", eps)
        return SimplicialComplex(self._filtration, float(eps))

    def simplices(self, dim: int) -> Array:
        """Point indices, shape ``(n_simplices, dim + 1)``; ascending order is the orientation."""
        return _read_only(self._level(dim).vertices)

    def births(self, dim: int) -> Array:
        """The scale at which each simplex enters the complex."""
        return _read_only(self._level(dim).births)

    def volumes(self, dim: int) -> Array:
        """The Euclidean volume of each simplex; 1 for a vertex."""
        self._require_lengths("a volume")
        size = self._count(dim)
        return _read_only(self._filtration.volumes(dim)[:size]) if size else np.empty(0)

    def boundary(self, dim: int) -> csc_array:
        """The signed boundary matrix from dimension `dim` (columns) to ``dim - 1`` (rows)."""
        facets = self._level(dim).facets
        signs = np.broadcast_to(facet_signs(facets.shape[1]), facets.shape)
        n_rows = self._count(dim - 1) if dim else 0
        return facet_matrix(facets, signs, n_rows).sorted_indices()

    def betti(self, degree: int) -> int:
        """The exact Betti number over the reals. At `max_dim` it is that of the skeleton."""
        size = self._count(degree)
        return size - self._rank(degree) - self._rank(degree + 1)

    def betti_numbers(self) -> tuple[int, ...]:
        """The Betti numbers of degrees 0 to `max_dim`."""
        return tuple(self.betti(degree) for degree in range(self.max_dim + 1))

    def _rank(self, dim: int) -> int:
        if dim > self.max_dim:
            return 0
        return int(self._filtration.rank(dim, np.array(self._counts[dim])))

    def _count(self, dim: int) -> int:
        return self._counts[dim] if check_integer("the dimension", dim, 0) <= self.max_dim else 0

    def _level(self, dim: int) -> Level:
        if check_integer("the dimension", dim, 0) > self.max_dim:
            nothing = np.empty((0, dim + 1), np.intp)
            return Level(nothing, np.empty(0), nothing)
        level, size = self._filtration.levels[dim], self._counts[dim]
        return Level(level.vertices[:size], level.births[:size], level.facets[:size])

    def _coordinates(self, array: Array | None) -> Array | None:
        geometry = self._filtration.geometry
        return None if array is None or geometry.precomputed else array / geometry.data_unit

    def _require_lengths(self, purpose: str) -> None:
        if not self._filtration.geometry.has_lengths:
            raise ValueError(
                f"{purpose} needs distances, and a complex built from a relation has none. "
                "Its stars are 'identity', 'witness' and your own."
            )


def build_complex(
    points: ArrayLike,
    eps: float,
    max_dim: int = 2,
    *,
    complex_type: str = "rips",
    witnesses: ArrayLike | None = None,
    witness_measure: ArrayLike | None = None,
    flag_order: int = 2,
    metric: Metric = "euclidean",
    max_simplices: int = DEFAULT_MAX_SIMPLICES,
) -> SimplicialComplex:
    """Build a Rips, Dowker or Dowker–Rips complex on a point cloud.

    Parameters
    ----------
    points : array-like of shape (n_points, n_coordinates)
        With ``metric="precomputed"``, the square matrix of distances.
    eps : float
        The scale, in the data's units.
    max_dim : int, default=2
        The highest dimension of simplex. The Laplacian of degree k needs k + 1.
    complex_type : {"rips", "dowker", "dowker_rips"}, default="rips"
        A Rips simplex has all distances ≤ `eps`. A Dowker simplex has one witness within `eps`
        of all its vertices. Dowker–Rips is Dowker below dimension `flag_order`, and from there
        fills every simplex whose facets are present.
    witnesses : array-like of shape (n_witnesses, n_coordinates), optional
        The points themselves by default. With ``metric="precomputed"``, the distances from
        points (rows) to witnesses (columns).
    witness_measure : array-like of shape (n_witnesses,), optional
        The mass of each witness in the two witness stars; 1 by default. It does not change
        which simplices are present.
    flag_order : int, default=2
        The lowest dimension that Dowker–Rips fills.
    metric : str or callable, default="euclidean"
        A :mod:`scipy.spatial.distance` name, a function of two points, or ``"precomputed"``.
    max_simplices : int, default=5_000_000
        A larger complex raises :class:`TooLargeError`.

    Returns
    -------
    SimplicialComplex

    Examples
    --------
    >>> from skhodge import build_complex
    >>> build_complex([[0], [1], [2]], eps=1, complex_type="dowker").simplices(2)
    array([[0, 1, 2]])
    """
    eps = check_number("eps", eps, zero=True, infinite=True)
    check_choice("complex_type", complex_type, COMPLEX_TYPES)
    metric = check_metric(metric)
    cloud = check_cloud(points, witnesses, precomputed=metric == "precomputed")
    # The complex measures lazily, so it must not see later edits to the caller's arrays.
    cloud = Cloud(cloud.points.copy(), None if cloud.witnesses is None else cloud.witnesses.copy())
    geometry = Geometry(cloud, metric)
    geometry.measure = check_measure(witness_measure, geometry.n_witnesses)
    return _build(geometry, eps, max_dim, complex_type, flag_order, max_simplices)


def complex_from_relation(
    relation: Any,
    max_dim: int = 2,
    *,
    complex_type: str = "dowker",
    witness_measure: ArrayLike | None = None,
    flag_order: int = 2,
    max_simplices: int = DEFAULT_MAX_SIMPLICES,
) -> SimplicialComplex:
    """Build the Dowker or Dowker–Rips complex of a boolean relation.

    There are no distances, so all births are 0 and the stars are ``"identity"``, ``"witness"``
    (whose denominator is then 1) and your own.

    Parameters
    ----------
    relation : array-like or sparse matrix of shape (n_points, n_witnesses)
        True or 1 where a witness sees a point.
    max_dim, witness_measure, flag_order, max_simplices
        As in :func:`build_complex`.
    complex_type : {"dowker", "dowker_rips"}, default="dowker"
        Whether to fill simplices whose facets are all present.

    Returns
    -------
    SimplicialComplex

    Examples
    --------
    >>> from skhodge import complex_from_relation
    >>> relation = [[1, 0, 1], [1, 1, 0], [0, 1, 1]]
    >>> complex_from_relation(relation).betti(1)
    1
    >>> complex_from_relation(relation, complex_type="dowker_rips").betti(1)
    0
    """
    check_choice("complex_type", complex_type, COMPLEX_TYPES[1:])
    related = as_matrix(relation.toarray() if issparse(relation) else relation, "relation entries")
    if not np.isin(related, (0, 1)).all():
        raise ValueError("relation must be boolean: every entry True, False, 1 or 0.")
    geometry = Relation(related == 1, check_measure(witness_measure, related.shape[1]))
    return _build(geometry, 0.0, max_dim, complex_type, flag_order, max_simplices)


def _build(
    geometry: Geometry, eps: float, max_dim: int, complex_type: str, flag_order: int, limit: int
) -> SimplicialComplex:
    filtration = Filtration(
        geometry,
        [eps] * (check_integer("max_dim", max_dim, 0) + 1),
        complex_type,
        check_integer("flag_order", flag_order, 1),
        check_integer("max_simplices", limit, 1),
    )
    return SimplicialComplex(filtration, eps)
