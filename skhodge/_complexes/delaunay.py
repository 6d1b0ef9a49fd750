"""A Delaunay triangulation of any cloud: flat, cospherical, repeated or tiny."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from .._input.rounding import typical_magnitude
from .._types import Array
from .faces import faces_of

_FLAT = 1e-10  # a thickness, relative to the size, that is only rounding
_TIE = 1e-9


class Triangulation(NamedTuple):
    points: Array  # in their own span, centred, in multiples of `unit`
    unit: float
    cells: Array  # ascending indices
    centres: Array  # of the cells' circumspheres, as the convex hull gives them
    copies: Array  # rows: a point that is in no cell, and the vertex that stands for it


def triangulate(points: Array, precision: float) -> Triangulation:
    """Of at least one point; `precision` is the relative rounding of the coordinates."""
    magnitude = typical_magnitude(points)
    points = points - np.median(points, axis=0)
    unit = 2.0 ** int(np.frexp(typical_magnitude(points))[1])
    points, rounding = points / unit, max(_FLAT, 3e-15 * magnitude / unit)
    coarse = max(rounding, min(4 * precision * magnitude / unit, 1e-6))
    axes = np.linalg.svd(points - points[0], full_matrices=False)[2]
    spanned = np.ptp(points @ axes.T, axis=0) > coarse
    if not spanned.all() or len(axes) < points.shape[1]:
        points = points @ axes[spanned].T
    kept = _distinct(points, rounding)
    cells, centres = _cells(points[kept], rounding)
    # Rounding to float32 leaves a lattice full of slivers; any other cloud has hardly one.
    may_be_lattice = coarse > rounding and len(cells) > 1 and points.shape[1] > 1
    if may_be_lattice and is_flat(points[kept], cells, 10 * coarse).mean() > 0.02:
        cells, centres = _settled_cells(points[kept], coarse)
    cells = np.sort(kept[cells], axis=1)
    return Triangulation(points, unit, cells, centres, _copies(points, cells))


def signed_volumes(points: Array, cells: Array) -> tuple[Array, Array]:
    """Determinants of the cells' edges, and the longest of the edges from each first vertex."""
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    if edges.shape[1] == 3:
        determinants = np.einsum("ij,ij->i", edges[:, 0], np.cross(edges[:, 1], edges[:, 2]))
    else:
        determinants = np.linalg.det(edges)
    return determinants, np.sqrt(np.einsum("ijk,ijk->ij", edges, edges).max(axis=1))


def is_flat(points: Array, cells: Array, thickness: float = _FLAT) -> Array:
    determinants, longest = signed_volumes(points, cells)
    size = np.minimum(longest, 1)  # a far outlier makes cells long, not flat
    return np.abs(determinants) <= thickness * size * longest ** (points.shape[1] - 2) * size


def _distinct(points: Array, rounding: float) -> Array:
    if not points.shape[1]:
        return np.zeros(1, np.intp)
    order = np.lexsort(points.T)
    repeated = (np.abs(np.diff(points[order], axis=0)) <= rounding).all(axis=1)
    return np.sort(order[np.r_[True, ~repeated]])


def _cells(points: Array, rounding: float) -> tuple[Array, Array]:
    n, dim = points.shape
    if n <= dim + 1:
        return np.arange(n)[None], points[:1]
    if dim == 1:
        order = points[:, 0].argsort()
        return np.column_stack([order[:-1], order[1:]]), points[order[1:]]
    try:
        delaunay = Delaunay(points)
        cells, planes = delaunay.simplices.astype(np.intp), delaunay.equations
        with np.errstate(all="ignore"):
            centres = -planes[:, :dim] / (2 * delaunay.paraboloid_scale * planes[:, [dim]])
        if cells.max() < n and not _has_ties(points, cells, centres, delaunay.neighbors, rounding):
            return cells, centres
    except QhullError:
        pass
    return _settled_cells(points, rounding)


def _has_ties(
    points: Array, cells: Array, centres: Array, neighbours: Array, rounding: float
) -> bool:
    if not np.isfinite(centres).all() or is_flat(points, cells, 10 * rounding).any():
        return True
    radii = np.abs(centres - points[cells[:, 0]]).sum(axis=1)
    apart = np.abs(centres[neighbours] - centres[:, None]).sum(axis=2)
    return bool(((apart <= _TIE * radii[:, None] + rounding) & (neighbours >= 0)).any())


def _settled_cells(points: Array, rounding: float) -> tuple[Array, Array]:
    """Qhull splits cospherical cells into flat ones that need not fit together.

    Delaunay cells are the lower hull of the points lifted to a paraboloid. Nudging the heights,
    and not the points, settles every tie and leaves a true triangulation.
    """
    dim = points.shape[1]
    spacing = KDTree(points).query(points, [2])[0][:, 0]
    nudges = max(1e-7, 1e3 * (rounding - _FLAT)) * spacing**2 * _scrambled(points)
    heights = (points**2).sum(axis=1) + nudges
    lid = np.append(points.mean(axis=0), 2 * heights.max() + 1)  # gives a sphere's lift a volume
    try:
        hull = ConvexHull(
            np.vstack([np.column_stack([points, heights]), lid]), qhull_options="Qt Q12"
        )
    except QhullError as error:
        cause = str(error).splitlines()[0]
        raise ValueError(f"the alpha complex cannot be built ({cause}); use 'rips'.") from None
    lower = (hull.equations[:, dim] < -1e-12) & (hull.simplices < len(points)).all(axis=1)
    cells, planes = np.sort(hull.simplices[lower].astype(np.intp), axis=1), hull.equations[lower]
    centres, flat = -planes[:, :dim] / (2 * planes[:, [dim]]), is_flat(points, cells, 10 * rounding)
    # Rounding dents flat sides, and the slivers that fill the dents would enclose false cavities.
    facets, kept = faces_of(cells)[1], np.ones(len(cells), bool)
    while flat.any():
        cofaces = np.bincount(facets[kept].ravel(), minlength=facets.max() + 1)
        outer = flat & kept & (cofaces[facets] == 1).any(axis=1)
        if not outer.any() or outer.sum() == kept.sum():
            break
        kept &= ~outer
    return cells[kept], centres[kept]


def _scrambled(points: Array) -> Array:
    """A number for each point that looks random, yet depends on neither order nor pose."""
    key = np.linalg.norm(points - points.mean(axis=0), axis=1)
    reach = key.max()
    total = key = key / reach
    for weight in (0.618, 0.377, 0.233, 0.144):
        key = np.linalg.norm(points - points[key.argmax()], axis=1) / reach
        total = total + weight * key
        key = np.sin(7 * total) + key
    return np.sin(2000 * total)


def _copies(points: Array, cells: Array) -> Array:
    used = np.zeros(len(points), bool)
    used[cells] = True
    vertices, rest = np.flatnonzero(used), np.flatnonzero(~used)
    if not len(rest) or not points.shape[1]:
        return np.column_stack([rest, np.full(len(rest), vertices[0])])
    distances, nearest = KDTree(points[vertices]).query(points[rest])
    if distances.max() > 1e-5:
        raise ValueError(
            "the alpha complex cannot resolve points this close together beside others this far "
            "away. Drop the outliers (is one a sentinel value?), or use complex_type='rips'."
        )
    return np.column_stack([rest, vertices[nearest]])
