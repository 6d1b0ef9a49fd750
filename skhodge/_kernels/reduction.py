"""The reduction of a coboundary matrix modulo a prime."""

import numpy as np

from .._types import Array
from .jit import helper, kernel
from .pointers import bare


def reduced_pivots(facets: Array, pivots: Array, pending: Array, n_rows: int, prime: int) -> Array:
    """`pivots`, with that of each of the `pending` rows, taken in that order, if it has one."""
    counts, room = np.bincount(facets.ravel(), minlength=n_rows), 2 * facets.size
    while True:
        room *= 4
        low, found = counts.cumsum() - counts, pivots.copy()
        pool, chain = np.empty(room, np.intp), np.zeros(len(facets), np.intp)
        listed = np.zeros(len(facets) // 64 + 1, np.intp)
        if _reduce(facets, pending, prime, found, pool, low, low.copy(), chain, listed):
            return found


@kernel
def _reduce(
    facets: Array,
    pending: Array,
    prime: int,
    pivots: Array,
    pool: Array,  # rows of (column, value), ascending: the coboundaries, then the reduced rows
    low: Array,  # where each row begins and ends in the pool
    high: Array,
    chain: Array,  # the row that is being reduced
    listed: Array,  # for each 64 of its columns, how many are nonzero
) -> bool:
    """False if the pool is too small."""
    free, room = facets.size, len(pool)
    pivots, pool, low, high, chain, listed = bare(pivots, pool, low, high, chain, listed)
    for column in range(len(facets)):
        for slot in range(facets.shape[1]):
            row = facets[column, slot]
            pool[2 * high[row]], pool[2 * high[row] + 1] = column, prime - 1 if slot & 1 else 1
            high[row] += 1
    for row in pending:
        other, factor, column, left = row, 1, 0, 0
        while other >= 0:
            for at in range(low[other], high[other]):
                where = pool[2 * at]
                value = (chain[where] + factor * pool[2 * at + 1]) % prime
                change = (value != 0) * 1 - (chain[where] != 0)
                chain[where] = value
                listed[where // 64] += change
                left += change
            if not left:
                break
            column = _next(chain, listed, column)
            other = pivots[column]
            if other >= 0:
                factor = (prime - chain[column]) * _inverse(pool[2 * low[other] + 1], prime) % prime
        if not left:
            continue
        if 2 * (free + left) > room:
            return False
        pivots[column], low[row], high[row] = row, free, free + left
        for _ in range(left):
            column = _next(chain, listed, column)
            pool[2 * free], pool[2 * free + 1] = column, chain[column]
            chain[column] = 0
            listed[column // 64] -= 1
            free += 1
    return True


@helper
def _next(chain: Array, listed: Array, column: int) -> int:
    while not chain[column]:
        column = column + 1 if listed[column // 64] else (column // 64 + 1) * 64
    return column


@helper
def _inverse(value: int, prime: int) -> int:
    if value == 1 or value == prime - 1:
        return value
    result, power = 1, prime - 2
    while power:
        result = result * value % prime if power & 1 else result
        value, power = value * value % prime, power >> 1
    return result
