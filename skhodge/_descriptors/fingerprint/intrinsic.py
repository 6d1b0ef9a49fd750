"""The intrinsic block: the graph of nearest neighbours, which hardly changes when a shape bends."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import dijkstra

from ..._spectra.factor import symmetric_lu
from ..._types import Array
from .sketch import (
    Groups,
    Names,
    Sketch,
    histogram,
    kernel_spectrum,
    numbered,
    quantile_names,
    quantiles,
    root,
    shares_nearest,
)

_EIGENVALUES, _VECTORS, _BASIS, _SOURCES = 20, 32, 48, 24
_DENSE_POINTS = 160
_TIMES = np.array([1, 2, 4, 8, 16, 32])  # over the mean of the lowest eigenvalues
_SHIFT = 3e-3

NAMES: Names = {
    "spectrum": numbered("eigenvalue", _EIGENVALUES) + numbered("relative", _EIGENVALUES),
    "heat": quantile_names(*numbered("heat", len(_TIMES))),
    "paths": [*numbered("path_bin", 16), *quantile_names("path"), *numbered("path_kernel", 10)],
    "thickness": [*quantile_names(*numbered("thickness", 3)), "log_path_steps", "log_detour"],
}


def describe(sketch: Sketch) -> Groups:
    first, second, lengths, reach = sketch.neighbours
    n = len(reach)
    keys, where = np.unique(np.r_[first * n + second, second * n + first], return_index=True)
    (first, second), lengths = np.divmod(keys, n), np.tile(lengths, 2)[where]
    pointers, second = first.searchsorted(np.arange(n + 1)).astype(np.intc), second.astype(np.intc)

    # Dividing by the densities at both ends leaves the shape, not how it was sampled.
    widths = np.maximum(reach[first] * reach[second], lengths**2 / 4)
    weights = np.exp(-2 * lengths**2 / widths)
    density = np.bincount(first, weights, n)
    weights /= density[first] * density[second]
    degrees = np.bincount(first, weights, n) + 1e-12
    weights /= np.sqrt(degrees[first] * degrees[second])
    values, vectors = _low_end(csc_array((weights, second, pointers), shape=(n, n)))
    lowest = np.append(values[1:], np.full(_EIGENVALUES, values[-1]))[:_EIGENVALUES]
    mean, even = lowest.mean() + 1e-6, np.full(n, 1 / n)
    # The last vector fades to nothing, so that cutting through a repeated eigenvalue is harmless.
    decay = np.exp(-np.outer(values / mean, _TIMES))
    heat = vectors**2 @ (decay - decay[-1]) * (degrees.sum() / degrees)[:, None]

    paths = dijkstra(
        csr_array((lengths, second, pointers), (n, n)), indices=range(min(_SOURCES, n))
    )
    masses = shares_nearest(paths)
    longest = paths[paths < np.inf].max() or sketch.size
    paths = np.minimum(paths, longest)
    path = float(masses @ paths.mean(axis=1))
    paths /= path
    squares = np.minimum(sketch.distances / (4 * sketch.spacing), 9) ** 2
    counts = [np.log(np.exp(-np.minimum(k * squares, 99)).sum(axis=1)) for k in (16, 4, 1)]
    ratios = np.log([path / sketch.spacing / np.sqrt(n), path / sketch.size])
    return {
        "spectrum": root(np.r_[n * lowest, lowest / mean]),
        "heat": quantiles(np.log(heat.T + 1e-2), even),
        "paths": np.r_[
            histogram(paths, masses, 16),
            quantiles(np.array([masses @ paths]), even),
            kernel_spectrum(paths[:, : len(paths)], masses, 0.7, 10),
        ],
        "thickness": np.r_[quantiles(np.array(counts), sketch.masses), ratios],
    }


def _low_end(walk: csc_array) -> tuple[Array, Array]:
    """The lowest eigenpairs of I − `walk`; on a large graph, within smooth bumps at the landmarks.

    That is only approximate, but unlike Lanczos it cannot miss a repeated eigenvalue by chance.
    """
    n = walk.shape[0]
    if n <= _DENSE_POINTS:
        values, vectors = np.linalg.eigh(np.eye(n) - walk.toarray())
        return np.maximum(values[:_VECTORS], 0), vectors[:, :_VECTORS]
    own = np.arange(n)
    shifted = csc_array((np.full(n, 1 + _SHIFT), (own, own))) - walk
    solve = symmetric_lu(shifted).solve
    sources = solve(np.eye(n, _BASIS, order="F"))
    bumps = solve(sources)
    values, mixes = eigh(bumps.T @ bumps, bumps.T @ sources)
    return np.maximum(1 / values[: -_VECTORS - 1 : -1] - _SHIFT, 0), (
        bumps @ (mixes / np.sqrt(values))[:, : -_VECTORS - 1 : -1]
    )
