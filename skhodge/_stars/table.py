"""The built-in stars. A new one is a function and an entry in `STARS`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._complexes.simplicial import SimplicialComplex
from .._types import Array
from .support import truncated_soft_support, witness_mass


class Constants(NamedTuple):
    t: float
    eta: float
    delta: float


class Formula(NamedTuple):
    weigh: Callable[[SimplicialComplex, int, Constants], Array]
    uses: tuple[str, ...] = ()  # the constants it reads; only these key the cache
    needs_lengths: bool = True
    changes_with_eps: bool = False


def _identity(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    return np.ones(complex._count(dim))


def _birth(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    return complex.births(dim) + constants.eta


def _inverse_birth(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    return 1 / _birth(complex, dim, constants)


def _gaussian_birth(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    return np.exp(-(complex.births(dim) ** 2) / constants.t)


def _volume(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    return complex.volumes(dim) + constants.eta


def _inverse_volume(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    return 1 / _volume(complex, dim, constants)


def _witness(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    has_lengths = complex._filtration.geometry.has_lengths
    size = complex.volumes(dim) + constants.delta if has_lengths else 1.0
    return (witness_mass(complex, dim) + constants.eta) / size


def _soft_witness(complex: SimplicialComplex, dim: int, constants: Constants) -> Array:
    geometry = complex._filtration.geometry
    support = truncated_soft_support(geometry, complex.simplices(dim), constants.t, constants.eta)
    return (support + constants.eta) / (complex.volumes(dim) + constants.delta)


STARS = {
    "identity": Formula(_identity, needs_lengths=False),
    "birth": Formula(_birth, ("eta",)),
    "inverse_birth": Formula(_inverse_birth, ("eta",)),
    "gaussian_birth": Formula(_gaussian_birth, ("t",)),
    "volume": Formula(_volume, ("eta",)),
    "inverse_volume": Formula(_inverse_volume, ("eta",)),
    "witness": Formula(_witness, ("eta", "delta"), needs_lengths=False, changes_with_eps=True),
    "soft_witness": Formula(_soft_witness, ("t", "eta", "delta")),
}
