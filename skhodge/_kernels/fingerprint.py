"""The loops of the fingerprint that NumPy and SciPy make several passes over."""

import numpy as np

from .._types import Array
from .jit import helper, kernel
from .lanes import WIDTH, load, spread, store
from .pointers import bare, rows_of
from .support import decay


@kernel
def bell_sums(table: Array, weights: Array, rate: float, sums: Array) -> None:
    """`sketch.gaussian_sums`, into `sums`, for the greatest width 1 / √rate."""
    heat = np.empty(table.shape[1])
    for row in range(len(table)):
        for i in range(len(heat)):
            heat[i] = table[row, i] * table[row, i]
        decay(heat, rate, -81.0)
        for k in range(len(sums) - 1, -1, -1):
            sums[k, row] = np.dot(heat, weights)
            for i in range(len(heat)):
                square = max(heat[i], 1e-30) * max(heat[i], 1e-30)
                heat[i] = square * square


@kernel
def shortest_paths(
    pointers: Array, ends: Array, lengths: Array, scratch: Array, paths: Array
) -> None:
    """Row k of `paths`, infinite so far, gets those from vertex k.

    The steps of a net are all of about one length, so a plain queue revisits few vertices.
    """
    n = paths.shape[1]
    queue, is_queued = rows_of(scratch, 2)
    pointers, ends, lengths = bare(pointers, ends, lengths)
    for source in range(len(paths)):
        (known,), queue[0], head, tail = bare(paths[source]), source, 0, 1
        known[source] = 0
        while head != tail:
            vertex, head = queue[head], head + 1 if head < n else 0
            is_queued[vertex] = 0
            for k in range(pointers[vertex], pointers[vertex + 1]):
                end, way = ends[k], known[vertex] + lengths[k]
                if way < known[end]:
                    known[end] = way
                    if not is_queued[end]:
                        is_queued[end], queue[tail], tail = 1, end, tail + 1 if tail < n else 0


@kernel
def solve_in_place(pointers: Array, rows: Array, entries: Array, pivots: Array, x: Array) -> None:
    """L D Lᵀ for whole vectors of right-hand sides; the unit triangle L is by columns."""
    n, width = x.shape
    pointers, rows, entries, x = bare(pointers, rows, entries, x)
    for j in range(n):
        for k in range(pointers[j], pointers[j + 1]):
            if rows[k] != j:
                _subtract(x, rows[k] * width, entries[k], j * width, width)
    for j in range(n - 1, -1, -1):
        for i in range(j * width, (j + 1) * width, WIDTH):
            store(x, i, load(x, i) / spread(pivots[j]))
        for k in range(pointers[j], pointers[j + 1]):
            if rows[k] != j:
                _subtract(x, j * width, entries[k], rows[k] * width, width)


@helper
def _subtract(x: Array, target: int, multiple: float, source: int, width: int) -> None:
    for i in range(0, width, WIDTH):
        store(x, target + i, load(x, target + i) - spread(multiple) * load(x, source + i))
