"""An elimination order that keeps a factor sparse, by approximate minimum fill.

The method is that of Amestoy, Davis and Duff (1996), with the score of Rothberg and Eisenstat
(1998), which saves a sixth on large blocks. SciPy offers no order apart from a factorisation.
An eliminated variable becomes an element, which stands for the clique that it leaves. Variables
with equal neighbours merge, and are eliminated together.
"""

import math
from typing import Any

import numpy as np

from .._types import Array
from .jit import helper, kernel
from .pointers import bare, rows_of


@helper
def _unlink(head: Array, after: Array, before: Array, cost: int, node: Any) -> None:
    if after[node] >= 0:
        before[after[node]] = before[node]
    if before[node] >= 0:
        after[before[node]] = after[node]
    else:
        head[cost] = after[node]


@helper
def _link(head: Array, after: Array, before: Array, cost: int, node: Any) -> None:
    after[node], before[node] = head[cost], -1
    if head[cost] >= 0:
        before[head[cost]] = node
    head[cost] = node


def minimum_fill(pointers: Array, neighbours: Array) -> tuple[Array, Array, Array]:
    """For a graph without loops: the step at which each vertex goes, and for each step the next
    that its clique takes part in (or -1) and the size of that clique."""
    n, steps, room = len(pointers) - 1, -1, 2 * len(neighbours) + 2 * len(pointers)
    while steps < 0:
        room *= 2
        lists, work = np.empty(room, np.int32), np.full((15, n + 1), -1)
        lists[: len(neighbours)] = neighbours
        steps = _eliminate(pointers, lists, work)
    step_of, sizes, parent = work[-3:]
    return step_of[:n], parent[:steps], sizes[:steps]


@kernel
def _eliminate(pointers: Array, lists: Array, work: Array) -> int:
    """The number of steps, or -1 if `lists` has too little room for the elements."""
    n, room, free = len(pointers) - 1, len(lists), pointers[-1]
    pointers, lists = bare(pointers, lists)
    rows = rows_of(work, 15)
    start, length, n_elements, weight, degree, head, after, before, merged_into, bucket = rows[:10]
    # `outside` is, of an element, `stamp` plus its weight outside the new one; 0 if absorbed.
    outside, cost, step_of, pivots, parent = rows[10:]
    for node in range(n):
        start[node], length[node] = pointers[node], pointers[node + 1] - pointers[node]
        n_elements[node], weight[node], degree[node], outside[node] = 0, 1, length[node], 1
        cost[node] = length[node]
        _link(head, after, before, cost[node], node)
    done, steps, least, stamp = 0, 0, 0, 2
    while done < n:
        while head[least] < 0:
            least += 1
        pivot = head[least]
        _unlink(head, after, before, least, pivot)
        if free + n > room:
            return -1

        # The new element: every variable next to the pivot, marked by a negative weight.
        done += weight[pivot]
        weight[pivot], first, size = 0, free, 0
        for k in range(n_elements[pivot] + 1):
            low, high = start[pivot] + n_elements[pivot], start[pivot] + length[pivot]
            if k < n_elements[pivot]:
                element = lists[start[pivot] + k]
                low, high = start[element], start[element] + length[element]
                outside[element] = 0
            for place in range(low, high):
                node = lists[place]
                if weight[node] > 0:
                    size += weight[node]
                    weight[node] = -weight[node]
                    lists[free] = node
                    free += 1
                    _unlink(head, after, before, cost[node], np.intp(node))
        for member in range(first, free):
            node = lists[member]
            for place in range(start[node], start[node] + n_elements[node]):
                element = lists[place]
                if outside[element] >= stamp:
                    outside[element] += weight[node]
                elif outside[element]:
                    outside[element] = stamp + degree[element] + weight[node]

        # Each member's list loses what the new element covers, and its degree is bounded anew.
        for member in range(first, free):
            node = lists[member]
            low = kept = start[node]
            beyond, code = 0, 0
            for place in range(low, low + n_elements[node]):
                element = lists[place]
                if outside[element] > stamp:
                    beyond += outside[element] - stamp
                    code += element
                    lists[kept] = element
                    kept += 1
                else:
                    outside[element] = 0
            middle = kept
            for place in range(low + n_elements[node], low + length[node]):
                other = lists[place]
                if weight[other] > 0:
                    beyond += weight[other]
                    code += other
                    lists[kept] = other
                    kept += 1
            if not beyond:
                size += weight[node]
                done -= weight[node]
                merged_into[node], weight[node] = pivot, 0
                continue
            lists[kept] = lists[middle]
            lists[middle] = pivot
            n_elements[node], length[node] = middle - low + 1, kept - low + 1
            degree[node] = min(degree[node], beyond)
            before[node] = code % n
            after[node], bucket[code % n] = bucket[code % n], node
        stamp += n + 1

        for member in range(first, free):
            if weight[lists[member]] == 0:
                continue
            node, bucket[before[lists[member]]] = bucket[before[lists[member]]], -1
            while node >= 0 and after[node] >= 0:
                for place in range(start[node], start[node] + length[node]):
                    if lists[place] != pivot:
                        outside[lists[place]] = stamp
                previous, other = node, after[node]
                while other >= 0:
                    same = length[other] == length[node] and n_elements[other] == n_elements[node]
                    for place in range(start[other], start[other] + length[other] * same):
                        if lists[place] != pivot and outside[lists[place]] != stamp:
                            same = False
                            break
                    if same:
                        weight[node] += weight[other]
                        merged_into[other], weight[other] = node, 0
                        after[previous] = after[other]
                    else:
                        previous = other
                    other = after[other]
                node, stamp = after[node], stamp + 1

        kept = first
        for member in range(first, free):
            node = lists[member]
            if weight[node]:
                weight[node] = -weight[node]
                degree[node] = min(degree[node] + size, n - done) - weight[node]
                joined = size - weight[node]  # these neighbours are a clique already
                fill = degree[node] * degree[node] - joined * joined
                cost[node] = int(math.sqrt(fill / math.sqrt(weight[node])))  # under n, as a degree
                _link(head, after, before, cost[node], np.intp(node))
                least = min(least, cost[node])
                lists[kept] = node
                kept += 1
        start[pivot], length[pivot], degree[pivot], free = first, kept - first, size, kept
        outside[pivot], step_of[pivot], pivots[steps] = 1, steps, pivot
        steps += 1

    for node in range(n):
        owner = node
        while step_of[owner] < 0:
            owner = merged_into[owner]
        step_of[node] = step_of[owner]
    for step in range(steps):
        pivot = pivots[step]
        for place in range(start[pivot], start[pivot] + length[pivot]):
            if parent[step] < 0 or step_of[lists[place]] < parent[step]:
                parent[step] = step_of[lists[place]]
        pivots[step] = degree[pivot]
    return steps
