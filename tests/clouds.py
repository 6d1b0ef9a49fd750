"""Clouds and helpers that several test files use."""

from itertools import product

import numpy as np
from scipy.stats import ortho_group

from skhodge import HodgeSpectralFeatures


def lattice(*shape):
    return np.array(list(product(*map(range, shape))), float)


def polygon(n):
    """A regular polygon with unit sides."""
    angle = 2 * np.pi * np.arange(n) / n
    return np.column_stack([np.cos(angle), np.sin(angle)]) / (2 * np.sin(np.pi / n))


def random_cloud(n, dim=3, seed=0):
    return np.random.default_rng(seed).uniform(size=(n, dim))


def random_clouds(count=6, dim=3):
    return [random_cloud(12 + 3 * seed, dim, seed) for seed in range(count)]


def moved(points, seed=0):
    """Shuffled, rotated and translated."""
    rng = np.random.default_rng(seed)
    dim = points.shape[1]
    return rng.permutation(points) @ ortho_group.rvs(dim, random_state=seed) + 10 * rng.normal(
        size=dim
    )


def raw(eps="auto", **options):
    return HodgeSpectralFeatures(eps, **{"length_scale": 1.0, "standardize": False, **options})


def voxels(side, seed=0):
    """A random half of a cubic lattice: full of ties, and with no symmetry."""
    return lattice(side, side, side)[np.random.default_rng(seed).random(side**3) < 0.5]


def torus_mesh(n, m):
    u, v = (2 * np.pi * lattice(n, m) / [n, m]).T
    return np.column_stack([(3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)])


def globe(n, m):
    """The vertices of a sphere's mesh, along its parallels and meridians."""
    u, v = (np.pi * np.add(lattice(n, m), [0, 1]) / [n / 2, m + 1]).T
    rings = np.column_stack([np.cos(u) * np.sin(v), np.sin(u) * np.sin(v), np.cos(v)])
    return 3 * np.vstack([rings, [0, 0, 1], [0, 0, -1]])


SAVED_AS = {
    "float64": lambda values: values,
    "float32": lambda values: values.astype(np.float32),
    "six decimals": lambda values: values.round(6),
    "eight decimals": lambda values: values.round(8),
    "float32, then scaled": lambda values: (0.3 * values).astype(np.float32).astype(float) / 0.3,
}
