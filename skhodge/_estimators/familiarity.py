"""Saying, once a call, which clouds are unlike any that a transformer was fitted on."""

import threading
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._descriptors.measures import MEASURES
from .._limits import UnfamiliarCloudWarning
from .._types import Array
from .crowding import first_indices

_FACTOR = 1.5  # by which a measure may lie outside the training range
_thread = threading.local()

# By measure and whether it is too great: for each cloud, its ratio to the end of the range.
Findings = dict[tuple[str, bool], dict[int, float]]


def ranges_of(measures: Array, watched: tuple[str, ...]) -> dict[str, tuple[float, float]]:
    """The least and the greatest of each measure that some training cloud has."""
    return {
        name: (float(np.nanmin(values)), float(np.nanmax(values)))
        for name, values in zip(MEASURES, measures.T, strict=True)
        if name in watched and not np.isnan(values).all()
    }


def announce_unfamiliar(measures: Array, ranges: dict[str, tuple[float, float]]) -> None:
    with one_announcement(len(measures)) as findings:
        for name, (least, greatest) in ranges.items():
            values = measures[:, MEASURES.index(name)]
            for index in np.flatnonzero(values * _FACTOR < least).tolist():
                findings[name, False][index] = float(values[index]) / least
            for index in np.flatnonzero(values > _FACTOR * greatest).tolist():
                findings[name, True][index] = (
                    float(values[index]) / greatest if greatest else np.inf
                )


@contextmanager
def one_announcement(n_clouds: int) -> Iterator[Findings]:
    """Gather what any transformer inside finds."""
    if getattr(_thread, "findings", None) is not None:
        yield _thread.findings
        return
    findings: Findings = defaultdict(dict)
    _thread.findings = findings
    try:
        yield findings
    finally:
        _thread.findings = None
    if findings:
        warnings.warn(_message(findings, n_clouds), UnfamiliarCloudWarning, stacklevel=8)


def _message(findings: Findings, n_clouds: int) -> str:
    indices = sorted({index for ratios in findings.values() for index in ratios})
    differences = "; ".join(
        f"the {name} is up to {max(ratios.values()):.3g} times the greatest in training"
        if is_greater
        else f"the {name} is down to {min(ratios.values()):.3g} times the least in training"
        for (name, is_greater), ratios in findings.items()
    )
    return (
        f"{len(indices)} of {n_clouds} clouds (index {first_indices(indices)}) are unlike the "
        f"training clouds, so their features may mislead: {differences}. Check the units. If the "
        "sampling differs, draw points at the density of the training clouds, or fit on clouds "
        "that are sampled like these too."
    )
