"""Choosing among points that tie, by their geometry and never by their place in the array."""

import numpy as np

from .._arrays import BLOCK
from .._types import Array
from .geometry import Geometry

# Lengths this close, relative to their size, tie. It covers float32 and four decimals at a spacing
# of 1. It is the same however a cloud was saved, so that every copy of it makes the same choices.
TIE = 1.3e-3
GOLDEN = 0.618  # mixes two lengths, so that no two different pairs of a lattice give one sum
_NEIGHBOURS = 8  # whose distances tell tied points apart

# Rounding leaves repeated lengths this close. Among the 64 loneliest points of a random cloud it
# happens to one or two; a mirror does it to half of them.
_REPEAT, _LONELIEST, _REPEATED_SHARE = 3e-5, 64, 0.25


def has_ties(geometry: Geometry) -> bool:
    """Whether surroundings repeat beyond chance, as in a lattice or a symmetric shape."""
    table = geometry.nearest(4)[0]
    if not table[:, 1].all():  # copies repeat everything
        table = geometry.subset(np.unique(geometry.first_copies())).nearest(4)[0]
    sums = np.sort(np.where(table < np.inf, table, 0).sum(axis=1))[-_LONELIEST:]
    return bool((np.diff(sums) <= _REPEAT * sums[1:]).sum() > _REPEATED_SHARE * len(sums))


def leading(table: Array, slack: float) -> Array:
    """The rows that are greatest in the first column, then in the next, up to `slack`."""
    rows = np.arange(len(table))
    while len(rows) > 1 and (differs := np.ptp(table, axis=0) > slack).any():
        values = table[:, differs.argmax()]
        kept = values.max() - values <= slack
        rows, table = rows[kept], table[kept]
    return rows


def distinguished(geometry: Geometry, candidates: Array, marks: Array) -> int:
    """One of some tied points, by how the whole cloud looks from each.

    `marks` is a length for each point that tells what was chosen before. Candidates that nothing
    tells apart are images of each other under a symmetry, so any will do.
    """
    if len(candidates) * geometry.n_points > BLOCK:  # the nearest neighbours must decide most of it
        table = finite(geometry.nearest(_NEIGHBOURS + 1)[0][candidates])
        candidates = candidates[leading(table, TIE * np.median(table[:, -1]))]
        candidates = candidates[: max(BLOCK // geometry.n_points, 48)]  # a cube's symmetries
    if len(candidates) > 1:
        table = finite(geometry.distances(candidates))
        nearby = min(_NEIGHBOURS, geometry.n_points - 1)
        slack = TIE * np.median(np.partition(table, nearby)[:, nearby])
        candidates = candidates[leading(np.sort(table + GOLDEN * marks), slack)]
    return int(candidates[marks[candidates].argmax()])


def finite(distances: Array) -> Array:
    """So that points that are never joined tie, instead of giving NaN."""
    return np.minimum(distances, 1e300)
