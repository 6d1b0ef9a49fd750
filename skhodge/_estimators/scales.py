"""Learning the length scale and the scale grids from training clouds."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._complexes.geometry import Geometry
from .._complexes.witnesses import dowker_births
from .._descriptors.recipe import Recipe
from .._input.batch import naming_cloud
from .._input.cloud import Cloud
from .._limits import TooLargeError
from .._types import Array, Metric

_NEIGHBOURS = 12
_WIDE_QUANTILE = 0.9
_WIDE_POINTS = 2000  # a larger cloud has too many edges at the wide scales
_CROWDED_NEIGHBOURS = 40
_SLOW_EDGES = 4000  # a crowded block is solved densely, which from here takes many seconds
_RUNGS = 20  # per power of ten


class Lengths(NamedTuple):
    """The scales at which a point has one neighbour, about 12, and most of the cloud."""

    near: float
    local: float
    wide: float


def rung(index: int) -> float:
    """A fixed ladder: folds learn the same lengths, and no rung is a lattice distance."""
    return 10 ** ((index + 0.5) / _RUNGS)


def rung_above(length: float) -> int:
    return math.ceil(_RUNGS * math.log10(length) - 0.5)


def typical_lengths(clouds: list[Cloud], metric: Metric, complex_type: str) -> Lengths:
    measured = []
    for index, cloud in enumerate(clouds):
        with naming_cloud(index):
            lengths = _cloud_lengths(Geometry(cloud, metric), complex_type)
        if lengths is not None:
            measured.append(lengths)
    if not measured:  # no distance to go by
        return Lengths(0.5, 1.0, 1.0)
    near, local, wide = (rung(rung_above(length)) for length in np.median(measured, axis=0))
    if max(len(cloud.points) for cloud in clouds) > _WIDE_POINTS:
        wide = local
    return Lengths(near, local, max(wide, local))


def automatic_grid(lengths: Lengths, degree: int, n_scales: int, cap: float = math.inf) -> Array:
    """Degree 0 needs no triangles, so it can afford to run on to the size of the cloud."""
    top = min(lengths.wide if degree == 0 else lengths.local, cap)
    start = lengths.near if lengths.near < top else top / 2
    spacing = np.geomspace if degree == 0 else np.linspace
    return spacing(start, top, n_scales) if n_scales > 1 else np.array([min(lengths.local, top)])


def fit_within_limit(
    clouds: list[Cloud], lengths: Lengths, recipe_below: Callable[[float], Recipe]
) -> Recipe:
    """The recipe with the highest cap on the automatic grids that every cloud can afford."""
    top = rung_above(lengths.wide * 0.999)
    lowest = rung_above(lengths.near) - 4 * _RUNGS
    recipe, culprit = recipe_below(math.inf), None

    def refusal(candidate: Recipe, cloud: Cloud) -> TooLargeError | None:
        try:
            candidate.filtration(cloud)
        except TooLargeError as error:
            return error.with_traceback(None)
        return None

    for index, cloud in enumerate(clouds):
        complete = sum(math.comb(len(cloud.points), k + 1) for k in range(recipe.max_dim + 1))
        with naming_cloud(index):
            if complete <= recipe.max_simplices or (error := refusal(recipe, cloud)) is None:
                continue
            if refusal(recipe_below(rung(lowest)), cloud) is not None:
                raise error
            fits = lowest
            while top - fits > 1:
                middle = (fits + top) // 2
                if refusal(recipe_below(rung(middle)), cloud) is None:
                    fits = middle
                else:
                    top = middle
        top, recipe, culprit = fits, recipe_below(rung(fits)), index
    if culprit is not None:
        warnings.warn(
            f"Cloud {culprit}: its complex would pass max_simplices={recipe.max_simplices:,}, so "
            f"the automatic grid was lowered to end at eps={rung(top):.4g}. To keep larger scales, "
            "thin the clouds with skhodge.Landmarks(spacing=...) or raise max_simplices.",
            UserWarning,
            stacklevel=4,
        )
    return recipe


def warn_if_crowded(clouds: list[Cloud], recipe: Recipe, eps: float) -> None:
    """Say before the wait that a grid fit for the typical cloud is slow on a denser one."""
    graph = replace(recipe, grids={0: (eps,)}, max_dim=1)
    for index, cloud in enumerate(clouds):
        n = len(cloud.points)
        if math.comb(n, 2) <= _SLOW_EDGES:
            continue
        with naming_cloud(index):
            edges = len(graph.filtration(cloud).levels[1].births)
        if edges > _SLOW_EDGES and 2 * edges > _CROWDED_NEIGHBOURS * n:
            warnings.warn(
                f"Cloud {index}: it is much denser than the typical training cloud, with "
                f"{2 * edges / n:.0f} neighbours a point at the automatic eps={eps:.4g}, and may "
                "take minutes. Set a lower eps, or thin it with skhodge.Landmarks(spacing=...).",
                UserWarning,
                stacklevel=4,
            )
            return


def _cloud_lengths(geometry: Geometry, complex_type: str) -> Lengths | None:
    n = geometry.n_points
    witnessed = complex_type != "rips"
    nearest, local, wide = _neighbour_distances(geometry) if n > 1 else (np.empty(0), 0.0, 0.0)
    near = _median(nearest) if len(nearest) else 0.0
    lengths = Lengths(near, max(local, near), max(wide, local, near))
    if witnessed and n and geometry.n_witnesses:
        # Two points d apart share a witness from about hypot(d / 2, distance to a witness).
        offset = near if geometry.own_witnesses else _median(_nearest_witness(geometry))
        start = near if geometry.own_witnesses else math.hypot(near / 2, offset)
        lengths = Lengths(start, *(math.hypot(length / 2, offset) for length in lengths[1:]))
    return lengths if lengths.near > 0 else None


def _median(values: Array) -> float:
    """As `np.median`, at a fraction of its cost on a few values."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _neighbour_distances(geometry: Geometry) -> tuple[Array, float, float]:
    """Each point's nearest distinct neighbour; the median 12th neighbour; the wide quantile."""
    n = geometry.n_points
    k = min(_NEIGHBOURS, n - 1)
    if n > _WIDE_POINTS and geometry.p is not None:
        points = geometry.points
        local = geometry.tree.query(points, [k + 1], p=geometry.p)[0][:, 0]
        distinct = np.unique(points, axis=0)
        nearest = KDTree(distinct).query(points, [2], p=geometry.p)[0][:, 0]
        usable = (nearest > 1e-14 * geometry.magnitude) & np.isfinite(nearest)
        return nearest[usable] / geometry.unit, _median(local) / geometry.unit, 0.0
    nearest, local, every = np.empty(n), np.empty(n), []
    for rows, block in geometry.distance_rows():
        rounding = max(1e-14 * geometry.magnitude / geometry.unit, 1e-12 * block.max())
        nearest[rows] = np.where(block > rounding, block, np.inf).min(axis=1)
        local[rows] = np.partition(block, k, axis=1)[:, k]
        if n <= _WIDE_POINTS:
            every.append(block.ravel())
    wide = 0.0
    if every:
        position = n + math.ceil(_WIDE_QUANTILE * (n * n - n)) - 1  # past the diagonal's zeros
        wide = float(np.partition(np.concatenate(every), position)[position])
    return nearest[np.isfinite(nearest)], _median(local), wide


def _nearest_witness(geometry: Geometry) -> Array:
    if geometry.uses_tree:
        return geometry.witness_tree.query(geometry.points, p=geometry.p)[0] / geometry.unit
    return dowker_births(geometry, np.arange(geometry.n_points)[:, None], math.inf)
