"""One cloud's raw feature row: complex, weights, spectra and descriptors over the scale grids."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._complexes.filtration import Filtration
from .._complexes.geometry import Geometry
from .._complexes.simplicial import SimplicialComplex
from .._input.cloud import Cloud
from .._spectra.blocks import Block, blaming, weighted_boundary
from .._spectra.solve import NOTHING, Spectrum, require_solvable, solve_prefixes
from .._stars.weights import Star
from .._types import Array, Metric
from .table import Selection


@dataclass(frozen=True)
class Recipe:
    """Everything besides the cloud that a row depends on, already checked."""

    grids: dict[int, tuple[float, ...]]  # by degree, in the data's units
    length_scale: float
    star: Star
    form: str
    complex_type: str
    flag_order: int
    max_dim: int
    metric: Metric
    selection: Selection
    solver: str
    max_simplices: int

    def feature_names(self) -> list[str]:
        columns = self.selection.columns()
        return [
            f"L{degree}_eps{index}_{column}"
            for degree, grid in self.grids.items()
            for index in range(len(grid))
            for column in columns
        ]

    @cached_property
    def scales(self) -> dict[int, list[float]]:
        return {k: [eps / self.length_scale for eps in grid] for k, grid in self.grids.items()}

    @cached_property
    def map_scales(self) -> dict[int, list[float]]:
        """The scales at which the map from each dimension is needed, highest dimension first."""
        needed = {
            dim: sorted({*self.scales.get(dim - 1, ()), *self.scales.get(dim, ())})
            for dim in range(self.max_dim, 0, -1)
        }
        return {dim: scales for dim, scales in needed.items() if scales}

    @cached_property
    def reach(self) -> list[float]:
        """The largest scale at which each dimension is needed."""
        return [
            max(max(scales) for degree, scales in self.scales.items() if degree >= dim - 1)
            for dim in range(self.max_dim + 1)
        ]

    def filtration(self, cloud: Cloud) -> Filtration:
        geometry = Geometry(cloud, self.metric, self.length_scale)
        return Filtration(
            geometry, self.reach, self.complex_type, self.flag_order, self.max_simplices
        )

    def weighted_maps(self, filtration: Filtration) -> Iterator[tuple[int, list[float], Block]]:
        """Each map to solve: its dimension, and the scales that are prefixes of it."""
        if not self.selection.needs_spectrum:
            return
        for dim, scales in self.map_scales.items():
            facets = filtration.levels[dim].facets[: filtration.size(dim, scales[-1])]
            n_rows = len(filtration.levels[dim - 1].births)
            require_solvable(facets, n_rows, self.selection.request(self.solver))
        star, known = self.star, {}
        for dim, scales in self.map_scales.items():
            for group in [[scale] for scale in scales[::-1]] if star.changes_with_eps else [scales]:
                complex = SimplicialComplex(filtration, group[-1])
                if not complex.counts[dim]:
                    continue
                weights = []
                for k in (dim - 1, dim):
                    eps = complex.eps if star.changes_with_eps else self._last_use(k)
                    if (k, eps) not in known:
                        view = complex if eps == complex.eps else SimplicialComplex(filtration, eps)
                        known[k, eps] = star.weights(view, k)
                    weights.append(known[k, eps][: complex.counts[k]])
                yield (
                    dim,
                    group,
                    weighted_boundary(complex, dim, weights[0], weights[1], self.form, star),
                )

    def row(self, filtration: Filtration, maps: Iterator[tuple[int, list[float], Block]]) -> Array:
        request = self.selection.request(self.solver)
        solved: dict[tuple[int, float], Spectrum] = {}
        for dim, scales, block in maps:
            sizes = filtration.sizes(dim, scales).tolist()
            with blaming(self.star):
                spectra = solve_prefixes(block, sizes, request)
            solved.update(
                {(dim, scale): spectra[n] for scale, n in zip(scales, sizes, strict=True)}
            )
        betti = np.concatenate([filtration.betti(k, scales) for k, scales in self.scales.items()])
        parts = [
            (solved.get((degree, scale), NOTHING), solved.get((degree + 1, scale), NOTHING))
            for degree, scales in self.scales.items()
            for scale in scales
        ]
        return self.selection.describe(betti, parts).ravel()

    def compute(self, cloud: Cloud) -> Array:
        filtration = self.filtration(cloud)
        return self.row(filtration, self.weighted_maps(filtration))

    def _last_use(self, dim: int) -> float:
        return max(self.map_scales[k][-1] for k in (dim, dim + 1) if k in self.map_scales)
