"""The built-in stars. A new one is a function and an entry in `STARS`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._complexes.snapshot import Snapshot
from .._types import Array
from .diffusion import diffusion_weights
from .meshes import circumcentric_weights, whitney_matrix
from .support import mass_within_scale, truncated_soft_support


class Constants(NamedTuple):
    t: float
    eta: float
    delta: float


class Formula(NamedTuple):
    weigh: Callable[[Snapshot, int, Constants], Array]
    uses: tuple[str, ...] = ()  # the constants it reads; only these key the cache
    needs: str | None = "lengths"
    changes_with_eps: bool = False
    converges: bool = False  # it is an inner product of cochains, in both forms
    matrix: Callable[[Snapshot, int], csr_array] | None = None  # if `weigh` is only its diagonal


def _identity(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return np.ones(complex.count(dim))


def _birth(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return complex.level(dim).births + constants.eta


def _inverse_birth(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return 1 / _birth(complex, dim, constants)


def _gaussian_birth(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return np.exp(-(complex.level(dim).births ** 2) / constants.t)


def _volume(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return complex.volumes(dim) + constants.eta


def _inverse_volume(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return 1 / _volume(complex, dim, constants)


def _witness(complex: Snapshot, dim: int, constants: Constants) -> Array:
    has_lengths = complex.geometry.has_lengths
    size = complex.volumes(dim) + constants.delta if has_lengths else 1.0
    return (mass_within_scale(complex, dim) + constants.eta) / size


def _soft_witness(complex: Snapshot, dim: int, constants: Constants) -> Array:
    geometry = complex.geometry
    support = truncated_soft_support(
        geometry, complex.level(dim).vertices, constants.t, constants.eta
    )
    return (support + constants.eta) / (complex.volumes(dim) + constants.delta)


def _diffusion(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return diffusion_weights(complex, dim)


def _circumcentric(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return circumcentric_weights(complex, dim)


def _whitney(complex: Snapshot, dim: int, constants: Constants) -> Array:
    return whitney_matrix(complex, dim).diagonal()


STARS = {
    "identity": Formula(_identity, needs=None),
    "birth": Formula(_birth, ("eta",), "births"),
    "inverse_birth": Formula(_inverse_birth, ("eta",), "births"),
    "gaussian_birth": Formula(_gaussian_birth, ("t",), "births"),
    "volume": Formula(_volume, ("eta",)),
    "inverse_volume": Formula(_inverse_volume, ("eta",)),
    "witness": Formula(_witness, ("eta", "delta"), "witnesses", changes_with_eps=True),
    "soft_witness": Formula(_soft_witness, ("t", "eta", "delta")),
    "diffusion": Formula(_diffusion, changes_with_eps=True, converges=True),
    "circumcentric": Formula(_circumcentric, converges=True),
    "whitney": Formula(_whitney, changes_with_eps=True, converges=True, matrix=whitney_matrix),
}
MESH_STARS = ("circumcentric", "whitney")
