"""The reduction of a coboundary matrix modulo a prime."""

import numpy as np

from .._types import Array
from .jit import helper, kernel


@kernel
def reduce_rows(facets: Array, pivots: Array, pending: Array, n_rows: int, prime: int) -> None:
    """Give each of the `pending` rows, taken in that order, its pivot, if it has one."""
    n_columns, width = facets.shape
    bounds = np.zeros(n_rows + 2, np.intp)
    for column in range(n_columns):
        for slot in range(width):
            bounds[facets[column, slot] + 2] += 1
    for row in range(n_rows):
        bounds[row + 2] += bounds[row + 1]
    # Rows of (column, value), ascending: the coboundaries, then the reduced rows as they come.
    free = n_columns * width
    pool = np.empty(4 * free + 4 * n_columns, np.intp)
    for column in range(n_columns):
        for slot in range(width):
            at = bounds[facets[column, slot] + 1]
            pool[2 * at], pool[2 * at + 1] = column, prime - 1 if slot & 1 else 1
            bounds[facets[column, slot] + 1] += 1
    low, high = np.empty(n_rows, np.intp), np.empty(n_rows, np.intp)
    for row in range(n_rows):
        low[row], high[row] = bounds[row], bounds[row + 1]
    chain = np.zeros(n_columns, np.intp)
    listed = np.zeros(n_columns // 64 + 1, np.intp)  # for each 64 columns, how many are nonzero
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
        if 2 * (free + left) > len(pool):
            grown = np.empty(2 * len(pool), np.intp)
            for at in range(2 * free):
                grown[at] = pool[at]
            pool = grown
        pivots[column], low[row], high[row] = row, free, free + left
        for _ in range(left):
            column = _next(chain, listed, column)
            pool[2 * free], pool[2 * free + 1] = column, chain[column]
            chain[column] = 0
            listed[column // 64] -= 1
            free += 1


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
