"""Writing exp(−sx) and sx·exp(−sx) as sums of logarithms on an interval [0, top].

Summed over a spectrum, log(x − z) is a log-determinant, which one sparse factorisation gives. The
derivative of such a sum is a rational function with poles at the z, so good shifts are the poles
of a rational approximation to the derivatives. The AAA algorithm finds them, here with one
denominator for all functions, which `scipy.interpolate.AAA` does not offer.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals

from ...._types import Array
from ...precision import PrecisionError

_MAX_DEGREE = 64  # about eight shifts serve the default heat times
_SAMPLES = 240  # a few for each degree; the fit is checked on twelve times as many
_ENERGY_SHARE = 10  # how much more relative residual sx·exp(−sx) may have
_BETWEEN_SAMPLES = 1.05  # how far the residual may rise over the greatest that was checked
_GUIDING_TIMES = 5  # the poles that serve so many heat times serve those between them


class LogFit(NamedTuple):
    shifts: Array
    coefficients: Array  # a row for each column of `basis`; exp(−sx) for all s, then sx·exp(−sx)
    absolute: Array  # |residual| ≤ absolute + relative · exp(−sx), for each function
    relative: Array


def basis(x: Array, shifts: Array, top: float) -> Array:
    logs = np.log((x[:, None] - shifts) / (top - shifts))
    return np.hstack([logs.real, logs.imag, (x[:, None] / top) ** np.arange(3)])


@lru_cache(maxsize=256)
def fit_logs(times: tuple[float, ...], top: float, absolute: float, share: float) -> LogFit:
    """The fit with the fewest shifts whose residual is within `absolute` + `share` · exp(−sx)."""
    s = np.array(times)
    relative = np.repeat([share, _ENERGY_SHARE * share], len(s))
    x, fine = _grid(s, top, 2 * _SAMPLES), _grid(s, top, 12 * _SAMPLES)
    targets, allowed = _targets(x, s, absolute, share)
    for shifts in _candidate_shifts(s, top, absolute, share):
        columns = basis(x, shifts, top)
        coefficients = np.empty((columns.shape[1], 2 * len(s)))
        for j in range(2 * len(s)):
            weighted = columns / allowed[:, [j]]
            coefficients[:, j] = np.linalg.lstsq(
                weighted, targets[:, j] / allowed[:, j], rcond=1e-14
            )[0]
            if np.abs(weighted @ coefficients[:, j] - targets[:, j] / allowed[:, j]).max() > 1:
                break
        else:
            exact, limit = _targets(fine, s, absolute, share)
            residuals = np.abs(basis(fine, shifts, top) @ coefficients - exact) / limit
            used = _BETWEEN_SAMPLES * residuals.max(axis=0)
            if used.max() <= 1:
                return LogFit(shifts, coefficients, used * absolute, used * relative)
    raise PrecisionError("no sum of logarithms matches the heat kernel closely enough")


def _grid(s: Array, top: float, size: int) -> Array:
    """Even below 1/s, geometric above, and denser at both ends."""
    knee = 0.3 / s.max()
    return knee * np.expm1(np.log1p(top / knee) * np.sin(np.linspace(0, np.pi / 2, size)) ** 2)


def _targets(x: Array, s: Array, absolute: float, share: float) -> tuple[Array, Array]:
    scaled = np.outer(x, s)
    decay = np.exp(-scaled)
    allowed = np.hstack(
        [absolute + relative * decay for relative in (share, _ENERGY_SHARE * share)]
    )
    return np.hstack([decay, scaled * decay]), allowed


def _candidate_shifts(s: Array, top: float, absolute: float, share: float) -> Iterator[Array]:
    """Ever more shifts, all in the upper half plane."""
    yield np.empty(0, complex)
    if len(s) > _GUIDING_TIMES:
        s = np.geomspace(s.min(), s.max(), _GUIDING_TIMES)
    x = _grid(s, top, _SAMPLES)
    scaled = np.outer(x, s)
    slopes = np.hstack([-np.exp(-scaled) * s, (1 - scaled) * np.exp(-scaled) * s])
    weights = (x + 1 / s.max())[:, None] / _targets(x, s, absolute, share)[1]
    free = np.ones(len(x), bool)
    error = np.abs(slopes) * weights
    for degree in range(_MAX_DEGREE):
        free[np.argmax(error.max(axis=1) * free)] = False
        cauchy = 1 / (x[free, None] - x[~free])
        loewner = (slopes[free].T[:, :, None] - slopes[~free].T[:, None, :]) * cauchy
        loewner = (loewner * weights[free].T[:, :, None]).reshape(-1, degree + 1)
        norms = np.linalg.norm(loewner, axis=0)
        barycentric = np.linalg.svd(np.linalg.qr(loewner / norms, mode="r"))[2][-1] / norms
        with np.errstate(all="ignore"):
            approximation = (cauchy * barycentric) @ slopes[~free] / (cauchy @ barycentric)[:, None]
        error[free] = np.nan_to_num(np.abs(slopes[free] - approximation) * weights[free])
        if degree > 1:
            yield _poles(x[~free], barycentric, top)


def _poles(support: Array, barycentric: Array, top: float) -> Array:
    pencil = np.diag(np.concatenate([[0], support]))
    pencil[0, 1:], pencil[1:, 0] = barycentric / np.abs(barycentric).max(), 1
    poles = eigvals(pencil, np.diag([0.0] + [1.0] * len(support)))
    poles = poles[np.isfinite(poles)]
    # A real pole outside the interval serves as well a little off the axis; one inside is spurious.
    real = poles[poles.imag == 0].real
    real = real[(real < 0) | (real > top)]
    lifted = real + 0.1j * np.maximum(-real, real - top)
    return np.concatenate([poles[poles.imag > 0], lifted])
