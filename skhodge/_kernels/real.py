"""G − τI = L D Lᵀ for one real τ.

Fronts are stored by columns, padded to whole vectors. L keeps zeros on and above its diagonal, so
that no loop has a remainder.
"""

from .._types import Array
from .fronts import Fronts
from .jit import helper, kernel
from .lanes import WIDTH, load, padded, spread, store
from .pointers import bare

PANEL = 32  # columns that stay in the first cache together


@kernel
def factorise(
    fronts: Fronts,
    shift: float,
    front: Array,
    stack: Array,
    waiting: Array,
    multiples: Array,
    factor: Array,
    pivots: Array,
) -> None:
    """Fill `factor` and `pivots`. The four arrays before them are scratch space."""
    n_fronts = len(waiting)
    first, row_start, _, in_parent, parent = bare(*fronts[:5])
    entry_start, entry_place, entries, diagonal = bare(*fronts[5:])
    front, stack, waiting, multiples = bare(front, stack, waiting, multiples)
    factor, pivots = bare(factor, pivots)
    depth = top = written = 0
    for s in range(n_fronts):
        own, size = first[s + 1] - first[s], row_start[s + 1] - row_start[s]
        height = padded(size)
        for j in range(size):
            for i in range(j // WIDTH * WIDTH, height, WIDTH):
                store(front, j * height + i, spread(0.0))
        for j in range(own):
            column = first[s] + j
            front[j * height + j] = diagonal[column] - shift
            for k in range(entry_start[column], entry_start[column + 1]):
                front[j * height + entry_place[k]] = entries[k]
        while depth and parent[waiting[depth - 1]] == s:
            depth -= 1
            child = waiting[depth]
            low, high = row_start[child] + first[child + 1] - first[child], row_start[child + 1]
            top -= (high - low) * (high - low + 1) // 2
            source = top
            for a in range(low, high):
                target = in_parent[a] * height
                for b in range(a, high):
                    front[target + in_parent[b]] += stack[source]
                    source += 1

        for begin in range(0, own, PANEL):
            end, panel = min(begin + PANEL, own), written + begin * height
            for j in range(begin, end):
                for p in range(j - begin):
                    multiples[p] = factor[panel + p * height + j] * pivots[first[s] + begin + p]
                here, aligned = written + j * height, j // WIDTH * WIDTH
                for i in range(aligned, height, WIDTH):
                    value = load(front, j * height + i)
                    for p in range(j - begin):
                        value = value - load(factor, panel + p * height + i) * spread(multiples[p])
                    store(factor, here + i, value)
                pivots[first[s] + j] = factor[here + j]
                inverse = spread(1 / factor[here + j])
                for i in range(aligned, height, WIDTH):
                    store(factor, here + i, load(factor, here + i) * inverse)
                for i in range(aligned, j + 1):
                    factor[here + i] = 0
            for j in range(end, size, 4):
                for p in range(end - begin):
                    for c in range(4):
                        entry = factor[panel + p * height + j + c] if j + c < size else 0.0
                        multiples[4 * p + c] = entry * pivots[first[s] + begin + p]
                _update_four(front, j, height, factor, panel, end - begin, multiples)
        written += own * height
        for j in range(own, size):
            for i in range(j, size, WIDTH):
                store(stack, top + i - j, load(front, j * height + i))
            top += size - j
        waiting[depth] = s
        depth += 1


@helper
def _update_four(
    front: Array, column: int, height: int, factor: Array, panel: int, width: int, multiples: Array
) -> None:
    for i in range(column // WIDTH * WIDTH, height, WIDTH):
        at = column * height + i
        a, b = load(front, at), load(front, at + height)
        c, d = load(front, at + 2 * height), load(front, at + 3 * height)
        for p in range(width):
            below = load(factor, panel + p * height + i)
            a, b = a - below * spread(multiples[4 * p]), b - below * spread(multiples[4 * p + 1])
            c = c - below * spread(multiples[4 * p + 2])
            d = d - below * spread(multiples[4 * p + 3])
        store(front, at, a)
        store(front, at + height, b)
        store(front, at + 2 * height, c)
        store(front, at + 3 * height, d)


@kernel
def add_growth(
    first: Array, row_start: Array, rows: Array, factor: Array, pivots: Array, sums: Array
) -> None:
    """Take `sums` from |D| to the diagonal of |L| |D| |Lᵀ|, which bounds what rounding did."""
    at, n_fronts = 0, len(first) - 1
    first, row_start, rows, factor, pivots, sums = bare(
        first, row_start, rows, factor, pivots, sums
    )
    for s in range(n_fronts):
        low, size = row_start[s], row_start[s + 1] - row_start[s]
        for j in range(first[s + 1] - first[s]):
            pivot = abs(pivots[first[s] + j])
            for i in range(j + 1, size):
                sums[rows[low + i]] += factor[at + i] * factor[at + i] * pivot
            at += padded(size)
