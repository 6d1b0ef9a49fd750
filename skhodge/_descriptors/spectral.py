"""One cloud's raw feature row: complex, weights, spectra and descriptors over the scale grids."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._complexes.filtration import Construction, Filtration
from .._complexes.geometry import Geometry, geometry_of
from .._complexes.geometry.stack import Stack
from .._complexes.snapshot import Snapshot
from .._input.cloud import Cloud
from .._input.rounding import EXACT
from .._spectra.functions.heat import heat_diagonal, mean_eigenvalue
from .._spectra.operators.boundary import Block, weighted_boundary
from .._spectra.precision import blaming
from .._spectra.solvers.interface import Spectrum, SpectrumList
from .._spectra.solvers.scales import solve_maps
from .._spectra.solvers.solve import require_solvable
from .._tasks import Spread, in_turn
from .._types import Array
from .crowding import Limit, takes_minutes
from .recipe import Recipe
from .table import Selection

# A map to solve: its dimension, and the scales that are prefixes of it.
Map = tuple[int, list[float], Block]
Prepared = tuple["SpectralRecipe", Filtration, Iterable[Map]]


@dataclass(frozen=True)
class SpectralRecipe(Recipe):
    grids: dict[int, tuple[float, ...]]  # by degree, in the data's units
    length_scale: float
    construction: Construction
    max_dim: int
    selection: Selection
    solver: str = "auto"
    max_neighbors: float | str | None = None
    thinned_degrees: tuple[int, ...] = ()  # those in which `max_neighbors` acts
    is_automatic: bool = False  # then no scale is meant to tie with a distance
    settles_ties: bool = True  # False for a model stored when some ties went by the row

    def feature_names(self) -> list[str]:
        columns = self.selection.columns()
        return [
            f"L{degree}_eps{index}_{column}"
            for degree, grid in self.grids.items()
            for index in range(len(grid))
            for column in columns
        ]

    def essentials(self) -> "SpectralRecipe":
        is_plain = self.star.rule == "identity"
        return replace(
            self,
            star=self.star.essentials(),
            form="chain" if is_plain else self.form,
            length_scale=1.0 if is_plain else self.length_scale,
            construction=self.construction.essentials(),
            max_dim=self.max_dim if callable(self.star.rule) else self.top_dim,
        )

    @cached_property
    def scales(self) -> dict[int, list[float]]:
        return {k: [eps / self.length_scale for eps in grid] for k, grid in self.grids.items()}

    @cached_property
    def top_dim(self) -> int:
        """The highest dimension that a Laplacian needs. A star may look on up to `max_dim`."""
        return min(self.max_dim, max(self.grids) + 1)

    @cached_property
    def map_scales(self) -> dict[int, list[float]]:
        """The scales at which the map from each dimension is needed, highest dimension first."""
        needed = {
            dim: sorted({*self.scales.get(dim - 1, ()), *self.scales.get(dim, ())})
            for dim in range(self.top_dim, 0, -1)
        }
        return {dim: scales for dim, scales in needed.items() if scales}

    @cached_property
    def reach(self) -> list[float]:
        """The largest scale at which each dimension is needed."""
        return [
            max(max(scales) for degree, scales in self.scales.items() if degree >= dim - 1)
            for dim in range(self.top_dim + 1)
        ]

    @cached_property
    def limits(self) -> dict[int, Limit]:
        if self.max_neighbors is None:
            return {}
        return {
            degree: Limit.of(self.max_neighbors, dim, max(self.scales[degree]))
            for degree, dim in self._costly_degrees.items()
            if degree in self.thinned_degrees
        }

    def geometry(self, cloud: Cloud) -> Geometry:
        if self.is_automatic and self.construction.complex_type != "alpha":
            cloud = replace(cloud, precision=EXACT)
        geometry = geometry_of(cloud, self.metric, self.length_scale)
        return geometry if cloud.cell is None else self.construction.with_room(geometry, self.reach)

    def crowded_degrees(self, geometry: Geometry) -> list[int]:
        return [
            k for k, limit in self.limits.items() if limit.is_passed(geometry, self.construction)
        ]

    def neighbours_if_slow(self, geometry: Geometry) -> float | None:
        """In a degree that is never thinned."""
        for degree, dim in self._costly_degrees.items():
            scale = max(self.scales[degree])
            if degree not in self.limits and (
                neighbours := takes_minutes(geometry, self.construction, dim, scale)
            ):
                return neighbours
        return None

    def parts(self, geometry: Geometry) -> Iterator[tuple["SpectralRecipe", Geometry]]:
        """The degrees that see the whole cloud, then each crowded one with its thinned cloud."""
        crowded = self.crowded_degrees(geometry)
        if whole := {k: grid for k, grid in self.grids.items() if k not in crowded}:
            yield replace(self, grids=whole) if crowded else self, geometry
        for degree in crowded:
            thinned = self.limits[degree].thinned(geometry, self.construction, self.settles_ties)
            yield replace(self, grids={degree: self.grids[degree]}), thinned

    def filtration(self, geometry: Geometry) -> Filtration:
        return self.construction.build(geometry, self.reach)

    def compute(self, cloud: Cloud, spread: Spread = in_turn) -> Array:
        return self.row(self.geometry(cloud), spread)

    def row(self, geometry: Geometry, spread: Spread = in_turn) -> Array:
        return self._joined(self._prepared(geometry), spread)

    def after_user_code(self, cloud: Cloud) -> tuple[list[Array], Callable[[], Array]]:
        content, prepared = [], []
        for recipe, filtration, lazy_maps in self._prepared(self.geometry(cloud)):
            maps = list(lazy_maps)
            content += [np.array(list(recipe.grids))]
            content += [array for level in filtration.levels for array in level]
            content += [filtration.sizes(k, s) for k, s in recipe.scales.items()]
            content += [filtration.sizes(k + 1, s) for k, s in recipe.scales.items()]
            content += [block.entries for _, _, block in maps]
            prepared.append((recipe, filtration, maps))
        return content, lambda: self._joined(prepared, in_turn)

    def is_always_light(self, n_points: int) -> bool:
        """Whether even its complete complex is small, and not crowded."""
        return n_points <= self._always_light

    def _prepared(self, geometry: Geometry) -> Iterator[Prepared]:
        for recipe, part in self.parts(geometry):
            filtration = recipe.filtration(part)
            yield recipe, filtration, recipe._weighted_maps(filtration)

    def _joined(self, prepared: Iterable[Prepared], spread: Spread) -> Array:
        rows: dict[int, Array] = {}
        for recipe, filtration, maps in prepared:
            rows |= recipe._rows(filtration, maps, spread)
        return np.concatenate([rows[degree] for degree in self.grids])

    @cached_property
    def _cells(self) -> list[tuple[int, float]]:
        """The degree and scale of each Laplacian, in the order of the columns."""
        return [(degree, scale) for degree, scales in self.scales.items() for scale in scales]

    def _parts_by_cell(self, places: dict[tuple[int, float], Any], missing: Any) -> Array:
        """The places of the two maps of each Laplacian."""
        return np.array(
            [[places.get((dim, eps), missing) for dim in (k, k + 1)] for k, eps in self._cells]
        )

    @cached_property
    def _costly_degrees(self) -> dict[int, int]:
        """Those whose cost crowding can raise, each with the top dimension of its Laplacian."""
        if not (self.selection.needs_spectrum and self.construction.kind.can_crowd):
            return {}
        return {k: min(k + 1, self.max_dim) for k in self.grids if k <= self.max_dim > 0}

    @cached_property
    def _always_light(self) -> int:
        most = min(self.construction.max_simplices, 20_000)
        return max(
            n
            for n in range(49)
            if sum(math.comb(n, k + 1) for k in range(self.top_dim + 1)) <= most
            and not any(limit.may_bind(n) for limit in self.limits.values())
        )

    def _weighted_maps(self, filtration: Filtration) -> Iterator[Map]:
        if not self.selection.needs_spectrum:
            return
        for dim, scales in (
            () if isinstance(filtration.geometry, Stack) else self.map_scales.items()
        ):
            facets = filtration.levels[dim].facets[: filtration.sizes(dim, scales)[-1]]
            n_rows = len(filtration.levels[dim - 1].births)
            require_solvable(facets, n_rows, self.selection.request(self.solver))
        star, known = self.star, {}
        views: dict[float, Snapshot] = {}

        def view(eps: float) -> Snapshot:
            if eps not in views:
                views[eps] = Snapshot(filtration, eps, self.max_dim)
            return views[eps]

        for dim, scales in self.map_scales.items():
            for group in [[scale] for scale in scales[::-1]] if star.changes_with_eps else [scales]:
                complex = view(group[-1])
                if not complex.count(dim):
                    continue
                weights = []
                for k in (dim - 1, dim):
                    eps = complex.eps if star.changes_with_eps else self._last_use(k)
                    if (k, eps) not in known:
                        known[k, eps] = star.weights(view(eps), k)
                    weights.append(known[k, eps][: complex.count(k)])
                below, above = weights
                yield dim, group, weighted_boundary(complex, dim, below, above, self.form, star)

    def _rows(
        self, filtration: Filtration, maps: Iterable[Map], spread: Spread
    ) -> dict[int, Array]:
        """The columns of each degree."""
        selection = self.selection
        solved: dict[tuple[int, float], Spectrum] = {}
        diagonals: dict[tuple[int, float], Array] = {}
        with blaming(self.star):
            if selection.wants_diagonals:  # first, since this is what a large block is refused for
                maps = list(maps)
                diagonals = self._diagonals(filtration, maps, spread)
            if selection.needs_eigenvalues:
                solved = self._spectra(filtration, maps, spread)
        betti = np.concatenate([filtration.betti(k, scales) for k, scales in self.scales.items()])
        table = selection.describe(
            betti,
            SpectrumList.of(list(solved.values())),
            self._parts_by_cell({key: place for place, key in enumerate(solved)}, -1),
            [diagonals[cell] for cell in self._cells if diagonals],
        )
        ends = np.cumsum([len(grid) for grid in self.grids.values()])
        return {k: rows.ravel() for k, rows in zip(self.grids, np.split(table, ends), strict=False)}

    def _spectra(
        self, filtration: Filtration, maps: Iterable[Map], spread: Spread
    ) -> dict[tuple[int, float], Spectrum]:
        """Of the map from each dimension, at each scale."""
        wanted = []

        def with_sizes() -> Iterator[tuple[Block, list[int]]]:
            for dim, scales, block in maps:
                sizes = filtration.sizes(dim, scales).tolist()
                wanted.append({(dim, eps): size for eps, size in zip(scales, sizes, strict=True)})
                yield block, sizes

        solved = solve_maps(with_sizes(), self.selection.request(self.solver), spread)
        return {
            cell: spectra[size]
            for sizes, spectra in zip(wanted, solved, strict=True)
            for cell, size in sizes.items()
        }

    def _diagonals(
        self, filtration: Filtration, maps: list[Map], spread: Spread
    ) -> dict[tuple[int, float], Array]:
        """The heat that each simplex keeps, for each degree and scale."""
        blocks = {}
        for dim, scales, block in maps:
            shapes = zip(
                filtration.sizes(dim - 1, scales), filtration.sizes(dim, scales), strict=True
            )
            for scale, (n_rows, n_columns) in zip(scales, shapes, strict=True):
                blocks[dim, scale] = block.part(slice(n_rows), slice(n_columns))
        cells, tasks = sorted(set(self._cells), reverse=True), []
        for degree, scale in cells:
            down, up = blocks.get((degree, scale)), blocks.get((degree + 1, scale))
            times = np.array(self.selection.relative_times) / mean_eigenvalue([down, up])
            size = filtration.sizes(degree, [scale])[0]
            tasks.append((down, up, size, times, self.solver == "dense"))
        return dict(zip(cells, spread(heat_diagonal, tasks), strict=True))

    def _last_use(self, dim: int) -> float:
        return max(self.map_scales[k][-1] for k in (dim, dim + 1) if k in self.map_scales)
