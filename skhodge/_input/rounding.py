"""How much rounding the input already has, judged so that no sentinel value can mislead."""

import numpy as np

from .._types import Array

EXACT, DOUBLE, SINGLE, HALF = 0.0, 2.0**-53, 2.0**-24, 2.0**-11
_OUTLIER = 100  # times the median: a sentinel, not a coordinate


def typical_magnitude(values: Array) -> float:
    """The largest absolute value, leaving out any far above the rest, however often it occurs.

    A row of coordinates counts as its largest, since the others may be zeros with rounding error.
    """
    sizes = np.abs(values, order="F")  # NumPy is slow along short rows that are contiguous
    sizes = sizes.max(axis=1, initial=0) if values.ndim == 2 else sizes.ravel()
    if len(sizes) and (largest := sizes.max()) <= _OUTLIER * sizes.min() < np.inf:
        return float(largest)
    distinct = np.unique(sizes)
    distinct = distinct[(distinct > 0) & (distinct < np.inf)]
    if not len(distinct):
        return 0.0
    median = float(distinct[(len(distinct) - 1) // 2])
    return float(distinct[distinct.searchsorted(_OUTLIER * median, side="right") - 1])


def precision_of(values: Array, declared: float) -> float:
    """The relative rounding of the values. That of float32 still shows after a conversion."""
    if declared == EXACT:
        return EXACT
    if declared == HALF:
        return DOUBLE if not (values % 0.125).any() else HALF
    first = float(values.flat[values.size // 2]) if values.size else 0.0
    if abs(first) < 1e38 and float(np.float32(first)) != first:
        return DOUBLE
    values = values[np.abs(values) < 1e38]
    single = values.astype(np.float32)
    # Whole numbers, eighths and other short fractions are exact, not rounded.
    rounded = ((single.view(np.uint32) & 0xFF) != 0) & (values % 0.125 != 0)
    return SINGLE if rounded.any() and (single == values).all() else DOUBLE


def decimal_step(values: Array) -> float:
    """The last place of values that were written with up to 12 decimals; otherwise 0."""
    sample = values.ravel()[:: 1 + values.size // 256]
    sample = sample[np.abs(sample) < 1e15]
    if not len(sample):
        return 0.0
    powers = 10.0 ** np.arange(13)
    steps = np.abs(sample) * powers[:, None]
    fits = (np.abs(steps - steps.round()) <= 4 * DOUBLE * steps).all(axis=1)
    if not fits.any() or np.median(steps[fits.argmax()]) > 1e14:  # float64 cannot show any more
        return 0.0
    return 10.0 ** -int(fits.argmax())
