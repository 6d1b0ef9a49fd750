"""Clouds with a type for each point."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from .parameters import as_items, reject

Column = int | str


def type_name(value: Any) -> str:
    """One spelling for 6, 6.0 and "6", since an array's dtype decides which of them it holds."""
    if isinstance(value, bytes):
        value = value.decode()
    if isinstance(value, str):
        text = value.strip()
        whole, dot, zeros = text.partition(".")
        if text:
            return whole if dot and whole.lstrip("-").isdigit() and not zeros.strip("0") else text
    elif isinstance(value, Real | np.bool_) and np.isfinite(float(value)):
        return str(int(float(value))) if float(value).is_integer() else str(value)
    raise ValueError(f"a point's type must be a number or a string; got {value!r}.")


def type_names(name: str, types: Any) -> list[str]:
    items = as_items(name, sorted(types, key=str) if isinstance(types, set | frozenset) else types)
    try:
        return list(dict.fromkeys(map(type_name, items)))
    except ValueError:
        reject(name, "a type (a number or a string) or a sequence of types", types)


def check_columns(type_column: Any, columns: Any) -> None:
    if not isinstance(type_column, Integral | str):
        reject("type_column", "a position or a column name", type_column)
    if columns is not None and not all(
        isinstance(column, Integral | str) for column in as_items("columns", columns)
    ):
        reject("columns", "None or a sequence of positions or column names", columns)


def sorted_types(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (0, int(name), "") if name.isdecimal() else (1, 0, name))
