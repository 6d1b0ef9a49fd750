"""One cloud's raw fingerprint. It is measured in the cloud's own lengths, so it learns nothing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._complexes.filtration import Construction
from ..._complexes.geometry import Geometry, geometry_of
from ..._input.cloud import Cloud
from ..._limits import DEFAULT_MAX_SIMPLICES
from ..._spectra.solve import Spread, in_turn
from ..._types import Array
from ..lengths import spacing_of
from ..recipe import Recipe
from ..spectral import SpectralRecipe
from ..table import DEFAULT_DESCRIPTORS, RELATIVE_TIMES, Selection
from . import distances, intrinsic, persistence
from .sketch import Sketch

BLOCKS = ("spectra", "local", "intrinsic", "persistence", "distances")
_SPECTRAL = {
    "spectra": (*DEFAULT_DESCRIPTORS, "relative_heat", "quantiles"),
    "local": ("local_heat",),
}
_OTHERS = {"intrinsic": intrinsic, "persistence": persistence, "distances": distances}
_N_SCALES = 4


class Group(NamedTuple):
    block: str
    names: list[str]
    spans_decades: bool = False  # its columns are raw spectral values, not yet on a tame scale


@dataclass(frozen=True)
class FingerprintRecipe(Recipe):
    n_landmarks: int
    blocks: tuple[str, ...]

    @cached_property
    def groups(self) -> list[Group]:
        groups = []
        for block in self.blocks:
            if block in _SPECTRAL:
                columns = _selection(block).columns()
                names = [f"L0_eps{k}_{column}" for k in range(_N_SCALES) for column in columns]
                groups.append(Group(block, names, spans_decades=True))
            else:
                groups += [Group(block, names) for names in _OTHERS[block].NAMES.values()]
        return groups

    def essentials(self) -> "FingerprintRecipe":
        return replace(self, star=self.star.essentials())

    def compute(self, cloud: Cloud, spread: Spread = in_turn) -> Array:
        """NaN stands for a value that the cloud does not have."""
        geometry = geometry_of(cloud, self.metric)
        if cloud.cell is not None:  # a supercell wide enough to show the crystal
            geometry = geometry.with_room(4.1 * spacing_of(geometry).local, DEFAULT_MAX_SIMPLICES)
        sketch = Sketch(geometry, self.n_landmarks)
        if len(sketch.order) < 2:
            return np.full(sum(len(group.names) for group in self.groups), np.nan)
        spectral = self._spectral(geometry.subset(sketch.landmarks))
        parts: list[Array] = []
        for block in self.blocks:
            parts += (
                [spectral[block]]
                if block in _SPECTRAL
                else _OTHERS[block].describe(sketch).values()
            )
        return np.concatenate(parts)

    def _spectral(self, landmarks: Geometry) -> dict[str, Array]:
        """Degree 0 on the landmarks, from their first edges to their size."""
        wanted = [block for block in _SPECTRAL if block in self.blocks]
        if not wanted:
            return {}
        near, local, _, wide = spacing_of(landmarks, wide=True)
        unit = local or 1.0
        # The odd factors keep the scales off the distances of a lattice.
        grid = np.geomspace(1.21 * near / unit or 0.5, 1.03 * wide / unit or 1.0, _N_SCALES)
        selection = _selection(*wanted)
        fields = self.star, self.form, self.metric
        recipe = SpectralRecipe(
            *fields, {0: tuple(grid.tolist())}, 1.0, Construction(), 1, selection, "dense"
        )
        geometry = recipe.construction.with_room(landmarks.in_unit(unit), recipe.reach)
        table = recipe.row(geometry).reshape(_N_SCALES, -1)
        parts = np.split(table, [len(_selection(wanted[0]).columns())], axis=1)
        return {block: part.ravel() for block, part in zip(wanted, parts, strict=False)}


def _selection(*blocks: str) -> Selection:
    names = [name for block in blocks for name in _SPECTRAL[block]]
    return Selection.checked(names, 5, (0.1, 1.0, 10.0), RELATIVE_TIMES)
