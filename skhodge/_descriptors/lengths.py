"""The lengths that matter in one cloud."""

import math
from typing import NamedTuple

import numpy as np

from .._complexes.geometry import Geometry, Torus
from .._types import Array
from .crowding import GRAPH_POINTS

NEIGHBOURS, TOO_MANY = 12, 24
_WIDE_QUANTILE = 0.9
_FEW_COPIES = 3  # of one point; more would make up much of its twelve neighbours


class Spacing(NamedTuple):
    """Medians over the points of a cloud."""

    near: float  # to the nearest distinct neighbour
    local: float  # to the 12th neighbour, or the farthest
    crowded: float  # to the 24th; infinite in a smaller cloud
    wide: float  # the 90th percentile of all distances; `local` where that is not measured


def median(values: Array) -> float:
    """Of the finite values, or 0; at a fraction of `np.median`'s cost on a few."""
    ordered = np.sort(values)
    count = int(ordered.searchsorted(np.inf))
    return float(ordered[count // 2] + ordered[(count - 1) // 2]) / 2 if count else 0.0


def spacing_of(geometry: Geometry, *, wide: bool = False, distinct: bool = True) -> Spacing:
    """`distinct` leaves copies out, if some point has many."""
    n, is_periodic = geometry.n_points, isinstance(geometry, Torus)
    if n < 2 - is_periodic:
        return Spacing(0, 0, math.inf, 0)
    # Among a few points, the distances themselves show whether it is worth looking for copies.
    table = geometry.nearest(TOO_MANY + 1)[0] if n <= TOO_MANY else None
    has_none = table is not None and table[:, 1].min() > 1e-5 * table[:, min(n - 1, TOO_MANY)].max()
    first = np.arange(n) if has_none else geometry.first_copies()
    nearest = None
    if not has_none and (first != np.arange(n)).any():
        kept, which, copies = np.unique(first, return_inverse=True, return_counts=True)
        table, indices = geometry.subset(kept).nearest(TOO_MANY + 1)
        if distinct and copies.max() > _FEW_COPIES:
            geometry = geometry.subset(kept)
        else:  # each neighbour counts as often as it occurs
            nearest, seen = table[which, 1], copies[indices].cumsum(axis=1)
            columns = (seen[:, :, None] <= np.arange(TOO_MANY + 1)).sum(axis=1)
            table = np.take_along_axis(table, columns, axis=1)[which]
    elif table is None:
        table = geometry.nearest(TOO_MANY + 1)[0]
    near = median(table[:, 1] if nearest is None else nearest)
    twelve = table[:, : NEIGHBOURS + 1]
    local = max(median(np.where(twelve < np.inf, twelve, 0).max(axis=1)), near)
    crowded = median(table[:, TOO_MANY]) or math.inf
    if not (wide and near) or is_periodic or geometry.n_points > GRAPH_POINTS:
        return Spacing(near, local, crowded, local)
    lengths = geometry.all_lengths()
    position = (math.ceil(_WIDE_QUANTILE * (2 * len(lengths))) - 1) // 2
    return Spacing(
        near, local, crowded, max(float(np.partition(lengths, position)[position]), local)
    )
