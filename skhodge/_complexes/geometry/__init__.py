"""Where the points are: one interface, `Geometry`, and a class for each kind of cloud."""

from scipy.sparse import issparse

from ..._input.cloud import Cloud
from ..._types import Array, Metric
from .base import SLACK, Geometry, WitnessBlock
from .coordinates import Coordinates
from .distances import Distances, Relation, SparseDistances
from .metrics import NORM_ORDERS, OtherMetric
from .torus import Torus
from .vacuum import without_vacuum

__all__ = [
    "SLACK",
    "Coordinates",
    "Distances",
    "Geometry",
    "Relation",
    "Torus",
    "WitnessBlock",
    "geometry_of",
    "without_vacuum",
]


def geometry_of(
    cloud: Cloud, metric: Metric, unit: float = 1.0, measure: Array | None = None
) -> Geometry:
    geometry: Geometry
    if cloud.cell is not None:
        if metric != "euclidean":
            raise ValueError(f"a periodic cloud needs metric='euclidean'; got {metric!r}.")
        geometry = Torus(cloud, unit)
    elif metric == "precomputed":
        is_sparse = issparse(cloud.points) or issparse(cloud.witnesses)
        geometry = (SparseDistances if is_sparse else Distances)(cloud, unit)
    elif isinstance(metric, str) and metric in NORM_ORDERS:
        geometry = Coordinates(cloud, unit, metric)
    else:
        geometry = OtherMetric(cloud, unit, metric)
    geometry.measure = measure
    return geometry
