"""A complex in the place of a cloud: one sample of a transformer."""

from typing import Any, NamedTuple

import numpy as np

from .._input.cloud import Cloud
from .._types import Array
from .filtration import Filtration
from .given import complex_from_simplices
from .levels import Level
from .mesh import Mesh
from .simplicial import SimplicialComplex, snapshot_of
from .snapshot import Snapshot


class ComplexSample(NamedTuple):
    snapshot: Snapshot

    @property
    def has_births(self) -> bool:
        return self.snapshot.filtration.has_births

    def levels(self, max_dim: int) -> list[Level]:
        return [self.snapshot.level(dim) for dim in range(max_dim + 1)]

    def in_unit(self, unit: float, max_dim: int) -> Filtration:
        """Its simplices up to `max_dim`, with lengths and births divided by `unit`."""
        whole, geometry = self.snapshot.filtration, self.snapshot.geometry
        if geometry.has_lengths:
            geometry = geometry.in_unit(unit)
            geometry.measure = self.snapshot.geometry.measure
        levels = [level._replace(births=level.births / unit) for level in self.levels(max_dim)]
        scaled = type(whole)(geometry, levels, [np.inf] * len(levels), whole.construction)
        scaled.has_births = whole.has_births
        scaled.mesh = whole.mesh and Mesh(geometry, whole.levels)
        return scaled

    def content(self) -> list[Array]:
        """Arrays that tell it from any other."""
        filtration, geometry = self.snapshot.filtration, self.snapshot.geometry
        metric = getattr(geometry, "metric", None)
        kind = filtration.construction.complex_type, self.has_births, self.snapshot.max_dim
        arrays = [np.array(repr((kind, self.snapshot.eps, geometry.unit, type(geometry).__name__)))]
        arrays += [array for level in filtration.levels for array in level[:2]]
        arrays += [np.empty(0) if geometry.measure is None else geometry.measure]
        if callable(metric):  # only its results can stand for a function
            return [*arrays, geometry.distances(), geometry.witness_distances()]
        return [*arrays, np.array(str(metric)), *geometry.cloud.content()]


def is_complex(item: Any) -> bool:
    return isinstance(item, SimplicialComplex) or hasattr(item, "get_simplices")


def cloud_of(complex: Any) -> Cloud:
    """With a row for each point that the simplices can name, and no column if it has no place."""
    complex = complex if isinstance(complex, SimplicialComplex) else complex_from_simplices(complex)
    snapshot, points = snapshot_of(complex), complex.points
    if points is None:
        named = int(snapshot.filtration.levels[0].vertices.max(initial=-1)) + 1
        points = np.empty((max(named, snapshot.geometry.n_points), 0))
    return Cloud(points, complex=ComplexSample(snapshot))
