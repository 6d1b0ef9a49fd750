"""Farthest points with no slack: right for a cloud without ties, and what stored models mean."""

import numpy as np

from ..._types import Array
from ..geometry import Geometry
from .gaps import Gaps

# Distances to the first few points tilt the gaps by far more than float64 rounds them, and by far
# less than gaps that truly differ. Ties among those first points still go by the row.
_TILTS = np.array([1.0, 0.618, 0.377, 0.233]) * 1e-7


def strictly_farthest(
    geometry: Geometry, count: int, spacing: float = 0.0, *, tilted: bool = True
) -> Array:
    """As `farthest_points`. Unless `tilted`, every tie goes by the row."""
    if not geometry.n_points:
        return np.empty(0, np.intp)
    tilts = _TILTS if tilted else _TILTS[:0]
    count = min(count, geometry.n_points)
    gaps = Gaps(geometry)
    least = gaps.least(max(spacing, geometry.resolution) if tilted else spacing)
    chosen = [int(gaps.remoteness().argmax())]
    if gaps.are_compiled(count):
        from ..._kernels.sampling import farthest_first

        return farthest_first(gaps.axes, chosen[0], count, least, tilts.copy())
    tilt, priority = np.ones(geometry.n_points), gaps.values.copy()
    while len(chosen) < count:
        near, lengths = gaps.shorten(chosen[-1], len(chosen))
        if len(chosen) <= len(tilts):
            tilt += tilts[len(chosen) - 1] * lengths / max(lengths.max(), 1e-300)
        priority[near] = gaps.values[near] * tilt[near]
        farthest = int(priority.argmax())
        if gaps.values[farthest] <= least:
            break
        chosen.append(farthest)
    return np.array(chosen)
