"""A cloud seen from its landmarks: what all blocks start from."""

from functools import cached_property

import numpy as np

from ..._complexes.alpha import has_alpha_complex
from ..._complexes.geometry import Geometry
from ..._complexes.sampling import strictly_farthest
from ..._types import Array

NET_POINTS, ALPHA_POINTS = 1024, 4096
TIE = 1 + 1e-6
PERCENTS = (5, 15, 30, 50, 70, 85, 95)

# Columns by group and name; labels may weigh each group anew.
Groups = dict[str, Array]
Names = dict[str, list[str]]


class Sketch:
    """Points are taken in farthest-point order, so nothing depends on their order or pose."""

    def __init__(self, geometry: Geometry, n_landmarks: int) -> None:
        self.geometry = geometry
        count = ALPHA_POINTS if has_alpha_complex(geometry) else NET_POINTS
        self.order = strictly_farthest(geometry, max(count, n_landmarks))
        self.landmarks = self.order[:n_landmarks]

    @cached_property
    def distances(self) -> Array:
        """From the landmarks to all points. What is never joined is put twice as far as any."""
        table = self.geometry.distances(self.landmarks)
        if table.max() < np.inf:
            return table
        return np.minimum(table, 2 * table[table < np.inf].max() or 1.0)

    @cached_property
    def masses(self) -> Array:
        """The share of the points that is nearest to each landmark."""
        return shares_nearest(self.distances)

    @cached_property
    def size(self) -> float:
        """The mean distance."""
        return float(self.masses @ self.distances.mean(axis=1))

    @cached_property
    def neighbours(self) -> tuple[Array, Array, Array, Array]:
        """Among the first farthest points, each one's 8 nearest with all that tie.

        Both ends of these pairs, their distances, and each point's distance to the last.
        """
        table, indices = self.geometry.subset(self.order[:NET_POINTS]).nearest(17)
        eight = table[:, :9]
        reach = np.where(eight < np.inf, eight, 0).max(axis=1)
        # Where ties may go on past the table, only the points before them are sure.
        limit = np.minimum(reach * TIE, table[:, -1] / TIE)
        first, column = np.nonzero((table <= limit[:, None]) & (table > 0))
        return first, indices[first, column], table[first, column], reach

    @cached_property
    def spacing(self) -> float:
        """The distance to the 8th neighbour. On a surface it follows the area, however it bends."""
        return float(np.sqrt(np.mean(self.neighbours[3] ** 2))) or self.size


def shares_nearest(table: Array) -> Array:
    is_nearest = table <= table.min(axis=0) * TIE
    return is_nearest @ (1 / is_nearest.sum(axis=0)) / table.shape[1]


def numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{k}" for k in range(count)]


def quantile_names(*stems: str) -> list[str]:
    return [f"{stem}_q{percent}" for stem in stems for percent in PERCENTS]


def quantiles(values: Array, masses: Array) -> Array:
    """For each row, the mean over a tenth of the mass around each quantile: ties change nothing."""
    edges = (np.array(PERCENTS)[:, None] + [-5, 5]) / 100
    rows = []
    for row in values:
        order = row.argsort(kind="stable")
        steps, sums = (np.append(0, part[order].cumsum()) for part in (masses, masses * row))
        rows.append(10 * np.diff(np.interp(edges, steps, sums))[:, 0])
    return np.concatenate(rows)


def histogram(table: Array, masses: Array, count: int) -> Array:
    """Up to 3, each value shared between two bins; a row of `table` has each of `masses`."""
    places = np.minimum(table, 3) * ((count - 1) / 3)
    below = places.astype(np.intp)
    weights = np.broadcast_to(masses[:, None] / table.shape[1], table.shape)
    whole = np.bincount(below.ravel(), weights.ravel(), count)
    above = np.bincount(below.ravel(), ((places - below) * weights).ravel(), count)
    return root(whole - above + np.append(0, above[:-1]))


def largest(values: Array, count: int) -> Array:
    return np.append(np.sort(values)[::-1], np.zeros(count))[:count]


def kernel_spectrum(table: Array, masses: Array, width: float, count: int) -> Array:
    """The greatest eigenvalues of the Gaussian kernel on weighted points."""
    roots = np.sqrt(masses)
    kernel = roots[:, None] * np.exp(-(np.minimum(table / width, 9) ** 2)) * roots
    return root(largest(np.linalg.eigvalsh(kernel), count))


def root(values: Array) -> Array:
    """A signed square root that does not blow up rounding error near 0."""
    return np.sign(values) * (np.sqrt(np.abs(values) + 1e-5) - np.sqrt(1e-5))
