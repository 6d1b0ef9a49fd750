"""Fullerenes with distances counted in bonds, for skhodge and the baselines alike.

The coordinates are unrelaxed and were made in different ways for different sizes. The energy, taken
after relaxation, depends only on which atoms are bonded.
"""

from functools import partial

import baselines
import gudhi
import numpy as np
from gudhi.representations import Landscape
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone
from sklearn.pipeline import make_union

from skhodge import HodgeSpectralFeatures

LONGEST_BOND = 1.7
MOST_BONDS = 16  # between two atoms of one cage
RIPS_BONDS = 6  # each further bond costs several times as much


def bonds_apart(cloud):
    return shortest_path(squareform(pdist(cloud)) < LONGEST_BOND, unweighted=True)


def hodge_rows(transformer, clouds):
    return clone(transformer).fit_transform([bonds_apart(cloud) for cloud in clouds])


def histograms(clouds):
    counted = (bonds_apart(cloud).astype(int).ravel() for cloud in clouds)
    return np.array([np.bincount(c, minlength=MOST_BONDS)[:MOST_BONDS] for c in counted], float)


def landscapes(clouds):
    def diagrams(cloud):
        rips = gudhi.RipsComplex(distance_matrix=bonds_apart(cloud), max_edge_length=RIPS_BONDS)
        tree = rips.create_simplex_tree(max_dimension=1)
        tree.collapse_edges(3)
        tree.expansion(3)
        tree.compute_persistence(persistence_dim_max=tree.dimension() < 3)
        bars = (tree.persistence_intervals_in_dimension(k).reshape(-1, 2) for k in (1, 2))
        return [np.minimum(ends, RIPS_BONDS) for ends in bars]

    # The bars have whole ends, so half steps lose nothing.
    layers, resolution = 50, 2 * RIPS_BONDS + 1
    landscape = Landscape(layers, resolution, sample_range=[0, RIPS_BONDS], keep_endpoints=True)
    return baselines.vectorise(list(map(diagrams, clouds)), landscape, layers * resolution)


features = partial(
    HodgeSpectralFeatures,
    metric="precomputed",
    degrees=0,
    n_eigenvalues=8,
    heat_times=np.geomspace(0.03, 30, 12),
    length_scale=1.0,
    standardize=False,
)
WEIGHTED = {
    "soft_witness, chain": features([1, 2, 3], t=16.0),
    "soft_witness, cochain": features([1, 2, 3], t=4.0, form="cochain"),
    "gaussian_birth, cochain": features([2, 4, 12], star="gaussian_birth", t=6.0, form="cochain"),
}
TRANSFORMERS = {
    "identity": features({0: [1, 2, 3, 4, 5], 1: [2]}, star="identity", degrees=(0, 1)),
    **WEIGHTED,
    "three weighted stars": make_union(*WEIGHTED.values()),
}
HODGE = {f"in bonds: {name}": [partial(hodge_rows, one)] for name, one in TRANSFORMERS.items()}
BASELINES = {
    "in bonds: distance histogram": [histograms],
    "in bonds: persistence landscapes": [landscapes],
}
