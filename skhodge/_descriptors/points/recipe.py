"""The raw features of each point of one cloud."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._complexes.geometry import geometry_of
from ..._complexes.snapshot import Snapshot
from ..._input.cloud import Cloud
from ..._limits import DEFAULT_MAX_SIMPLICES
from ..._tasks import Spread, in_turn
from ..._types import Array
from ..recipe import Recipe
from . import edges, vertices
from .listed import listed_columns, vertex_rows
from .shape import columns as shape
from .surroundings import Surroundings

POINT_BLOCKS = ("local", "shape")
# Gaussian widths: how many, the first over the lowest scale, and the last over the top one. The
# widest that starts at a point has faded by the cut-off.
_CONTACTS, _LEGS, _BASES = (8, 0.35, 0.5), (3, 0.5, 0.45), (4, 0.6, 1.0)
_WITNESS_EXPONENT = 25  # a witness beyond adds under 1e-10


@dataclass(frozen=True)
class PointRecipe(Recipe):
    scales: tuple[float, ...]
    degrees: tuple[int, ...]
    types: tuple[str, ...] = ()  # a point of any other type counts as none
    corner_types: tuple[str, ...] = ()  # those that triangles tell apart; the others are one kind
    blocks: tuple[str, ...] = ("local",)
    complex_unit: float | None = None  # the length that counts as 1, if the samples are complexes

    def feature_names(self) -> list[str]:
        names = [f"is_{name}" for name in self.types]
        for block in self.blocks:
            names += (
                self._local_names() if block == "local" else [f"shape_{n}" for n in shape.NAMES]
            )
        return names

    def compute(self, cloud: Cloud, spread: Spread = in_turn) -> Array:
        if not cloud.size:
            return np.empty((0, len(self.feature_names())))
        sources = np.ones((cloud.size, 1))
        if self.types and cloud.types is not None:
            sources = (cloud.types[:, None] == np.array(self.types)).astype(float)
        parts = [sources] if self.types else []
        for block in self.blocks:
            if block == "shape":
                parts.append(shape.shape_columns(cloud, self.star))
            elif self.complex_unit is None:
                parts += self._local(cloud, sources, spread)
            else:
                parts += self._listed(cloud, self.complex_unit)
        return np.hstack(parts)

    def _local_names(self) -> list[str]:
        types, names = list(self.types) or ["all"], []
        for degree in self.degrees:
            columns = edges.NAMES if degree else vertices.heat_names(types)
            names += [
                f"L{degree}_eps{k}_{name}" for k in range(len(self.scales)) for name in columns
            ]
            if not degree and self.complex_unit is None:
                names += vertices.contact_names(types, _CONTACTS[0])
                names += vertices.triangle_names(self._kinds, _LEGS[0], _BASES[0])
        return names

    def _local(self, cloud: Cloud, sources: Array, spread: Spread) -> list[Array]:
        if cloud.cell is not None and self.star.rule == "diffusion":
            raise ValueError(
                "star='diffusion' evens out the density over a whole cloud, so a crystal's point "
                "features would depend on its cell. Take a local star, such as 'soft_witness'."
            )
        geometry, top, parts = geometry_of(cloud, self.metric), max(self.scales), []
        for degree in self.degrees:
            if degree:
                roomy = geometry.with_room(2 * self._witness_reach * top, DEFAULT_MAX_SIMPLICES)
                tasks = [(roomy, scale, self.star, self.form) for scale in self.scales]
                parts += [values[: cloud.size] for values in spread(edges.describe, tasks)]
                continue
            around = Surroundings.of(geometry, vertices.CUTOFF * top, self._witness_reach * top)
            parts += spread(
                vertices.heat, [(around, s, self.star, self.form, sources) for s in self.scales]
            )
            parts.append(vertices.contacts(around, self._widths(*_CONTACTS), sources))
            legs, bases = self._widths(*_LEGS), self._widths(*_BASES)
            parts.append(vertices.triangles(around, legs, bases, sources @ self._kind_of_type))
        return parts

    def _listed(self, cloud: Cloud, unit: float) -> list[Array]:
        filtration = cloud.complex.in_unit(unit, 2)
        rows = vertex_rows(cloud)
        return [
            listed_columns(
                Snapshot(filtration, cut / unit), degree, self.star, self.form, cloud.size
            )[rows]
            for degree in self.degrees
            for cut in self.scales
        ]

    def _widths(self, count: int, first: float, last: float) -> Array:
        return np.geomspace(first * min(self.scales), last * max(self.scales), count)

    @cached_property
    def _kinds(self) -> list[str]:
        has_others = len(self.corner_types) < len(self.types)
        return [*self.corner_types, *["other"] * has_others] or ["all"]

    @cached_property
    def _kind_of_type(self) -> Array:
        kinds = [
            self._kinds.index(name) if name in self.corner_types else -1 for name in self.types
        ]
        return np.eye(len(self._kinds))[kinds or [0]]

    @cached_property
    def _witness_reach(self) -> float:
        """In scales."""
        t = vertices.CUTOFF**2 if isinstance(self.star.t, str) else self.star.t
        is_soft = self.star.rule == "soft_witness" or callable(self.star.rule)
        return max(math.sqrt(_WITNESS_EXPONENT * t) * is_soft, 2.0)
