"""The rotations and mirrors that take a cloud to itself, up to rounding.

Such a map is fixed by where it takes a frame of a few points. Those that move only the last of
them are sought first, so a few maps are enough to join all images (Sims's stabiliser chain).
"""

import numpy as np
from scipy.linalg import orthogonal_procrustes, qr
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._types import Array

# An image may miss a point by this share of the distance to the 24th neighbour, which copies leave
# positive. That is over four decimals on a shape of size 1, and random points never match so well.
_TOLERANCE, _SPACING_NEIGHBOUR = 0.02, 24
_SAMPLE = 64  # points that a map is tried on before all are
_NEIGHBOURS = 8  # whose distances tell a true image from a point that is only as far out
# These bound the cost. The trials, for each point of the frame, see round a rim of 1,000 points.
_MOST_DIMENSIONS, _MOST_TRIALS = 8, 5000


def orbits(points: Array) -> Array:
    """A number from 0 for each point, which it shares with its images alone."""
    search, n = _Search(points), len(points)
    labels = np.arange(n)
    for level in reversed(range(len(search.frame))):
        fixed, tried = search.frame[:level], [search.frame[level]]
        search.trials_left = _MOST_TRIALS
        for image in search.next_images(fixed):
            if not search.trials_left or labels[image] in labels[tried]:
                continue
            tried.append(image)
            if (moved := search.symmetry([*fixed, image])) is not None:
                links = csr_matrix((np.ones(n), (labels, labels[moved])), shape=(n, n))
                labels = connected_components(links, directed=False)[1][labels]
    return np.unique(labels, return_inverse=True)[1]


class _Search:
    def __init__(self, points: Array) -> None:
        self.points = points = points - points.mean(axis=0)
        self.tree, self.radii = KDTree(points), np.linalg.norm(points, axis=1)
        self.sample = points[self.tree.indices[:: 1 + len(points) // _SAMPLE]]
        reach = self.tree.query(self.sample, [min(_SPACING_NEIGHBOUR, len(points))])[0]
        self.tolerance = _TOLERANCE * np.median(reach) + 1e-12 * self.radii.max()
        triangle, order = qr(points.T, mode="r", pivoting=True)
        rank = np.count_nonzero(np.abs(triangle.diagonal()) > self.tolerance)
        self.frame = order[:rank].tolist() if rank <= _MOST_DIMENSIONS else []
        self.lookalikes = [self._lookalikes(point) for point in self.frame]
        self._places = [points[found] for found in self.lookalikes]
        self.trials_left = _MOST_TRIALS

    def next_images(self, images: list[int]) -> list[int]:
        """Where the frame's next point may go, given where those before it went."""
        level = len(images)
        frame = self.points[self.frame[: level + 1]]
        errors = cdist(self.points[images], self._places[level]) - cdist(frame[:-1], frame[-1:])
        return self.lookalikes[level][(np.abs(errors) <= self.tolerance).all(axis=0)].tolist()

    def symmetry(self, images: list[int]) -> Array | None:
        """Where each point goes, under one that takes the frame's first points to these."""
        if not self.trials_left:
            return None
        self.trials_left -= 1
        if len(images) < len(self.frame):
            found = (self.symmetry([*images, image]) for image in self.next_images(images))
            return next((moved for moved in found if moved is not None), None)
        turn = orthogonal_procrustes(self.points[self.frame], self.points[images])[0]
        for points in (self.sample, self.points):
            distances, moved = self.tree.query(points @ turn, distance_upper_bound=self.tolerance)
            if distances.max() == np.inf:
                if points is self.points:  # a small feature that breaks this map will break others
                    self.sample = np.vstack([self.sample, points[distances.argmax()]])
                return None
        return moved

    def _lookalikes(self, point: int) -> Array:
        """As far from the centre and from their neighbours as it is; the best match first."""
        found = np.flatnonzero(np.abs(self.radii - self.radii[point]) <= self.tolerance)
        count = min(_NEIGHBOURS + 1, len(self.points))
        near = self.tree.query(self.points[np.r_[point, found]], count)[0]
        errors = np.abs(near[1:] - near[0]).max(axis=1)
        return found[errors.argsort()[: np.count_nonzero(errors <= self.tolerance)]]
