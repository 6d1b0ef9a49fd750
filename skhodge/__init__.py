"""Hodge Laplacian spectra of point clouds as scikit-learn features."""

from . import datasets, io
from ._complexes.simplicial import SimplicialComplex, build_complex, complex_from_relation
from ._descriptors.table import spectral_descriptors
from ._estimators.features import HodgeSpectralFeatures
from ._estimators.landmarks import Landmarks
from ._estimators.point_types import TypePairFeatures, TypeSelector
from ._limits import TooLargeError
from ._spectra.laplacian import hodge_eigenvalues, hodge_laplacian, hodge_spectrum
from ._spectra.vectors import (
    HodgeDecomposition,
    harmonic_basis,
    hodge_decomposition,
    hodge_eigenvectors,
)
from ._stars.support import decay_rate, soft_support, witness_mass
from ._stars.weights import star_weights

__version__ = "0.1.0"

__all__ = [
    "HodgeDecomposition",
    "HodgeSpectralFeatures",
    "Landmarks",
    "SimplicialComplex",
    "TooLargeError",
    "TypePairFeatures",
    "TypeSelector",
    "build_complex",
    "complex_from_relation",
    "datasets",
    "decay_rate",
    "harmonic_basis",
    "hodge_decomposition",
    "hodge_eigenvalues",
    "hodge_eigenvectors",
    "hodge_laplacian",
    "hodge_spectrum",
    "io",
    "soft_support",
    "spectral_descriptors",
    "star_weights",
    "witness_mass",
]

# Pickles name a class by its module. The public one is the only path that never moves.
for _class in (HodgeSpectralFeatures, Landmarks, TooLargeError, TypePairFeatures, TypeSelector):
    _class.__module__ = __name__
