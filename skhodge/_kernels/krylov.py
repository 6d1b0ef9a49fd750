"""Solves with a real factor, and Lanczos steps on them.

Most fronts are tiny, and a solve that walks them spends its time on mispredicted branches. So the
factor is laid out anew as a block LDLᵀ with panels of eight columns. A tile is one row of a panel:
first come the eight of the inverted diagonal block, then those of −L.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .jit import helper, kernel
from .lanes import WIDTH, load, padded, spread, store, total
from .pointers import bare


class Tiles(NamedTuple):
    start: Array  # each panel's first tile, and their number; every panel has an even number
    rows: Array
    entries: Array


@kernel
def lay_out(
    first_column: Array,
    row_start: Array,
    front_rows: Array,
    factor: Array,
    pivots: Array,
    tile_of: Array,
    inverse: Array,
    tiles: Tiles,
) -> None:
    """Fill `tiles` from the factor by fronts. `tile_of` and `inverse` are zeros to work in."""
    size, n_panels, zero = len(pivots), len(tiles.start) - 1, spread(0.0)
    first_column, row_start, front_rows = bare(first_column, row_start, front_rows)
    factor, pivots, tile_of, inverse = bare(factor, pivots, tile_of, inverse)
    start, rows, entries = bare(*tiles)
    front = at = count = 0
    for panel in range(n_panels):
        first, own = panel * WIDTH, count
        start[panel] = own
        for row in range(first, first + WIDTH):
            rows[count], tile_of[row] = row, count + 1  # so that 0 stands for none
            store(entries, count * WIDTH, zero)
            count += 1
        for column in range(first, min(first + WIDTH, size)):
            front += column == first_column[front + 1]
            low, high = row_start[front], row_start[front + 1]
            for k in range(low + column - first_column[front] + 1, high):
                row = front_rows[k]
                if tile_of[row] <= own:
                    rows[count], tile_of[row] = row, count + 1
                    store(entries, count * WIDTH, zero)
                    count += 1
                entries[(tile_of[row] - 1) * WIDTH + column - first] = factor[at + k - low]
            at += padded(high - low)
        rows[count] = first
        store(entries, count * WIDTH, zero)
        count += count & 1

        for tile in range(own, count):  # the rows of the diagonal block's inverse, and of −L
            value = zero
            for k in range(WIDTH):
                value = value - spread(entries[tile * WIDTH + k]) * load(inverse, k * WIDTH)
            if tile < own + WIDTH:
                store(inverse, (tile - own) * WIDTH, value)
                inverse[(tile - own) * (WIDTH + 1)] = 1
            store(entries, tile * WIDTH, value)
        for row in range(WIDTH):
            value = zero
            for k in range(row, min(WIDTH, size - first)):
                multiple = inverse[k * WIDTH + row] / pivots[first + k]
                value = value + spread(multiple) * load(inverse, k * WIDTH)
            store(entries, (own + row) * WIDTH, value)
    start[n_panels] = count


@helper
def _solve(start: Array, rows: Array, entries: Array, length: int, x: Array) -> None:
    for panel in range(length // WIDTH):
        own = load(x, panel * WIDTH)
        for tile in range(start[panel] + WIDTH, start[panel + 1]):
            x[rows[tile]] += total(load(entries, tile * WIDTH) * own)
    for panel in range(length // WIDTH - 1, -1, -1):
        even = odd = spread(0.0)
        for tile in range(start[panel + 1] - 1, start[panel], -2):
            odd = odd + load(entries, tile * WIDTH) * spread(x[rows[tile]])
            even = even + load(entries, (tile - 1) * WIDTH) * spread(x[rows[tile - 1]])
        store(x, panel * WIDTH, even + odd)


@kernel
def lanczos(
    tiles: Tiles, shift: float, basis: Array, begin: int, end: int, tridiagonal: Array
) -> None:
    """Extend the rows of `basis` from `begin` to `end` under G(G + shift)⁻², with full
    reorthogonalisation. With a `shift` of 0, for a matrix with no kernel, under the inverse."""
    start, rows, entries = bare(*tiles)
    length = basis.shape[1]
    for step in range(begin, end):
        (new,) = bare(basis[step + 1])
        for i in range(0, length, WIDTH):
            store(new, i, load(basis, step * length + i))
        _solve(start, rows, entries, length, new)
        if shift:
            for i in range(0, length, WIDTH):
                store(new, i, load(basis, step * length + i) - spread(shift) * load(new, i))
            _solve(start, rows, entries, length, new)
        tridiagonal[0, step], oldest, norm = 0, max(step - 1, 0), np.inf
        for sweep in range(4):  # the last two vectors, then all, until little cancels
            for row in range(oldest, step + 1, 4):
                along_last = _remove_four(basis, row, step, new)
            tridiagonal[0, step] += along_last
            squares = spread(0.0)
            for i in range(0, length, WIDTH):
                squares = squares + load(new, i) * load(new, i)
            before, norm, oldest = norm, np.sqrt(total(squares)), 0
            if sweep and norm > 0.7 * before:  # Kahan's test: 1/√2 of the length is left
                break
        tridiagonal[1, step] = norm
        inverse = spread(1 / norm)
        for i in range(0, length, WIDTH):
            store(new, i, load(new, i) * inverse)


@helper
def _remove_four(basis: Array, row: int, last: int, vector: Array) -> float:
    """Project out four rows from `row` on, but none past `last`. Returns the final product."""
    length, (basis,) = basis.shape[1], bare(basis)
    p, q = row * length, min(row + 1, last) * length
    r, s = min(row + 2, last) * length, min(row + 3, last) * length
    a = b = c = d = spread(0.0)
    for i in range(0, length, WIDTH):
        value = load(vector, i)
        a, b = a + load(basis, p + i) * value, b + load(basis, q + i) * value
        c, d = c + load(basis, r + i) * value, d + load(basis, s + i) * value
    final = total(d)
    a, b = spread(total(a)), spread(total(b) * (q > p))
    c, d = spread(total(c) * (r > q)), spread(final * (s > r))
    for i in range(0, length, WIDTH):
        value = load(vector, i) - load(basis, p + i) * a - load(basis, q + i) * b
        store(vector, i, value - load(basis, r + i) * c - load(basis, s + i) * d)
    return final
