"""The pattern of a Gram matrix, analysed once for all its shifts.

A front is a dense matrix: a few columns to eliminate, then the later rows that they reach. What
elimination leaves of it goes on a stack, and is added to the front of its parent.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .assembly import Gram
from .jit import kernel
from .ordering import minimum_fill
from .pointers import bare, rows_of


class Fronts(NamedTuple):
    """Children come before parents; rows are numbered in the order of elimination."""

    first: Array  # each front's first column, and the size of the matrix
    row_start: Array  # into `rows` and `in_parent`
    rows: Array  # ascending, so a front's own columns come first
    in_parent: Array  # where each later row is in the parent's front
    parent: Array
    entry_start: Array  # for each column, into `entry_place` and `entries`
    entry_place: Array  # in the front
    entries: Array  # below the diagonal
    diagonal: Array


def analyse(gram: Gram) -> tuple[Array, Fronts, int]:
    """The order of elimination, the fronts, and the most entries that wait on the stack at once."""
    step, above, reach = minimum_fill(gram.pointers, gram.neighbours)
    n, n_entries = len(step), len(gram.neighbours) // 2
    order, tree = np.empty(n, np.intp), np.zeros((9, len(above) + 1), np.intp)
    count, stack = _tree(step, above, reach, order, tree)
    first, row_start, parent = tree[-3:, : count + 1]
    rows, in_parent = np.zeros((2, row_start[-1]), np.uint32)
    fronts = Fronts(
        first,
        row_start,
        rows,
        in_parent,
        parent[:-1],
        np.zeros(n + 1, np.intp),
        np.empty(n_entries, np.uint32),
        np.empty(n_entries),
        gram.diagonal[order],
    )
    _structure(*gram[:3], order, *fronts[:-1], np.zeros((5, n + 1), np.intp))
    return order, fronts, stack


@kernel
def _tree(step: Array, above: Array, reach: Array, order: Array, work: Array) -> tuple[int, int]:
    """Join steps into fronts, and number those so that every subtree is a run."""
    # A root's parent is -1, which for each row of `work` is the spare end of the row before.
    n, count = len(step), len(above)
    step, above, reach, order = bare(step, above, reach, order)
    columns, subtree, front, free, joined, waiting, first, row_start, parent = rows_of(work, 9)
    for node in range(n):
        columns[step[node]] += 1
    for s in range(count):
        up = above[s]
        # Working on a few zeros is cheaper than moving a triangle to the stack and back.
        if up >= 0:
            size, triangle = columns[up] + reach[up], reach[s] * reach[s]
            joined[s] = columns[s] * (size * size - triangle) <= 2 * triangle + 16
            columns[up] += joined[s] * columns[s]
        subtree[s] += 1 - joined[s]
        subtree[up] += subtree[s]
    n_fronts = free[-1] = subtree[-1]
    front[-1] = -1
    for s in range(count - 1, -1, -1):
        up = above[s]
        free[s] = free[up] - 1 + joined[s]
        free[up] -= subtree[s]
        front[s] = front[up] if joined[s] else free[s]
        if not joined[s]:
            parent[front[s]] = front[up]
            first[front[s] + 1], row_start[front[s] + 1] = columns[s], columns[s] + reach[s]
    now = most = 0  # entries of the triangles that fronts leave
    for s in range(n_fronts):
        left = row_start[s + 1] - first[s + 1]
        waiting[parent[s]] += left * (left + 1) // 2
        now += left * (left + 1) // 2 - waiting[s]
        most = max(most, now)
        first[s + 1] += first[s]
        row_start[s + 1] += row_start[s]
        free[s] = first[s]
    for node in range(n):
        order[free[front[step[node]]]] = node
        free[front[step[node]]] += 1
    return n_fronts, most


@kernel
def _structure(
    pointers: Array,
    neighbours: Array,
    values: Array,
    order: Array,
    first: Array,
    row_start: Array,
    rows: Array,
    in_parent: Array,
    parent: Array,
    entry_start: Array,
    entry_place: Array,
    entries: Array,
    work: Array,
) -> None:
    """Fill the fronts' rows and entries."""
    n, n_fronts = len(order), len(parent)
    pointers, neighbours, values, order, first = bare(pointers, neighbours, values, order, first)
    row_start, rows, in_parent, parent = bare(row_start, rows, in_parent, parent)
    entry_start, entry_place, entries = bare(entry_start, entry_place, entries)
    position, front, filled, seen, entry_end = rows_of(work, 5)
    for s in range(n_fronts):
        filled[s], seen[s] = row_start[s], -1
        for column in range(first[s], first[s + 1]):
            position[order[column]], front[column] = column, s
    for column in range(n):
        entry_start[column + 1] = entry_end[column] = entry_start[column]
        for k in range(pointers[order[column]], pointers[order[column] + 1]):
            entry_start[column + 1] += position[neighbours[k]] > column
    # A row is in every front on the way from one of its entries up to its own. Taking the rows in
    # order leaves each front sorted.
    for row in range(n):
        own = front[row]
        rows[filled[own]], seen[own] = row, row
        filled[own] += 1
        for k in range(pointers[order[row]], pointers[order[row] + 1]):
            column = position[neighbours[k]]
            if column > row:
                continue
            s = front[column]
            while seen[s] != row:
                rows[filled[s]], seen[s] = row, row
                up = parent[s]
                in_parent[filled[s]] = filled[up] - row_start[up] - (seen[up] == row)
                filled[s] += 1
                s = up
            entry_place[entry_end[column]] = filled[front[column]] - row_start[front[column]] - 1
            entries[entry_end[column]] = values[k]
            entry_end[column] += 1
