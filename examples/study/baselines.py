"""The baselines. Each maps clouds to rows and learns nothing; a last column may hold types."""

import gudhi
import numpy as np
from gudhi.representations import Landscape, PersistenceImage
from scipy.spatial.distance import cdist, pdist


def selections(cloud, pairs):
    if pairs is None:
        return [cloud]
    return [cloud[(cloud[:, -1] == a) | (cloud[:, -1] == b), :-1] for a, b in pairs]


def diagrams(clouds, pairs, n_degrees, reach):
    """Alpha-complex diagrams, in radii capped at `reach`, for each selection and degree."""

    def of(points):
        if not len(points):
            return [np.empty((0, 2))] * n_degrees
        tree = gudhi.AlphaComplex(points=points).create_simplex_tree()
        tree.compute_persistence(min_persistence=1e-12)
        bars = (tree.persistence_intervals_in_dimension(k).reshape(-1, 2) for k in range(n_degrees))
        return [np.minimum(np.sqrt(squares), reach) for squares in bars]

    return [
        [bars for points in selections(cloud, pairs) for bars in of(points)] for cloud in clouds
    ]


def vectorise(all_diagrams, vectoriser, size):
    vectoriser.fit([np.array([[0.0, 1.0]])])  # its ranges are fixed, so this learns nothing
    return np.array(
        [
            np.concatenate(
                [vectoriser.transform([bars])[0] if len(bars) else np.zeros(size) for bars in cloud]
            )
            for cloud in all_diagrams
        ]
    )


def images(clouds, pairs, n_degrees, reach, side, blur, power):
    image = PersistenceImage(
        blur * reach / side, lambda bar: bar[1] ** power, [side, side], [0, reach, 0, reach]
    )
    return vectorise(diagrams(clouds, pairs, n_degrees, reach), image, side * side)


def landscapes(clouds, pairs, n_degrees, reach, layers, resolution):
    landscape = Landscape(layers, resolution, sample_range=[0, reach])
    return vectorise(diagrams(clouds, pairs, n_degrees, reach), landscape, layers * resolution)


def histograms(clouds, pairs, reach, bins):
    """Distances, each shared between its two nearest bins; by pair of types if there are any."""

    def distances(cloud):
        if pairs is None:
            return [pdist(cloud)]
        of = {kind: cloud[cloud[:, -1] == kind, :-1] for pair in pairs for kind in pair}
        return [pdist(of[a]) if a == b else cdist(of[a], of[b]).ravel() for a, b in pairs]

    def histogram(values):
        position = np.minimum(values / reach, 1) * (bins - 1)
        below = position.astype(int)
        share = position - below
        return (np.bincount(below, 1 - share, bins + 1) + np.bincount(below + 1, share, bins + 1))[
            :bins
        ]

    return np.array([np.concatenate(list(map(histogram, distances(cloud)))) for cloud in clouds])


def counts(clouds, pairs):
    if pairs is None:
        return np.array([[len(cloud)] for cloud in clouds], float)
    kinds = sorted({kind for pair in pairs for kind in pair})
    return np.array([[np.sum(cloud[:, -1] == kind) for kind in kinds] for cloud in clouds], float)
