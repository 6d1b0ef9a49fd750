"""Pictures of spectra and complexes. They need the ``plot`` extra, which brings matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plotting needs matplotlib, which comes with the extra skhodge[plot]: run "
        "pip install '.[plot]' in a clone of skhodge, or pip install matplotlib."
    ) from error

from ._complexes import plot_complex, plot_eigenvector, plot_point_feature
from ._spectra import plot_persistence, plot_spectral_curves, plot_star_spectra
from ._stars import plot_learned_star

__all__ = [
    "plot_complex",
    "plot_eigenvector",
    "plot_learned_star",
    "plot_persistence",
    "plot_point_feature",
    "plot_spectral_curves",
    "plot_star_spectra",
]
