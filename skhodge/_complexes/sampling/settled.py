"""Farthest points that depend on neither the order, the pose nor the rounding of a cloud."""

import numpy as np

from ..._types import Array
from ..geometry import Geometry
from ..ties import GOLDEN, TIE, distinguished, leading
from .gaps import Gaps

# Candidates that lie together are a point and its near copies, and any will do. Only the first few
# picks look closer: seen from a sentinel, the whole cloud lies together.
_CLOSE_LOOKS = 4


def farthest_points(
    geometry: Geometry, count: int, spacing: float = 0.0, anchors: Array | None = None
) -> Array:
    """Indices of up to `count` points more than `spacing` apart, each the farthest from the rest.

    Copies are never taken. Gaps within `TIE` of the greatest tie. A tie goes to the point that is
    farthest from the first anchor, then from the next. Where the anchors cannot decide, the whole
    cloud does, and the winner is one more anchor. `anchors` has the distances from given ones.
    """
    if not geometry.n_points:
        return np.empty(0, np.intp)
    gaps, chosen = Gaps(geometry), np.empty(min(count, geometry.n_points), np.intp)
    least = gaps.least(max(spacing * (1 + TIE), geometry.resolution))
    anchors = np.empty((0, geometry.n_points)) if anchors is None else anchors / gaps.unit
    marks, taken = gaps.remoteness(), 0
    is_compiled = gaps.are_compiled(len(chosen))
    while taken < len(chosen) and ((greatest := marks.max()) > least or not taken):
        slack = TIE * greatest
        (tied,) = (marks >= max(greatest - slack, least if taken else 0)).nonzero()
        if len(tied) > 1:
            tied = tied[leading(anchors[:, tied].T, slack)]
        newest = int(tied[marks[tied].argmax()] if len(tied) > 1 else tied[0])
        if len(tied) > 1 and (
            len(anchors) < _CLOSE_LOOKS or gaps.distances(newest, tied).max() > slack
        ):
            history = marks + GOLDEN ** np.arange(1.5, len(anchors) + 1) @ anchors
            newest = distinguished(geometry, tied, history * gaps.unit)
            anchors = np.vstack([anchors, gaps.distances(newest)])
        chosen[taken] = newest
        taken, marks = taken + 1, gaps.values
        gaps.shorten(newest, taken)
        if is_compiled:
            from ..._kernels.sampling import take_until_tied

            looks_closely = len(anchors) < _CLOSE_LOOKS
            taken = take_until_tied(
                gaps.axes, marks, anchors, chosen, taken, least, TIE, looks_closely
            )
    return chosen[:taken]
