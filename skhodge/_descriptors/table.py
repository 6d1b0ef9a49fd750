"""The descriptors. A new one is a function and an entry in `DESCRIPTORS`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._input.arrays import as_floats
from .._input.parameters import as_items, check_choices, check_integer, check_number
from .._spectra.solvers.interface import Request, Spectrum, SpectrumList
from .._types import Array
from .spectra import Spectra

# Eigenvalues this close are one repeated eigenvalue. Their difference would be rounding error,
# which changes when a cloud is rotated and which standardising would inflate.
_EQUAL = 1e-7
_UNDERFLOW = 1e-300
_PERCENTS = (0, 10, 25, 50, 75, 90, 100)
RELATIVE_TIMES = (0.5, 2.0, 8.0, 32.0)


def _betti(spectra: Spectra) -> Array:
    return spectra.betti[:, None]


def _eigenvalues(spectra: Spectra) -> Array:
    return spectra.lowest[:, : spectra.n_eigenvalues]


def _gaps(spectra: Spectra) -> Array:
    upper = spectra.lowest[:, 1:]
    gaps = upper - _eigenvalues(spectra)
    return np.where(gaps > _EQUAL * upper, gaps, 0)


def _heat_trace(spectra: Spectra) -> Array:
    least, rest, _ = spectra.heat_sums
    exists = (spectra.betti > 0) | (spectra.counts > 0)
    with np.errstate(over="ignore"):
        trace = np.exp(-least[:, None] * spectra.times) * (rest + exists[:, None])
    return np.where(trace > _UNDERFLOW, trace, 0)


def _entropy(spectra: Spectra) -> Array:
    _, rest, energy = spectra.heat_sums
    entropy = np.log1p(rest) + energy / (1 + rest)
    return np.where(entropy > _UNDERFLOW, entropy, 0)


def _moments(spectra: Spectra) -> Array:
    mean, count = spectra.mean
    unit = np.where(mean > 0, mean, 1)  # squares of the eigenvalues themselves may overflow
    squares = spectra.total((spectra.values / spectra.each(unit) - 1) ** 2)
    for row, tail in spectra.tails:
        squares[row] += tail.size * ((tail.mean / unit[row] - 1) ** 2 + (tail.std / unit[row]) ** 2)
    spread = np.sqrt(squares / count)
    return np.column_stack([mean, np.where(spread > _EQUAL, spread, 0) * mean])


def _relative_heat(spectra: Spectra) -> Array:
    times = spectra.relative_times
    if spectra.diagonals:
        return np.array([heat.sum(axis=0) / max(len(heat), 1) for heat in spectra.diagonals])
    ratios = spectra.values / spectra.each(spectra.mean[0])
    sums = np.column_stack([spectra.total(np.exp(-u * ratios)) for u in times])
    return (sums + spectra.betti[:, None]) / np.maximum(spectra.counts + spectra.betti, 1)[:, None]


def _quantiles(spectra: Spectra) -> Array:
    parts = np.split(spectra.values, spectra.counts.cumsum()[:-1])
    logs = spectra.total(np.log(spectra.values)) / np.maximum(spectra.counts, 1)
    return np.column_stack([[*map(percentiles, parts)], np.exp(logs) * (spectra.counts > 0)])


def _local_heat(spectra: Spectra) -> Array:
    return np.array([percentiles(heat).T.ravel() for heat in spectra.diagonals])


def percentiles(values: Array, percents: Sequence[float] = _PERCENTS) -> Array:
    """Along the first axis, as `np.percentile` but at less cost; 0 if there is no value."""
    if not len(values):
        return np.zeros((len(percents), *values.shape[1:]))
    ordered, places = np.sort(values, axis=0), np.array(percents) / 100 * (len(values) - 1)
    below, above = ordered[places.astype(int)], ordered[np.ceil(places).astype(int)]
    return below + ((above - below).T * (places % 1)).T


class Descriptor(NamedTuple):
    compute: Callable[[Spectra], Array]
    columns: tuple[str, ...]  # {} stands for the number
    repeated_for: str | None = None  # the parameter that numbers its columns
    needs: str | None = "summary"  # or the "lowest" eigenvalues, their "list", the heat "diagonal"


DESCRIPTORS = {
    "betti": Descriptor(_betti, ("betti",), needs=None),
    "eigenvalues": Descriptor(_eigenvalues, ("eigenvalue{}",), "n_eigenvalues", "lowest"),
    "gaps": Descriptor(_gaps, ("gap{}",), "n_eigenvalues", "lowest"),
    "heat_trace": Descriptor(_heat_trace, ("heat_trace{}",), "heat_times"),
    "entropy": Descriptor(_entropy, ("entropy{}",), "heat_times"),
    "moments": Descriptor(_moments, ("mean", "std")),
    "relative_heat": Descriptor(_relative_heat, ("relative_heat{}",), "relative_times", "diagonal"),
    "quantiles": Descriptor(
        _quantiles, (*(f"quantile{p}" for p in _PERCENTS), "geometric_mean"), needs="list"
    ),
    "local_heat": Descriptor(
        _local_heat, tuple(f"local_heat{{}}_q{p}" for p in _PERCENTS), "relative_times", "diagonal"
    ),
}
DEFAULT_DESCRIPTORS = ("betti", "eigenvalues", "gaps", "heat_trace", "entropy", "moments")


@dataclass(frozen=True)
class Selection:
    """The chosen descriptors. A parameter that none of them reads is emptied."""

    names: tuple[str, ...]
    n_eigenvalues: int
    heat_times: tuple[float, ...]
    relative_times: tuple[float, ...]

    @classmethod
    def checked(
        cls, descriptors: Any, n_eigenvalues: Any, heat_times: Any, relative_times: Any
    ) -> "Selection":
        names = check_choices("descriptors", descriptors, DESCRIPTORS)
        count = check_integer("n_eigenvalues", n_eigenvalues, 1)
        used = {DESCRIPTORS[name].repeated_for for name in names}
        times = (
            tuple(check_number(f"each of {name}", s) for s in as_items(name, given))
            * (name in used)
            for name, given in (("heat_times", heat_times), ("relative_times", relative_times))
        )
        return cls(names, count if "n_eigenvalues" in used else 0, *times)

    @cached_property
    def _needs(self) -> set[str | None]:
        return {DESCRIPTORS[name].needs for name in self.names}

    @property
    def needs_spectrum(self) -> bool:
        return self._needs != {None}

    @property
    def needs_eigenvalues(self) -> bool:
        return bool(self._needs & {"lowest", "summary", "list"})

    @property
    def wants_diagonals(self) -> bool:
        """A list of the eigenvalues gives their mean heat too."""
        is_needed = "diagonal" in self._needs and "list" not in self._needs
        return is_needed or "local_heat" in self.names

    def request(self, solver: str) -> Request:
        needs = "list" in self._needs, "summary" in self._needs
        return Request(solver, self.n_eigenvalues + 1, self.heat_times, *needs)

    def columns(self) -> list[str]:
        repeats = {
            None: 1,
            "n_eigenvalues": self.n_eigenvalues,
            "heat_times": len(self.heat_times),
            "relative_times": len(self.relative_times),
        }
        return [
            column.format(number)
            for descriptor in map(DESCRIPTORS.__getitem__, self.names)
            for number in range(repeats[descriptor.repeated_for])
            for column in descriptor.columns
        ]

    def describe(
        self, betti: Array, solved: SpectrumList, parts: Array, diagonals: Sequence[Array] = ()
    ) -> Array:
        times = self.heat_times, self.relative_times
        spectra = Spectra(betti, solved, parts, diagonals, self.n_eigenvalues, *times)
        return np.concatenate(
            [DESCRIPTORS[name].compute(spectra) for name in self.names], axis=1, dtype=float
        )


def spectral_descriptors(
    eigenvalues: ArrayLike,
    descriptors: str | Sequence[str] = DEFAULT_DESCRIPTORS,
    *,
    n_eigenvalues: int = 5,
    heat_times: Sequence[float] = (0.1, 1.0, 10.0),
    relative_times: Sequence[float] = RELATIVE_TIMES,
) -> dict[str, float]:
    """Describe one spectrum by the columns that :class:`HodgeSpectralFeatures` uses.

    Parameters
    ----------
    eigenvalues : array-like of shape (n,)
        A whole spectrum whose kernel is exact zeros, as :func:`hodge_spectrum` returns it.
    descriptors, n_eigenvalues, heat_times, relative_times
        As in :class:`HodgeSpectralFeatures`, but for ``"local_heat"``.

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
    selection = Selection.checked(descriptors, n_eigenvalues, heat_times, relative_times)
    if "local_heat" in selection.names:
        raise ValueError("'local_heat' needs more than eigenvalues; see heat_signature.")
    values = as_floats(eigenvalues, "eigenvalues")
    if values.ndim != 1 or (values < 0).any():
        raise ValueError("eigenvalues must be a 1-D array of numbers >= 0 with exact zeros.")
    solved = SpectrumList.of([Spectrum(np.sort(values[values > 0]))])
    row = selection.describe(np.array([(values == 0).sum()]), solved, np.array([[0]]))[0]
    return dict(zip(selection.columns(), row.tolist(), strict=True))
