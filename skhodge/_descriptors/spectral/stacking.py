"""Spectral features of many small clouds at once, laid side by side as one complex."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..._complexes.geometry.base import Geometry
from ..._complexes.geometry.stack import Stack
from ..._input.cloud import Cloud
from ..._spectra.precision import blaming
from ..._spectra.solvers.interface import SpectrumList
from ..._spectra.solvers.stacks import Members
from ..._types import Array
from .settings import SpectralSettings
from .stages import Key, places_of_maps, scaled_geometry, spectral_row, weighted_maps

_STACKED_POINTS = 128  # beyond, the solvers take nearly all the time anyway
_STACKED_EDGES = 2000  # a cloud with no more is not crowded
_STACKED_SIMPLICES = 60_000  # and has fewer than these, up to triangles
_STACKED_WITNESSES = 256  # a stack holds every distance to them


def most_stacked_points(settings: SpectralSettings) -> int:
    if settings.has_user_code or settings.construction.complex_type != "rips":
        return 0
    if settings.star.converges or settings.selection.wants_diagonals or settings.solver == "sparse":
        return 0
    has_room = settings.top_dim <= 2 and settings.construction.max_simplices >= _STACKED_SIMPLICES
    may_be_thinned = any(
        limit.may_bind(_STACKED_POINTS) and limit.edges < _STACKED_EDGES
        for limit in settings.limits.values()
    )
    return _STACKED_POINTS if has_room and not may_be_thinned else settings.light_points


def stack_key(settings: SpectralSettings, cloud: Cloud, most_points: int) -> Hashable | None:
    witnesses = cloud.witnesses
    if not 0 < cloud.size <= most_points or cloud.cell is not None or cloud.complex is not None:
        return None
    if witnesses is not None and max(witnesses.shape) > _STACKED_WITNESSES:
        return None
    # Coordinates of an extreme size are rescaled, each cloud by a factor of its own.
    if settings.metric != "precomputed" and not cloud.is_of_ordinary_size:
        return None
    return cloud.points.shape, None if witnesses is None else witnesses.shape


def stacked_rows(settings: SpectralSettings, clouds: list[Cloud]) -> list[Array]:
    """Of clouds with one `stack_key`. Those with too many edges go alone after all."""
    geometries = [scaled_geometry(settings, cloud) for cloud in clouds]
    light = [geometry for geometry in geometries if _is_light(settings, geometry)]
    rows = dict(zip(light, _rows(settings, Stack(light)), strict=True)) if light else {}
    return [rows[each] if each in rows else spectral_row(settings, each) for each in geometries]


def _is_light(settings: SpectralSettings, geometry: Geometry) -> bool:
    if geometry.n_points <= settings.light_points or settings.top_dim < 2:
        return True
    close = np.count_nonzero(geometry.distances() <= geometry.radius(settings.reach[2]))
    return bool(close - geometry.n_points <= 2 * _STACKED_EDGES)


def _rows(settings: SpectralSettings, stack: Stack) -> Array:
    count = len(stack.members)
    unlimited = replace(settings.construction, max_simplices=2**62)
    members = Members(unlimited.build(stack, settings.reach), stack)
    request = settings.selection.request(settings.solver)
    solved = SpectrumList.of([])
    places: dict[Key, Array] = {}
    for dim, scales, block in weighted_maps(settings, members.filtration):
        with blaming(settings.star):
            spectra, among = members.solve(dim, scales, block, request)
        among += len(solved.counts) * (among >= 0)
        places |= {(dim, eps): column for eps, column in zip(scales, among.T, strict=True)}
        solved = solved.followed_by(spectra)
    by_cloud = places_of_maps(settings, places, np.full(count, -1)).transpose(2, 0, 1)
    betti = np.hstack([members.betti(k, scales) for k, scales in settings.scales.items()])
    table = settings.selection.describe(betti.ravel(), solved, by_cloud.reshape(-1, 2))
    return table.reshape(count, -1)
