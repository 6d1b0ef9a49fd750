"""A certified Delaunay triangulation of any cloud: flat, cospherical, rounded, repeated or tiny."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from ..._input.rounding import decimal_step, typical_magnitude
from ..._types import Array
from .certificate import Layer, is_delaunay, layers_of, vertices_of
from .exact import exact_cells
from .nudged import nudged_cells, shuffled, thicknesses

_DOUBLE_ROUNDING = 3e-15  # of the coordinates' size, after a rotation or two
_FLAT = 1e-10  # of the cloud's size: a thickness that is never taken for shape
_LARGE = 1000  # spacings; a larger size is mostly the void between clusters
# Of the spacing. A rounding that is coarser would cost the births too many digits, so the
# coordinates are then taken to be exact.
_COARSEST = 2e-5
# In roundings: a thickness that counts as flat; how far a cell's centre, and so its birth, may
# be off; and the least nudge that outweighs them.
_FLAT_ROUNDINGS, _ALLOWED_ROUNDINGS, _NUDGE_ROUNDINGS = 10, 10, 1000
_FARTHEST = 1e8  # sizes; the square of a point that far drowns all the others in Qhull
_SAME_CENTRE = 1e-9  # of the radius
_LATTICE_TIES = 0.02  # of the cells; rounding gives a lattice more, any other cloud hardly one
# In squared spacings: under any true difference, or over Qhull's rounding on a long cloud, or so
# far over the rounding of float32 that it is never undone.
_LEAST_NUDGE, _FIRM_NUDGE, _COARSE_NUDGE = 1e-7, 1e-4, 1e-2


class Triangulation(NamedTuple):
    layers: list[Layer]  # from the cells down to the edges; none if all points are one
    unit: float  # of their lengths
    copies: Array  # rows: a point that is in no cell, and the vertex that stands for it


class _Rounding(NamedTuple):
    fine: float  # that any cloud of this size may have
    coarse: float  # that this one shows, in its dtype or its decimals


def triangulate(points: Array, precision: float, max_simplices: int) -> Triangulation:
    """Of at least one point; `precision` is the relative rounding of the coordinates."""
    written = decimal_step(points)
    points = np.asfortranarray(points)  # all that follows runs along the axes
    unit = 2.0 ** int(np.frexp(typical_magnitude(points - _middle(points)))[1])
    points = np.clip(points / unit, -1e150, 1e150)
    rounding = _rounding(points, precision, written / unit)
    points = _in_own_span(points, rounding.coarse)
    kept = _distinct(points, rounding.fine)
    layers = _certified(points, kept, rounding, max_simplices) if len(kept) > 1 else []
    vertices = vertices_of(layers) if layers else kept
    return Triangulation(layers, unit, _stand_ins(points, vertices)[0])


def _certified(points: Array, kept: Array, rounding: _Rounding, max_simplices: int) -> list[Layer]:
    if points.shape[1] == 1:
        order = kept[points[kept, 0].argsort()]
        return layers_of(points, np.sort(np.column_stack([order[:-1], order[1:]]), axis=1))
    centred = points[kept] - np.median(points[kept], axis=0)
    for cells, error in _attempts(centred, rounding):
        if cells is not None:
            layers = layers_of(points, np.sort(kept[cells], axis=1))
            tolerance = _ALLOWED_ROUNDINGS * error
            left_out = _stand_ins(points, vertices_of(layers))[1]
            if left_out <= _FLAT_ROUNDINGS * error and is_delaunay(points, layers, tolerance):
                return layers
    order = shuffled(points[kept]).argsort()
    return layers_of(points, kept[exact_cells(points[kept], order, max_simplices)])


def _attempts(points: Array, rounding: _Rounding) -> Iterator[tuple[Array | None, float]]:
    """Qhull's triangulations, the likeliest first, each with the rounding that it may show."""
    if np.abs(points).max() > _FARTHEST:
        return
    fine, coarse = rounding
    plain, flatness, apart = _plain_cells(points)
    is_tied = not (flatness > fine).all() or not (apart > fine).all()
    near_ties = np.minimum(flatness, apart) <= _FLAT_ROUNDINGS * coarse
    nudges = []
    if coarse > fine and near_ties.mean() > _LATTICE_TIES:
        nudges += [(_COARSE_NUDGE, coarse), (_NUDGE_ROUNDINGS * coarse, coarse)]
    if is_tied:
        nudges += [(_LEAST_NUDGE, fine)]
    for size, error in nudges:
        yield nudged_cells(points, size, _FLAT_ROUNDINGS * error), error
    if is_tied:
        yield nudged_cells(points, _FIRM_NUDGE, _FLAT_ROUNDINGS * fine, by_rank=True), fine
    yield plain, fine


def _plain_cells(points: Array) -> tuple[Array | None, Array, Array]:
    """Qhull's own cells, and how near each is to a tie: its thickness, and how far its centre is
    from a neighbour's."""
    n, dim = points.shape
    if n == dim + 1:
        return np.arange(n)[None], np.ones(1), np.ones(1)
    try:
        delaunay = Delaunay(points)
    except QhullError:
        return None, np.zeros(1), np.zeros(1)
    cells, planes = delaunay.simplices.astype(np.intp), delaunay.equations
    if cells.max() >= n:
        return None, np.zeros(1), np.zeros(1)
    with np.errstate(all="ignore"):
        centres = planes[:, :dim].T / (-2 * delaunay.paraboloid_scale * planes[:, dim])
        radii = np.abs(centres - points.T[:, cells[:, 0]]).sum(axis=0)
        apart = np.abs(centres[:, delaunay.neighbors.T] - centres[:, None]).sum(axis=0)
        apart = np.where(delaunay.neighbors.T < 0, np.inf, apart).min(axis=0) - _SAME_CENTRE * radii
    return cells, thicknesses(points, cells), apart


def _middle(points: Array) -> Array:
    """A point of the cloud that is no outlier."""
    return points[np.abs(points - np.median(points, axis=0)).max(axis=1).argmin()]


def _rounding(points: Array, precision: float, written: float) -> _Rounding:
    """Of points whose typical distance from their middle is about 1."""
    distinct = points[_distinct(points, 0.0)]
    if len(distinct) < 2:
        return _Rounding(0.0, 0.0)
    sample = distinct[:: 1 + len(distinct) // 256]
    tree = KDTree(distinct, balanced_tree=False, compact_nodes=False)
    spacing = float(np.median(tree.query(sample, [min(8, len(distinct))])[0]))
    magnitude, most = typical_magnitude(points), _COARSEST * spacing
    fine = min(max(_FLAT * min(1, _LARGE * spacing), _DOUBLE_ROUNDING * magnitude), most)
    shown = (4 * precision * magnitude, 2 * written)
    return _Rounding(fine, max(fine, *(length * (length <= most) for length in shown)))


def _in_own_span(points: Array, thickness: float) -> Array:
    """Without the directions in which the cloud is no thicker than its rounding."""
    points = points[:, np.ptp(points, axis=0) > 0]
    offsets = points - _middle(points) if points.shape[1] else points
    # A far point counts as a direction, so that it does not drown the others.
    sizes = np.maximum(np.abs(offsets).max(axis=1, initial=0), 1)[:, None]
    axes = np.linalg.svd(offsets / sizes, full_matrices=False)[2]
    spanned = (np.abs(offsets @ axes.T) > thickness + _DOUBLE_ROUNDING * sizes).any(axis=0)
    return points if spanned.sum() == points.shape[1] else offsets @ axes[spanned].T


def _distinct(points: Array, rounding: float) -> Array:
    if not points.shape[1]:
        return np.zeros(1, np.intp)
    order = np.lexsort(points.T)
    repeated = (np.abs(np.diff(points[order], axis=0)) <= rounding).all(axis=1)
    return np.sort(order[np.r_[True, ~repeated]])


def _stand_ins(points: Array, vertices: Array) -> tuple[Array, float]:
    """Each point that is no vertex beside its nearest vertex, and the greatest such distance."""
    rest = np.flatnonzero(np.bincount(vertices, minlength=len(points)) == 0)
    if not len(rest) or not points.shape[1]:
        return np.column_stack([rest, np.full(len(rest), vertices[0])]), 0.0
    distances, nearest = KDTree(points[vertices]).query(points[rest])
    return np.column_stack([rest, vertices[nearest]]), float(distances.max())
