"""Listing simplices one dimension at a time, each dimension sorted by birth."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import order_of_integers, row_max, stable_order
from .._limits import require_simplices
from .._types import Array
from .geometry import Geometry
from .witnesses import dowker_births, witnessed_pairs

_CANDIDATES = 2**19  # examined at a time


class Level(NamedTuple):
    """The simplices of one dimension. Every smaller scale is a prefix."""

    vertices: Array  # ascending point indices, one row a simplex
    births: Array
    facets: Array  # column i: position in the level below of the face without vertex i


def vertex_level(points: Array) -> Level:
    """These points, there from the start."""
    return Level(points[:, None], np.zeros(len(points)), points[:, None][:, :0])


def empty_level(dim: int) -> Level:
    vertices = np.empty((0, dim + 1), np.intp)
    return Level(vertices, np.empty(0), vertices if dim else vertices[:, :0])


def graph_levels(n_points: int, pairs: Array, lengths: Array) -> list[Level]:
    """The vertices and the edges i < j of a given graph."""
    return [vertex_level(np.arange(n_points)), _edges_of_all_points(pairs, lengths)]


def flag_level(below: Level, n_points: int, limit: int) -> Level:
    """The simplices one dimension up whose facets are all present."""
    return _cofaces(below, n_points, np.inf, None, len(below.births), limit)


def dowker_rips_levels(
    geometry: Geometry, radii: list[float], n_witnessed: int, limit: int
) -> list[Level]:
    """The lowest `n_witnessed` dimensions need a witness; the others are filled in.

    With none it is the Rips complex, and with all the Dowker complex.
    """
    vertices = np.arange(geometry.n_points)[:, None]
    births = dowker_births(geometry, vertices, radii[0]) if n_witnessed else np.zeros(len(vertices))
    present = births <= radii[0]
    levels = [sorted_level(vertices[present], births[present], vertices[present, :0])]
    require_simplices(len(levels[0].births), limit)
    if len(radii) > 1:
        levels.append(_edges(geometry, levels[0], radii, n_witnessed, limit))
    for dim in range(2, len(radii)):
        witnesses = geometry if dim < n_witnessed else None
        count = sum(len(level.births) for level in levels)
        levels.append(_cofaces(levels[-1], len(vertices), radii[dim], witnesses, count, limit))
    return levels


def sorted_level(vertices: Array, births: Array, facets: Array) -> Level:
    # Breaking ties by the youngest facet leaves the rank computation less to do.
    if facets.shape[1] > 2:
        youngest = row_max(facets)
        order = order_of_integers(youngest, youngest.max(initial=0))
        order = order[stable_order(births[order])]
    else:
        order = stable_order(births)
    return Level(vertices.take(order, axis=0), births[order], facets.take(order, axis=0))


def _edges_of_all_points(pairs: Array, births: Array) -> Level:
    order = stable_order(births)
    pairs = pairs.take(order, axis=0)
    return Level(pairs, births[order], np.column_stack([pairs[:, 1], pairs[:, 0]]))


def _edges(
    geometry: Geometry, points: Level, radii: list[float], n_witnessed: int, limit: int
) -> Level:
    if n_witnessed == 0:
        return _edges_of_all_points(*geometry.close_pairs(radii[1], limit))
    position = np.zeros(geometry.n_points, np.intp)
    position[points.vertices[:, 0]] = np.arange(len(points.births))
    if n_witnessed == 1:
        present = np.sort(points.vertices[points.births <= radii[1], 0])
        require_simplices(math.comb(len(present) + 1, 2), limit)
        pairs = present[np.column_stack(np.triu_indices(len(present), 1))]
        births = points.births[position[pairs]].max(axis=1)
    else:
        pairs = witnessed_pairs(geometry, radii, limit)
        require_simplices(len(points.births) + len(pairs), limit)
        births = dowker_births(geometry, pairs, radii[1])
    return sorted_level(pairs, births, position[pairs[:, ::-1]])


def _cofaces(
    below: Level,
    n_points: int,
    radius: float,
    witnesses: Geometry | None,
    so_far: int,
    limit: int,
) -> Level:
    """The simplices one dimension up whose facets are all present (and that `witnesses` see)."""
    size = int(below.births.searchsorted(radius, side="right"))
    width = below.vertices.shape[1] + 1
    if size < width:
        return empty_level(width - 1)
    found, witnessed_births = [], []
    for facets, progress in _closed_candidates(
        below.facets[:size], below.vertices[:size, -1], n_points
    ):
        if witnesses is not None:
            births = dowker_births(witnesses, _vertices_of(facets, below), radius)
            facets = facets[births <= radius]
            witnessed_births.append(births[births <= radius])
        found.append(facets)
        count = sum(map(len, found))
        require_simplices(so_far + count, limit, so_far + count / progress)
    facets = np.concatenate(found)
    youngest = row_max(facets)
    order = order_of_integers(facets[:, -1], size)  # settles the ties that are left
    order = order[order_of_integers(youngest[order], size)]
    if witnesses is None:  # born with its youngest facet, and so in order already
        births = below.births[youngest[order]]
    else:
        births = np.concatenate(witnessed_births)
        order = order[stable_order(births[order])]
        births = births[order]
    facets = facets.take(order, axis=0)
    return Level(_vertices_of(facets, below), births, facets)


def _vertices_of(facets: Array, below: Level) -> Array:
    first = below.vertices.take(facets[:, -1], axis=0)
    return np.column_stack([first, below.vertices[:, -1][facets[:, 0]]])


def _closed_candidates(facets: Array, last: Array, n_points: int) -> Iterator[tuple[Array, float]]:
    """Facets of each σ ∪ {v}, v past σ's last vertex, that has them all; and the share done.

    A simplex is keyed by its last facet and its last vertex. The facet of σ ∪ {v} without
    vertex i is then the key (σ's facet i, v), so no tuple of vertices is ever hashed.
    """
    keys = facets[:, -1] * n_points + last
    order = stable_order(keys)
    keys, facets = keys[order], facets.take(order, axis=0)  # searches in order are much faster
    last, bounds = last[order], np.bincount(facets[:, -1], minlength=facets.max() + 1).cumsum()
    starts = np.append(0, bounds)[facets[:, 0]]
    counts = bounds[facets[:, 0]] - starts
    ends = counts.cumsum()
    begin, total = 0, int(ends[-1])
    while begin < len(keys):
        done = ends[begin] - counts[begin]
        stop = max(int(ends.searchsorted(done + _CANDIDATES, side="right")), begin + 1)
        part = slice(begin, stop)
        base = np.arange(begin, stop).repeat(counts[part])
        offsets = (starts[part] - ends[part] + counts[part]).repeat(counts[part])
        found = [np.arange(done, ends[stop - 1]) + offsets]
        for omitted in range(1, facets.shape[1]):
            wanted = facets[:, omitted][base] * n_points + last[found[0]]
            place = keys[:-1].searchsorted(wanted)
            hit = np.flatnonzero(keys[place] == wanted)
            base = base[hit]
            found = [*(column[hit] for column in found), place[hit]]
        yield order[np.column_stack([*found, base])], (ends[stop - 1] + 1) / (total + 1)
        begin = stop
