"""What the descriptors need from a large block, without listing its eigenvalues."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...._types import Array
from ...precision import EPS, PrecisionError
from ..interface import Request, Spectrum, Tail
from .base import Gram
from .log_fit import basis, fit_logs

# A Laplacian joins two maps and promises 1e-3 + 1e-5·value, so each map may use under half.
_ABSOLUTE, _RELATIVE = 4.5e-4, 5e-6
_FIT = 4e-6  # of that relative error, what the fit may take
# Where shifts are cheap the fit is far closer, so that a block that would otherwise be solved
# densely gives the same features: an absolute residual for each eigenvalue, and a relative one.
_CLOSE = 2.0**-30, 4e-8
_BAND = 150  # heat times within this ratio share their factorisations
_TIGHTER = 32  # of a second fit, where the first one's rounding spoils its bound
_DIED_OUT = 25  # exp(−25) = 1e-11 is under any error that a descriptor shows
_UNCERTIFIED_HEAT = "the heat trace could not be certified"


def summarise(gram: Gram, request: Request, share: float) -> Spectrum:
    """The lowest nonzero eigenvalues and the rest in sum, within a share of the error budget."""
    lowest = gram.lowest(request.n_lowest)
    if not request.has_tail:
        return Spectrum(lowest)
    size, unit = gram.rank - len(lowest), gram.upper_bound
    mean = (gram.trace - lowest.sum()) / size
    mean_square = (gram.relative_squares - ((lowest / unit) ** 2).sum()) / size
    std = unit * math.sqrt(max(mean_square - (mean / unit) ** 2, 0))
    times = np.array(request.heat_times)
    tail = Tail(size, mean, std, lowest[0], np.zeros(len(times)), np.zeros(len(times)))
    # Where even the last listed eigenvalue has cooled to nothing, so has every later one.
    warm = np.flatnonzero(times * (lowest[-1] - lowest[0]) < math.log(size) + _DIED_OUT)
    for band in _bands(times, warm):
        # Rounding the tolerance lets most blocks reuse a fit.
        usual = 4.0 ** math.floor(math.log(_ABSOLUTE * share / size, 4))
        residuals = [(usual, _FIT), (usual / _TIGHTER, _FIT)]
        if gram.has_cheap_shifts:
            residuals.insert(0, (min(usual, _CLOSE[0]), _CLOSE[1]))
        for residual in residuals:
            with suppress(PrecisionError):
                tail.heat[band], tail.energy[band] = _heat_sums(
                    gram, lowest, tail, times[band], share, residual
                )
                break
        else:
            raise PrecisionError(_UNCERTIFIED_HEAT)
    return Spectrum(lowest, (tail,))


def _bands(times: Array, indices: Array) -> Iterator[Array]:
    indices = indices[times[indices].argsort()]
    while len(indices):
        together = times[indices] <= _BAND * times[indices[0]]
        yield indices[together]
        indices = indices[~together]


def _heat_sums(
    gram: Gram, lowest: Array, tail: Tail, times: Array, share: float, residual: tuple[float, float]
) -> tuple[Array, Array]:
    """The tail's two sums, if their error bounds meet the budget.

    Eigenvalues are measured from the lowest nonzero one. The sums are then accurate relative to
    their largest term, which the entropy needs when the trace is tiny.
    """
    budget, unit = _ABSOLUTE * share, times.max()
    reach = 2.0 ** math.ceil(math.log2(max((gram.upper_bound - tail.origin) * unit, 1e-6)))
    fit = fit_logs(tuple((times / unit).tolist()), reach, *residual)
    top, shifts = reach / unit, fit.shifts / unit

    logs = gram.log_determinants(shifts + tail.origin, top - shifts)
    listed = lowest - tail.origin
    known = basis(np.append(listed, -tail.origin), shifts, top)[:, :-3]
    log_sums = np.r_[logs.real, logs.imag] - known[:-1].sum(axis=0) - gram.kernel * known[-1]
    centre = (tail.mean - tail.origin) / top
    powers = tail.size * np.array([1, centre, centre**2 + (tail.std / top) ** 2])
    heat, energy = np.split(np.concatenate([log_sums, powers]) @ fit.coefficients, 2)

    scaled = np.outer(listed, times)
    all_heat = np.maximum(heat, 0) + np.exp(-scaled).sum(axis=0)
    all_energy = np.maximum(energy, 0) + (scaled * np.exp(-scaled)).sum(axis=0)
    # Rounding moves the eigenvalues by about EPS·trace in all, and each logarithm by about EPS.
    moved = shifts + tail.origin
    distance = np.where(moved.real < 0, np.abs(moved), moved.imag)
    terms = gram.trace / distance + gram.size * (1 + np.abs(moved) / distance) + np.abs(logs)
    noise, moment_error = 4 * EPS * terms, 4 * EPS + gram.moment_error
    power_noise = moment_error * tail.size * (gram.upper_bound / top) ** np.arange(3)
    rounding = np.concatenate([noise, noise, power_noise]) @ np.abs(fit.coefficients)
    errors = fit.absolute * tail.size + fit.relative * np.tile(all_heat, 2) + rounding
    heat_error, energy_error = np.split(errors, 2)
    entropy_error = heat_error * np.maximum(all_energy / all_heat, 1) + energy_error
    is_heat_sure = heat_error <= budget + _RELATIVE * all_heat
    if not (is_heat_sure & (entropy_error <= _ABSOLUTE * all_heat)).all():
        raise PrecisionError(_UNCERTIFIED_HEAT)
    # A sum within its error of 0 is reported as 0, so that no feature is made of noise.
    vanishes = heat <= heat_error / 2
    return np.where(vanishes, 0, heat), np.where(vanishes, 0, np.maximum(energy, 0))
