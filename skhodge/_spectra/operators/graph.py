"""The weighted Laplacian of a graph, entry by entry.

It is A Aᵀ for the map from edges in `boundary.py`, in the cochain form. The solvers keep that
factor, because it holds small eigenvalues to a relative accuracy that these sums do not.
"""

import numpy as np

from ..._types import Array


def graph_laplacian(
    first: Array, second: Array, conductances: Array, masses: Array, leak: float = 0.0
) -> tuple[Array, Array]:
    """The diagonal of M^(−1/2) (D − W) M^(−1/2), and minus its entry for each pair.

    Each edge is listed in both directions. `leak` is a conductance from every vertex to the ground.
    """
    with np.errstate(over="ignore"):
        diagonal = (np.bincount(first, conductances, len(masses)) + leak) / masses
        scales = masses**-0.5
        return diagonal, conductances * scales[first] * scales[second]
