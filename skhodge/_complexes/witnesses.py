"""Who witnesses what: the Dowker relation, its edges and its births."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from .._arrays import BLOCK, slices
from .._limits import require_memory, require_simplices
from .._types import Array
from .geometry import Geometry, WitnessBlock

_IN_CACHE = 2**15  # entries; the loop below is bound by memory traffic
_DENSE_FILL = 0.02  # timed: a fuller relation is multiplied faster as a dense array


def over_vertices(combine: np.ufunc, rows: Array, vertices: Array) -> Iterator[tuple[slice, Array]]:
    """Combine the rows of each simplex's vertices, a few simplices at a time.

    Each result overwrites the last: in a Dask worker every fresh array would cost page faults.
    """
    rows, step = np.ascontiguousarray(rows), max(_IN_CACHE // rows.shape[1], 1)
    room = np.empty((2, min(step, len(vertices)), rows.shape[1]), rows.dtype)
    for part in slices(len(vertices), step):
        result, other = room[:, : part.stop - part.start]
        rows.take(vertices[part, 0], 0, result, "clip")  # "raise" would copy
        for column in range(1, vertices.shape[1]):
            combine(result, rows.take(vertices[part, column], 0, other, "clip"), out=result)
        yield part, result


def least_over_witnesses(
    geometry: Geometry,
    simplices: Array,
    radius: float,
    combine: np.ufunc,
    cost: Callable[[WitnessBlock], Array],
) -> Array:
    """For each simplex, the least over witnesses of its vertices' combined costs."""
    least = np.full(len(simplices), np.inf)
    for block in geometry.witness_blocks(simplices, radius):
        here = np.empty(len(block.vertices))
        for part, values in over_vertices(combine, cost(block), block.vertices):
            here[part] = values.min(axis=1)
        least[block.which] = np.minimum(least[block.which], here)
    return least


def dowker_births(geometry: Geometry, simplices: Array, radius: float) -> Array:
    """The scale at which one witness first sees all vertices; exact up to `radius`."""
    return least_over_witnesses(
        geometry, simplices, radius, np.maximum, lambda block: block.distances
    )


def witnessed_pairs(geometry: Geometry, radii: list[float], max_simplices: int) -> Array:
    """The pairs i < j with a common witness within ``radii[1]``."""
    n, m = geometry.n_points, geometry.n_witnesses
    related = _relation(geometry, radii, max_simplices)
    if n * m <= 8 * BLOCK and related.nnz > _DENSE_FILL * n * m:
        related = related.toarray()
    transposed = related.T.tocsr() if sparse.issparse(related) else related.T
    pairs, count = [np.empty((0, 2), np.intp)], 0
    for rows in slices(n, 4 * BLOCK // max(n, 1)):
        first, second = (related[rows] @ transposed).nonzero()
        first = first.astype(np.intp) + rows.start
        pairs.append(np.column_stack([first, second])[first < second])
        count += len(pairs[-1])
        require_simplices(count, max_simplices)
    return np.concatenate(pairs)


def _relation(geometry: Geometry, radii: list[float], max_simplices: int) -> sparse.csr_array:
    n, m = geometry.n_points, geometry.n_witnesses
    points, witnesses = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    seen = {radius: np.zeros(m, np.intp) for radius in radii}
    size = 0
    for _, rows, _, nearby in geometry.witness_groups(np.arange(n)[:, None], radii[1]):
        for part in slices(len(nearby), BLOCK // len(rows)):
            distances = geometry.witness_distances(rows, nearby[part])
            row, column = np.nonzero(distances <= radii[1])
            points.append(rows[row])
            witnesses.append(nearby[part][column])
            size += len(row)
            for radius, counts in seen.items():
                counts[nearby[part]] += (distances <= min(radius, radii[1])).sum(axis=0)
        # The points that one witness sees span a full simplex: a count that costs nothing.
        faces = (math.comb(int(seen[radius].max()), k + 1) for k, radius in enumerate(radii))
        require_simplices(sum(faces), max_simplices)
        require_memory(48 * size, f"a witness relation of {size:,} pairs")
    entries = np.ones(size, np.float32), (np.concatenate(points), np.concatenate(witnesses))
    return sparse.csr_array(entries, shape=(n, m))
