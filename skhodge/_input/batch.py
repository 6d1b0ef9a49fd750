"""Telling the forms of `X` apart and splitting them into clouds."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._types import Array
from .cloud import Cloud, check_cloud, warn_if_colours
from .containers import WHAT_A_CLOUD_IS, column_items, is_cloud_object, refuse_unknown
from .frames import names_of


@contextmanager
def naming_cloud(index: int) -> Iterator[None]:
    """Put the cloud's index in front of any error, keeping its type where that is possible."""
    try:
        yield
    except Exception as error:
        message = f"Cloud {index}: {error}"
        named: Exception = RuntimeError(message)
        for kind in type(error).__mro__[:-3]:  # all but Exception, BaseException and object
            try:
                named = kind(message)
                break
            except Exception:
                continue
        raise named.with_traceback(error.__traceback__) from None


def depth(value: Any) -> int:
    """How many levels of nesting lie above the numbers, judged by the first non-empty item."""
    if isinstance(value, np.ndarray):
        if value.dtype == object and value.size:
            return value.ndim + depth(value.flat[0])
        return value.ndim + bool(value.dtype.names)
    if isinstance(value, list | tuple):
        filled = (item for item in value if not isinstance(item, list | tuple) or len(item))
        return 1 + depth(next(filled, [0] if value else 0))
    if is_cloud_object(value):
        return 2
    rows = column_items(value)
    return len(getattr(value, "shape", ())) if rows is None else depth(rows)


def as_batch(X: Any) -> Any:
    """`X` as a list of clouds and pairs, or unchanged if it is a table of flattened clouds."""
    if is_cloud_object(X):
        raise ValueError(f"X must be a sequence of clouds, not one {type(X).__name__}; pass [X].")
    if issparse(X):
        return X
    if hasattr(X, "columns"):
        return _column_of_clouds(X) or X
    if (items := column_items(X)) is not None and not isinstance(X, np.ndarray):
        X = items
    elif hasattr(X, "__array__"):
        X = np.asanyarray(X)
        if X.dtype == object and X.ndim == 2 and X.shape[1] == 1 and depth(X) > 3:
            X = X[:, 0]  # as ColumnTransformer hands on one column
        if X.ndim == 3 and X.dtype != object:
            if is_channels_first(X):
                warnings.warn(
                    f"X has shape {X.shape}, so each cloud is read as {X.shape[1]} points. If the "
                    "coordinates come first, pass X.transpose(0, 2, 1).",
                    UserWarning,
                    stacklevel=4,
                )
            return without_padding(X)
        if X.ndim == 1 and X.dtype.kind in "OUS":
            _refuse_unknown(list(X))
        return list(X) if depth(X) > 2 else X
    if not isinstance(X, Iterable) or isinstance(X, str | bytes | Mapping):
        raise ValueError(
            f"X must be a sequence of point clouds; got {type(X).__name__}. {WHAT_A_CLOUD_IS}"
        )
    items = list(X)
    if not items and isinstance(X, Iterator):
        raise ValueError(
            "X holds no cloud: it is a generator that is empty or used up. Pass list(X) instead."
        )
    if not items:
        raise ValueError("X holds no cloud; at least one is required.")
    _refuse_unknown(items)
    if any(depth(item) > 1 for item in items) or all(np.shape(item) == (0,) for item in items):
        return items
    if len({np.shape(item) for item in items}) > 1:
        raise ValueError(
            "Cloud 0: points must be a 2-D array with one row a point, but X holds 1-D rows of "
            "different lengths. For points on a line use .reshape(-1, 1)."
        )
    table = np.asarray(items)
    return np.array(items, dtype=object) if table.dtype.kind in "US" else table


def _refuse_unknown(items: list[Any]) -> None:
    for index, item in enumerate(items):
        if not isinstance(item, np.ndarray):
            with naming_cloud(index):
                refuse_unknown(item)


def _column_of_clouds(frame: Any) -> list[Any] | None:
    if len(frame.columns) != 1:
        return None
    items = column_items(frame[names_of(frame)[0]])
    return items if items is not None and depth(items) > 2 else None


def is_channels_first(stack: Array) -> bool:
    """Whether its shape suggests (clouds, coordinates, points), as deep-learning code has it."""
    return 2 <= stack.shape[1] <= 3 and stack.shape[2] >= 16


def without_padding(stack: Array) -> list[Array]:
    """Without the rows of NaN that trail a cloud. Any other NaN is left for the checks to name."""
    _, n_rows, n_columns = stack.shape
    if stack.dtype.kind != "f" or not stack.size or np.ma.isMaskedArray(stack):
        return list(stack)
    padding = np.asarray(np.isnan(stack).all(axis=2))
    sizes = n_rows - padding[:, ::-1].argmin(axis=1)
    # A padded distance matrix has as many columns of NaN as rows.
    return [
        cloud[:n, :n] if n_rows == n_columns and np.isnan(cloud[:, n:]).all() else cloud[:n]
        for cloud, n in zip(stack, sizes.tolist(), strict=True)
    ]


def split_pair(item: Any) -> tuple[Any, Any]:
    """``(points, witnesses)`` of one item of a batch; witnesses are None for a plain cloud."""
    if isinstance(item, list | tuple | np.ndarray) and depth(item) > 1 and len(item) == 2:
        first, second = item
        both_empty = isinstance(item, tuple) and depth(first) == 1 and not len(first)
        if depth(first) > 1 or depth(second) > 1 or both_empty:
            return first, second
    return item, None


def check_clouds(
    items: list[Any], *, precomputed: bool = False, prepare: Callable[[Any], Any] | None = None
) -> list[Cloud]:
    if not items:
        raise ValueError("X holds no cloud; at least one is required.")
    clouds = []
    for index, item in enumerate(items):
        with naming_cloud(index):
            clouds.append(
                check_cloud(
                    *split_pair(prepare(item) if prepare else item), precomputed=precomputed
                )
            )
    if not precomputed:
        warn_if_colours(clouds[0].points, "Cloud 0", "pass cloud[:, :3]")
    return clouds


def common_dimension(
    clouds: list[Cloud], expected: int | None = None, source: str = ""
) -> int | None:
    """The ambient dimension that all clouds share; `source` says who expects which."""
    for index, cloud in enumerate(clouds):
        dim = cloud.ambient_dim
        if expected is None:
            expected, source = dim, f"cloud {index} has"
        elif dim is not None and dim != expected:
            raise ValueError(
                f"Cloud {index}: its ambient dimension is {dim}, but {source} {expected}."
            )
    return expected
