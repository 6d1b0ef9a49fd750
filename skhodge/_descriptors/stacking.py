"""Spectral features of many small clouds at once, laid side by side as one complex."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._complexes.geometry import Geometry
from .._complexes.geometry.stack import Stack
from .._input.cloud import Cloud
from .._spectra.precision import blaming
from .._spectra.solvers.interface import SpectrumList
from .._spectra.solvers.stacks import Members
from .._tasks import Spread, in_turn
from .._types import Array
from .spectral import SpectralRecipe

_STACKED_POINTS = 128  # beyond, the solvers take nearly all the time anyway
_STACKED_EDGES = 2000  # a cloud with no more is not crowded, and has under 45,000 triangles
_STACKED_WITNESSES = 256


class StackingRecipe(SpectralRecipe):
    def compute(self, cloud: Cloud, spread: Spread = in_turn) -> Array:
        if self.stack_key(cloud) is None:
            return super().compute(cloud, spread)
        return self.compute_stack([cloud])[0]  # alone too, so that no bit depends on the batch

    def stack_key(self, cloud: Cloud) -> Hashable | None:
        n, witnesses = cloud.size, cloud.witnesses
        if not 0 < n <= self._most_stacked or cloud.cell is not None:
            return None
        if witnesses is not None and max(witnesses.shape) > _STACKED_WITNESSES:
            return None
        # Coordinates of an extreme size are rescaled, each cloud by a factor of its own.
        if self.metric != "precomputed" and not cloud.is_of_ordinary_size:
            return None
        return cloud.points.shape, None if witnesses is None else witnesses.shape

    def compute_stack(self, clouds: list[Cloud]) -> list[Array]:
        geometries = [self.geometry(cloud) for cloud in clouds]
        light = [geometry for geometry in geometries if self._is_light(geometry)]
        rows = dict(zip(light, self._stacked_rows(Stack(light)), strict=True)) if light else {}
        return [rows[each] if each in rows else self.row(each) for each in geometries]

    def _is_light(self, geometry: Geometry) -> bool:
        if self.is_always_light(geometry.n_points) or self.top_dim < 2:
            return True
        close = np.count_nonzero(geometry.distances() <= geometry.radius(self.reach[2]))
        return bool(close - geometry.n_points <= 2 * _STACKED_EDGES)

    def _stacked_rows(self, stack: Stack) -> Array:
        count = len(stack.members)
        unlimited = replace(self.construction, max_simplices=2**62)
        members = Members(unlimited.build(stack, self.reach), stack)
        request = self.selection.request(self.solver)
        solved = SpectrumList.of([])
        places: dict[tuple[int, float], Array] = {}
        for dim, scales, block in self._weighted_maps(members.filtration):
            with blaming(self.star):
                spectra, among = members.solve(dim, scales, block, request)
            among += len(solved.counts) * (among >= 0)
            places |= {(dim, eps): column for eps, column in zip(scales, among.T, strict=True)}
            solved = solved.followed_by(spectra)
        parts = self._parts_by_cell(places, np.full(count, -1)).transpose(2, 0, 1)
        betti = np.hstack([members.betti(k, scales) for k, scales in self.scales.items()])
        table = self.selection.describe(betti.ravel(), solved, parts.reshape(-1, 2))
        return table.reshape(count, -1)

    @cached_property
    def _most_stacked(self) -> int:
        if self.has_user_code or self.construction.complex_type != "rips":
            return 0
        if self.selection.wants_diagonals or self.solver == "sparse":
            return 0
        edges_decide = self.top_dim <= 2 and self.construction.max_simplices >= 60_000
        if edges_decide and not any(
            limit.may_bind(_STACKED_POINTS) and limit.edges < _STACKED_EDGES
            for limit in self.limits.values()
        ):
            return _STACKED_POINTS
        return self._always_light
