"""From some simplices to all their faces, each listed once."""

from itertools import combinations

import numpy as np

from .._types import Array
from .levels import Level, sorted_level


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in lexical order, and where each given row is among them."""
    keys, base = np.zeros(len(rows), np.int64), int(rows.max(initial=0)) + 1
    for column in rows.T:
        if int(keys.max(initial=0)) >= 2**62 // base:  # renumber, so that keys cannot overflow
            keys = np.unique(keys, return_inverse=True)[1]
            column = np.unique(column, return_inverse=True)[1] if base > 2**31 else column
        keys = keys * (int(column.max(initial=0)) + 1) + column
    distinct, position = np.unique(keys, return_inverse=True)
    first = np.empty(len(distinct), np.intp)
    first[position] = np.arange(len(rows))
    return rows.take(first, axis=0), position


def faces_of(simplices: Array, given: Array | None = None) -> tuple[Array, Array, Array]:
    """All facets and the `given` ones; each simplex's facets among them; each given one's place."""
    width = simplices.shape[1]
    without = [*combinations(range(width), width - 1)][::-1]
    rows = simplices[:, without].reshape(-1, width - 1)
    faces, position = distinct_rows(rows if given is None else np.vstack([rows, given]))
    return faces, position[: len(rows)].reshape(-1, width), position[len(rows) :]


def earliest_coface(facets: Array, births: Array, n_faces: int) -> Array:
    earliest = np.full(n_faces, np.inf)
    np.minimum.at(earliest, facets.ravel(), births.repeat(facets.shape[1]))
    return earliest


def in_order_of_birth(levels: list[Level], radii: list[float]) -> list[Level]:
    """Levels in any order, sorted by birth and cut at a radius for each dimension."""
    result, position = [], np.empty(0, np.intp)
    for (vertices, births, facets), radius in zip(levels, radii, strict=True):
        kept = np.flatnonzero(births <= radius)
        order, births, facets = sorted_level(kept, births[kept], position[facets[kept]])
        position = np.empty(len(vertices), np.intp)
        position[order] = np.arange(len(order))
        result.append(Level(vertices.take(order, axis=0), births, facets))
    return result
