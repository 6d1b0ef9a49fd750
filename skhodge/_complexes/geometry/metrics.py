"""Points with coordinates under a metric that is not a norm: SciPy's others, or the user's."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ..._input.cloud import Cloud
from ..._input.distances import asymmetry
from ..._types import Array, Metric
from .base import Geometry, Rows

NORM_ORDERS = {"euclidean": 2, "minkowski": 2, "cityblock": 1, "chebyshev": np.inf}
_ROUNDING = 1e-7  # how far under 0 a computed distance may fall, as 1 − cosine does


class OtherMetric(Geometry):
    has_coordinates = True
    kept_entries = 2**24  # each entry may be a call of a Python function

    def __init__(self, cloud: Cloud, unit: float, metric: Metric) -> None:
        super().__init__(cloud, unit)
        self.metric = metric

    def rebuilt(self, cloud: Cloud, unit: float) -> Geometry:
        other = OtherMetric(cloud, unit, self.metric)
        other._options = self._options
        return other

    def subset(self, chosen: Array) -> Geometry:
        return self._with_distances(super().subset(chosen), chosen, 1.0)

    def in_unit(self, unit: float) -> Geometry:
        return self._with_distances(super().in_unit(unit), slice(None), unit)

    def measure_block(self, rows: Rows, columns: Rows, to_witnesses: bool) -> Array:
        sources = self.cloud.points[rows]
        ends = (self.cloud.witnesses if to_witnesses else self.cloud.points)[columns]
        if not len(sources) or not len(ends):
            return np.zeros((len(sources), len(ends)))
        block = self._between(sources, ends)
        if not to_witnesses:  # cosine and its kin leave rounding error or NaN on the diagonal
            ids = np.arange(self.n_points)
            _, here, there = np.intersect1d(ids[rows], ids[columns], return_indices=True)
            block[here, there] = 0
        if not (np.isfinite(block) & (block >= -_ROUNDING * min(block.max(), 1))).all():
            raise ValueError(
                f"metric={self.metric!r} gives a distance that is NaN, infinite or negative."
            )
        if callable(self.metric) and not to_witnesses:
            square = block[np.ix_(here, there)]
            if pair := asymmetry(square, square.T):
                raise ValueError(
                    f"metric={self.metric!r} is not symmetric: it gives {pair[0]:g} one way and "
                    f"{pair[1]:g} the other."
                )
        return np.maximum(block, 0) / self.unit

    def _between(self, sources: Array, ends: Array) -> Array:
        metric = self.metric
        if callable(metric):  # SciPy would swap a function for its own metric of the same name
            return cdist(sources, ends, lambda first, second: metric(first, second))
        if metric == "haversine":
            return _great_circles(sources, ends)
        return cdist(sources, ends, metric, **self._options)

    def _with_distances(self, other: Geometry, chosen: Rows, unit: float) -> Geometry:
        if "_kept_distances" in vars(self):
            rows = self._kept_distances[chosen] / unit
            other._kept_distances = rows[:, chosen]
            if self.own_witnesses:
                other._kept_witness_distances = rows
        return other

    @cached_property
    def _options(self) -> dict[str, Any]:
        """SciPy would estimate these from each call's arguments, so anew for every block."""
        if self.metric not in ("seuclidean", "se", "s", "mahalanobis", "mahal", "mah"):
            return {}
        points, dim = self.cloud.points, self.cloud.points.shape[1]
        covariance = np.cov(points.T).reshape(dim, dim) if self.n_points > 1 else np.eye(dim)
        if str(self.metric).startswith("s"):
            return {"V": covariance.diagonal().copy()}
        if np.linalg.matrix_rank(covariance) < dim:
            raise ValueError("metric='mahalanobis' needs points that span every coordinate.")
        return {"VI": np.linalg.inv(covariance)}


def _great_circles(sources: Array, ends: Array) -> Array:
    """Angles on the unit sphere, from the chords between the points."""
    if sources.shape[1] != 2 or max(abs(sources[:, 0]).max(), abs(ends[:, 0]).max()) > 1.5708:
        raise ValueError(
            "metric='haversine' needs two columns, latitude and longitude, in radians; see "
            "np.radians."
        )
    first, second = (
        np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        for lat, lon in (sources.T, ends.T)
    )
    return 2 * np.arcsin(np.minimum(cdist(first, second) / 2, 1))
