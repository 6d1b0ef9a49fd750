"""The descriptors. A new one is a function and an entry in `DESCRIPTORS`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._input.cloud import as_floats
from .._input.parameters import as_items, check_choice, check_distinct, check_integer, check_number
from .._spectra.solve import Request, Spectrum
from .._types import Array
from .spectra import Spectra

# Eigenvalues this close are one repeated eigenvalue. Their difference would be rounding error,
# which changes when a cloud is rotated and which standardising would inflate.
_EQUAL = 1e-7
_UNDERFLOW = 1e-300


def _betti(spectra: Spectra) -> Array:
    return spectra.betti[:, None]


def _eigenvalues(spectra: Spectra) -> Array:
    return spectra.values[:, : spectra.n_eigenvalues]


def _gaps(spectra: Spectra) -> Array:
    upper = spectra.values[:, 1 : spectra.n_eigenvalues + 1]
    gaps = upper - _eigenvalues(spectra)
    return np.where(gaps > _EQUAL * upper, gaps, 0)


def _heat_trace(spectra: Spectra) -> Array:
    least, rest, _ = spectra.heat_sums
    exists = (spectra.betti > 0) | spectra.listed[:, 0]
    with np.errstate(over="ignore"):
        trace = np.exp(-least[:, None] * spectra.times) * (rest + exists[:, None])
    return np.where(trace > _UNDERFLOW, trace, 0)


def _entropy(spectra: Spectra) -> Array:
    _, rest, energy = spectra.heat_sums
    entropy = np.log1p(rest) + energy / (1 + rest)
    return np.where(entropy > _UNDERFLOW, entropy, 0)


def _moments(spectra: Spectra) -> Array:
    count, total = spectra.listed.sum(axis=1), spectra.values.sum(axis=1)
    for row, tail in spectra.tails:
        count[row] += tail.size
        total[row] += tail.size * tail.mean
    count = np.maximum(count, 1)
    mean = total / count
    unit = np.where(mean > 0, mean, 1)  # squares of the eigenvalues themselves may overflow
    squares = ((spectra.values / unit[:, None] - 1) ** 2 * spectra.listed).sum(axis=1)
    for row, tail in spectra.tails:
        squares[row] += tail.size * ((tail.mean / unit[row] - 1) ** 2 + (tail.std / unit[row]) ** 2)
    spread = np.sqrt(squares / count)
    return np.column_stack([mean, np.where(spread > _EQUAL, spread, 0) * mean])


class Descriptor(NamedTuple):
    compute: Callable[[Spectra], Array]
    columns: tuple[str, ...]
    repeated_for: str | None = None  # the parameter that numbers its columns


DESCRIPTORS = {
    "betti": Descriptor(_betti, ("betti",)),
    "eigenvalues": Descriptor(_eigenvalues, ("eigenvalue",), "n_eigenvalues"),
    "gaps": Descriptor(_gaps, ("gap",), "n_eigenvalues"),
    "heat_trace": Descriptor(_heat_trace, ("heat_trace",), "heat_times"),
    "entropy": Descriptor(_entropy, ("entropy",), "heat_times"),
    "moments": Descriptor(_moments, ("mean", "std")),
}
ALL_DESCRIPTORS = tuple(DESCRIPTORS)


@dataclass(frozen=True)
class Selection:
    """The chosen descriptors. A parameter that none of them reads is emptied."""

    names: tuple[str, ...]
    n_eigenvalues: int
    heat_times: tuple[float, ...]

    @classmethod
    def checked(cls, descriptors: Any, n_eigenvalues: Any, heat_times: Any) -> "Selection":
        names = tuple(
            check_choice("each of descriptors", name, DESCRIPTORS)
            for name in as_items("descriptors", descriptors)
        )
        check_distinct("descriptors", names)
        count = check_integer("n_eigenvalues", n_eigenvalues, 1)
        times = tuple(
            check_number("each of heat_times", s) for s in as_items("heat_times", heat_times)
        )
        used = {DESCRIPTORS[name].repeated_for for name in names}
        return cls(
            names, count if "n_eigenvalues" in used else 0, times if "heat_times" in used else ()
        )

    @property
    def needs_spectrum(self) -> bool:
        return self.names != ("betti",)

    def request(self, solver: str) -> Request:
        return Request(solver, self.n_eigenvalues + 1, self.heat_times)

    def columns(self) -> list[str]:
        repeats = {"n_eigenvalues": self.n_eigenvalues, "heat_times": len(self.heat_times)}
        names: list[str] = []
        for _, columns, repeated_for in map(DESCRIPTORS.__getitem__, self.names):
            numbers = [""] if repeated_for is None else map(str, range(repeats[repeated_for]))
            names += [column + number for number in numbers for column in columns]
        return names

    def describe(self, betti: Array, parts: Sequence[Sequence[Spectrum]]) -> Array:
        spectra = Spectra(betti, parts, self.n_eigenvalues, self.heat_times)
        return np.concatenate(
            [DESCRIPTORS[name].compute(spectra) for name in self.names], axis=1, dtype=float
        )


def spectral_descriptors(
    eigenvalues: ArrayLike,
    descriptors: str | Sequence[str] = ALL_DESCRIPTORS,
    *,
    n_eigenvalues: int = 5,
    heat_times: Sequence[float] = (0.1, 1.0, 10.0),
) -> dict[str, float]:
    """Describe one spectrum by the columns that :class:`HodgeSpectralFeatures` uses.

    Parameters
    ----------
    eigenvalues : array-like of shape (n,)
        A whole spectrum whose kernel is exact zeros, as :func:`hodge_spectrum` returns it.
    descriptors, n_eigenvalues, heat_times
        As in :class:`HodgeSpectralFeatures`.

    Returns
    -------
    dict
        From column name to value. What does not exist is 0.

    Examples
    --------
    >>> from skhodge import spectral_descriptors
    >>> spectral_descriptors([0, 1, 1, 4], ["betti", "gaps"], n_eigenvalues=3)
    {'betti': 1.0, 'gap0': 0.0, 'gap1': 3.0, 'gap2': 0.0}
    """
    selection = Selection.checked(descriptors, n_eigenvalues, heat_times)
    values = as_floats(eigenvalues, "eigenvalues")
    if values.ndim != 1 or (values < 0).any():
        raise ValueError("eigenvalues must be a 1-D array of numbers >= 0 with exact zeros.")
    row = selection.describe(np.array([(values == 0).sum()]), [[Spectrum(values[values > 0])]])[0]
    return dict(zip(selection.columns(), row.tolist(), strict=True))
