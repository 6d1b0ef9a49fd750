"""Checks whose errors name the parameter and what it accepts."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np
from scipy.spatial.distance import cdist

from .._types import Metric

# scikit-learn's names. NaN is never accepted, so "nan_euclidean" has none to skip.
_METRIC_NAMES = {
    **dict.fromkeys(("manhattan", "l1"), "cityblock"),
    **dict.fromkeys(("l2", "p", "nan_euclidean"), "euclidean"),
    "infinity": "chebyshev",
}


def reject(name: str, accepted: str, value: object) -> NoReturn:
    raise ValueError(f"{name} must be {accepted}; got {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str], other: str = "") -> str:
    if not isinstance(value, str) or value not in choices:
        reject(name, f"one of {', '.join(map(repr, choices))}{other}", value)
    return str(value)


def check_integer(name: str, value: Any, minimum: int) -> int:
    # The first test spares the inner loops an abstract class, which is slow to check.
    whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not whole or value < minimum:
        reject(name, f"an integer >= {minimum}", value)
    return int(value)


def check_number(
    name: str, value: Any, *, zero: bool = False, infinite: bool = False, other: str = ""
) -> float:
    """A positive finite number; `zero` and `infinite` admit those too."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (number >= 0 if zero else number > 0) or (number == math.inf and not infinite):
        kind = "a number" if infinite else "a finite number"
        reject(name, f"{kind} {'>=' if zero else '>'} 0{other}", value)
    return number


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        reject(name, "True or False", value)
    return bool(value)


def as_items(name: str, value: Any) -> tuple[Any, ...]:
    """The items of a non-empty sequence; a lone value is a sequence of one."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, set | frozenset | dict):
        reject(name, "one value or an ordered sequence of values", value)
    lone = isinstance(value, str) or not isinstance(value, Collection)
    items = (value,) if lone else tuple(value)
    if not items:
        reject(name, "one value or a non-empty sequence of values", value)
    return items


def check_distinct(name: str, items: tuple[Any, ...]) -> None:
    if len(set(items)) < len(items):
        reject(name, "free of repeats", items)


def check_choices(name: str, value: Any, choices: Collection[str]) -> tuple[str, ...]:
    """One of them, or several distinct ones."""
    items = tuple(check_choice(f"each of {name}", item, choices) for item in as_items(name, value))
    check_distinct(name, items)
    return items


def check_degrees(value: Any) -> tuple[int, ...]:
    items = tuple(check_integer("each of degrees", k, 0) for k in as_items("degrees", value))
    check_distinct("degrees", items)
    return items


def check_metric(metric: Any) -> Metric:
    if callable(metric) or (isinstance(metric, str) and metric in ("euclidean", "precomputed")):
        return metric
    name = _METRIC_NAMES.get(metric.lower(), metric.lower()) if isinstance(metric, str) else None
    probe = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 3.0]])
    try:
        if name != "haversine":
            cdist(probe, probe, name)
    except (TypeError, ValueError):
        reject("metric", "a name from SciPy or scikit-learn, a callable or 'precomputed'", metric)
    return str(name)
