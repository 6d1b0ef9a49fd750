"""What a solver is asked for, and what it answers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Array


class Request(NamedTuple):
    """What has to be known about a spectrum."""

    solver: str = "dense"
    n_lowest: int = 1
    heat_times: tuple[float, ...] = ()
    listed: bool = False  # every eigenvalue
    has_tail: bool = True  # whether anything is asked about those beyond the lowest


class Tail(NamedTuple):
    """The eigenvalues of a block beyond those listed."""

    size: int
    mean: float
    std: float
    origin: float  # the block's lowest nonzero eigenvalue
    heat: Array  # Σ exp(−u) for each heat time s, where u = s(λ − origin)
    energy: Array  # Σ u exp(−u)


class Spectrum(NamedTuple):
    """Nonzero eigenvalues: those listed, ascending from the lowest, and the rest in sum."""

    values: Array
    tails: tuple[Tail, ...] = ()


NOTHING = Spectrum(np.empty(0))

# A solver holds its block. It is given the request, and its share of the error that the whole map
# may have, and raises `PrecisionError` if it cannot certify its answer.
Solver = Callable[[Request, float], Spectrum]


class SpectrumList(NamedTuple):
    """Spectra end to end, so that thousands of small ones need no object each."""

    values: Array
    counts: Array
    tails: dict[int, tuple[Tail, ...]]

    @classmethod
    def of(cls, spectra: Sequence[Spectrum]) -> "SpectrumList":
        return cls(
            np.concatenate([NOTHING.values, *(spectrum.values for spectrum in spectra)]),
            np.array([len(spectrum.values) for spectrum in spectra], np.intp),
            {k: spectrum.tails for k, spectrum in enumerate(spectra) if spectrum.tails},
        )

    def followed_by(self, other: "SpectrumList") -> "SpectrumList":
        return SpectrumList(
            np.concatenate([self.values, other.values]),
            np.concatenate([self.counts, other.counts]),
            self.tails | {len(self.counts) + k: tails for k, tails in other.tails.items()},
        )
