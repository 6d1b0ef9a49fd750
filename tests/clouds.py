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
