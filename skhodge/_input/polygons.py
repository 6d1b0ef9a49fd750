"""The faces of a mesh as users have them: polygons, on vertices that may repeat."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._types import Array
from .arrays import as_floats

# A mesh's vertices sample it badly if its typical face, by area, is longer than this share of its
# diameter (an icosphere of 162 vertices has 0.16), or than so many even spacings.
_LONG_FACE, _UNEVEN_FACE = 0.3, 5
_FOLDED = 1.1  # of the area that a polygon encloses; a warped one has a little more


def triangles_of(points: Array, faces: Any) -> Array:
    """Checked, in the order of the faces. A polygon becomes the fan that has the least area."""
    by_size: dict[int, Any] = defaultdict(list)
    if getattr(faces, "ndim", None) == 2:
        faces = np.asarray(faces)
        by_size[faces.shape[1]] = np.arange(len(faces))
    else:
        faces = list(faces)
        for index, face in enumerate(faces):
            by_size[len(face) if hasattr(face, "__len__") else 0].append(index)
    triangles, sources = [np.empty((0, 3), np.intp)], [np.empty(0, np.intp)]
    for size, where in by_size.items():
        if size < 3 and len(where):
            raise ValueError(f"face {where[0]} must list at least three vertices.")
        rows = faces[where] if isinstance(faces, np.ndarray) else [faces[k] for k in where]
        corners = as_floats(rows, "the vertex indices in faces")
        is_wrong = ((corners % 1 != 0) | (corners < 0) | (corners >= len(points))).any(axis=1)
        for row in np.flatnonzero(is_wrong)[:1]:
            raise ValueError(
                f"face {where[row]} names a vertex that is not among the {len(points)}, which are "
                f"numbered from 0: {', '.join(f'{index:g}' for index in corners[row])}."
            )
        triangles.append(_fans(points, corners.astype(np.intp), where).reshape(-1, 3))
        sources.append(np.repeat(where, size - 2))
    return np.concatenate(triangles)[np.concatenate(sources).argsort(kind="stable")]


def areas_of(points: Array, triangles: Array) -> Array:
    """In any number of coordinates; `triangles` may have any shape that ends in 3."""
    first, second = (points[triangles[..., k]] - points[triangles[..., 0]] for k in (1, 2))
    base = (first * first).sum(axis=-1, keepdims=True)
    height = second - first * (first * second).sum(axis=-1, keepdims=True) / np.where(base, base, 1)
    return np.sqrt(base[..., 0]) * np.linalg.norm(height, axis=-1) / 2


def without_repeats(points: Array, triangles: Array) -> Array:
    """On the first copy of each vertex, and without those that then have no three corners."""
    _, first, copy = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    merged = first[copy.ravel()][triangles]
    return merged[(np.diff(np.sort(merged)) > 0).all(axis=1)]


def is_coarse(points: Array, triangles: Array) -> bool:
    """Whether the vertices would be a poor sample of the surface."""
    areas = areas_of(points, triangles)
    if not areas.sum() > 0:
        return False
    corners, shares = points[triangles], areas / areas.sum()
    length = shares @ np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    offsets = corners - shares @ corners.mean(axis=1)
    diameter = 2 * np.sqrt(shares @ (offsets**2).sum(axis=2).mean(axis=1))
    spacing = np.sqrt(2 * areas.sum() / len(triangles))
    return bool(length > min(_LONG_FACE * diameter, _UNEVEN_FACE * spacing))


def surface_points(points: Array, triangles: Array, count: int, rng: Any) -> Array:
    """Evenly by area, and independent of each other."""
    areas = areas_of(points, triangles)
    if not areas.sum() > 0:
        raise ValueError("the mesh has no face of any area to draw points from.")
    chosen = triangles[rng.choice(len(areas), count, p=areas / areas.sum())]
    return np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(3), count), points[chosen])


def _fans(points: Array, polygons: Array, where: Any) -> Array:
    size = polygons.shape[1]
    if size == 3:
        return polygons
    fan = np.array([(0, k, k + 1) for k in range(1, size - 1)])
    fans = polygons[:, (np.arange(size)[:, None, None] + fan) % size]
    areas = areas_of(points, fans).sum(axis=2)
    # Fans of a flat, convex polygon tie. The apex is then the first corner, whatever the rounding.
    best = (areas <= areas.min(axis=1, keepdims=True) * (1 + 1e-5)).argmax(axis=1)
    offsets = points[polygons] - points[polygons[:, :1]]
    turns = offsets[:, :-1].swapaxes(1, 2) @ offsets[:, 1:]
    enclosed = np.linalg.norm(turns - turns.swapaxes(1, 2), axis=(1, 2)) / np.sqrt(8)
    for row in np.flatnonzero((areas.min(axis=1) > _FOLDED * enclosed) & (size > 4))[:1]:
        raise ValueError(
            f"face {where[row]} is a polygon that no fan of triangles covers once. Triangulate "
            "the mesh in the program that made it."
        )
    return fans[np.arange(len(fans)), best]
