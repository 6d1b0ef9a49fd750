"""From what a reader found to the cloud that the options ask for."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._input.containers import with_types
from .._types import Array
from ._common import Cell, FileProblem, Frame, Options, find_column, option


def library(name: str, purpose: str = "this format") -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise FileProblem(
            f"{purpose} needs {package}, from the io extra; run pip install {package}, or "
            "pip install '.[io]' in a clone of skhodge"
        ) from None


def frame_of(
    points: Any,
    options: Options,
    types: Sequence[Any] | Array | None = None,
    cell: Cell | None = None,
    fields: Mapping[str, Any] | None = None,
) -> Frame:
    """`fields` are what `value_columns` may name, or `type_column` instead of `types`."""
    points = np.array(points, float)
    if not np.isfinite(points).all():
        raise FileProblem(f"point {np.argwhere(~np.isfinite(points))[0, 0]} is not finite")
    if options.columns is not None:
        width = points.shape[1]
        axes = [find_column(column, "xyz"[:width], width) for column in options.columns]
        points, cell = points[:, axes], cell and _cell_along(axes, cell)
    for name in options.value_columns:
        if name not in (fields or {}):
            known = ", ".join(fields or ["none"])
            raise FileProblem(
                f"{option('value_columns')} names {name!r}, but its values are {known}"
            )
        try:
            points = np.column_stack([points, np.asarray((fields or {})[str(name)], float)])
        except ValueError:
            raise FileProblem(f"its {name!r} is not a number for each point") from None
    if not options.types:
        return Frame(points, cell)
    if options.type_column not in (None, -1):
        if not fields or options.type_column not in fields:
            known = ", ".join(fields or ["-1"])
            raise FileProblem(f"{option('type_column')} must be one of {known}")
        types = fields[str(options.type_column)]
    if types is None:
        raise FileProblem("its points have no types")
    return Frame(with_types(points, types.tolist() if hasattr(types, "tolist") else types), cell)


def _cell_along(axes: list[int], cell: Cell) -> Cell:
    """Unchanged, and so refused if it is wanted, unless its vectors stay within these axes."""
    if np.abs(np.delete(cell.vectors[axes], axes, axis=1)).max(initial=0) > 1e-9:
        return cell
    return Cell(cell.vectors[np.ix_(axes, axes)], cell.pbc[axes])


def measured(points: Array, options: Options) -> Array:
    """Which points are there. A depth camera writes NaN where it saw nothing."""
    is_missed: Any = np.isnan(points).any(axis=1)
    if is_missed.any():
        options.doubts.append(f"{is_missed.sum():,} points are NaN, and were dropped as missed")
    return ~is_missed
