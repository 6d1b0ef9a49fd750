"""What the sparse solver asks of a Gram matrix, whichever code factorises it."""

import numpy as np

from ...._types import Array

FIRST_SHIFT = 1e-7  # of the spectrum's upper bound
SPARE = 2  # pairs computed beyond those wanted, so that a gap above them can be seen
TOLERANCE = 3e-7  # relative; a third of what the eigenvalues are promised to
DEEPER = 1e-3  # the second shift over the first; G's own rounding allows no third
UNCERTIFIED = "the lowest eigenvalues could not be certified"
CROSSED_AXIS = "rounding moved a pivot across the real axis"
_OFF_CENTRE = 0.382  # the golden section: the midpoint of a lattice's gap is apt to be a zero pivot


class Gram:
    """A semidefinite G of known rank."""

    has_cheap_shifts = False  # whether up to 16 cost about as much as the usual 9 or 10
    moment_error = 0.0  # relative, in the trace and the squares, beyond their rounding
    relative_squares: float  # Σ (λ / upper_bound)²

    def __init__(self, size: int, rank: int, upper_bound: float, trace: float) -> None:
        self.size, self.rank, self.kernel = size, rank, size - rank
        self.upper_bound, self.trace = float(upper_bound), float(trace)

    @property
    def seconds(self) -> float:
        """An estimate of the whole solve, to compare with the dense one."""
        raise NotImplementedError

    @property
    def n_bytes(self) -> float:
        """An estimate of the memory that a factorisation needs."""
        raise NotImplementedError

    def lowest(self, count: int) -> Array:
        """The lowest nonzero eigenvalues, with their multiplicities certified."""
        raise NotImplementedError

    def log_determinants(self, shifts: Array, scales: Array) -> Array:
        """Σ log((λ − shift) / scale) over all eigenvalues, for Im shift > 0 > Im scale.

        Every pivot lies in the lower half plane as the λ − shift do, so principal logs add up.
        """
        raise NotImplementedError

    def count_below(self, threshold: float) -> tuple[int, float]:
        """How many eigenvalues lie under `threshold`, and how far rounding may have moved them."""
        raise NotImplementedError

    def none_missing(self, values: Array, count: int) -> bool:
        """Whether the first `count` are the lowest, by Sylvester's law of inertia."""
        gaps = np.diff(values[count - 1 :])
        widest = int(gaps.argmax())
        in_gap = values[count - 1 + widest] + _OFF_CENTRE * gaps[widest]
        # In a cluster too large to list, it is enough that nothing lower was missed.
        under_cluster = values[count - 1] * (1 - TOLERANCE)
        for threshold in (in_gap, under_cluster):
            margin = np.abs(values - threshold).min()
            if margin > TOLERANCE * threshold / 4:
                below, rounding = self.count_below(float(threshold))
                if rounding < margin and below == self.kernel + values.searchsorted(threshold):
                    return True
        return False
