"""Deciding which columns of a table are coordinates. Colours and ids never pass for them."""

import re
from typing import NoReturn

import numpy as np

from .._types import Array
from ._common import FileProblem, Options, as_type, find_column, option, with_types
from ._table import Table, axis_of
from ._text import decimal_mark, looks_missing, looks_numeric, to_number

_TYPE = re.compile(
    r"(atom|cell|point)?[ _]?(types?|kind)|elements?|species|symbols?|"
    r"atoms?|labels?|class|atomic[ _]?number"
)
_INDEX = re.compile(r"|unnamed: \d+|#|index|idx|no\.?|nr\.?|row|serial|(.*[ _.])?id")
_CLOUD = re.compile(
    r"(cloud|frame|molecule|mol|sample|scan|structure|shape)([ _]?(id|index|name))?"
)
_OTHER = re.compile(
    r"[rgba]|rgba?|red|green|blue|alpha|colou?r|intensity|n[xyz]|time(stamp)?|weight|mass|charge"
)
_SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?")


def clouds_from_table(table: Table, options: Options, scan: bool) -> list[Array]:
    """`scan` says that the file's format puts x, y and z first."""
    width, first_line = len(table.rows[0].fields), table.rows[0].number
    folded = [name.casefold() for name in table.names]

    def given(column: int | str | None) -> int | None:
        return None if column is None else find_column(column, table.names, width, first_line)

    typed, grouped = given(options.type_column), given(options.cloud_column)
    if options.columns is not None:
        chosen = [find_column(column, table.names, width, first_line) for column in options.columns]
    else:
        free = [j for j in range(width) if j not in (typed, grouped)]
        chosen = _by_name(table, free) if table.names else _by_position(table, free, scan)
        for j, name in enumerate(folded):
            if grouped is None and _CLOUD.fullmatch(name) and len(set(_column(table, j))) > 1:
                raise FileProblem(
                    f"column {table.names[j]!r} suggests several clouds; set "
                    f"{option('cloud_column')} "
                    f"to split by it, or {option('columns')} to read one cloud",
                    first_line,
                )

    _refuse_totals(table, chosen)
    decimal = decimal_mark(
        [(row.number, row.fields[j]) for row in table.rows for j in chosen], options.decimal
    )
    labels = [f"column {table.names[j]!r}" if table.names else f"column {j}" for j in chosen]
    cloud = np.array(
        [
            [
                to_number(row.fields[j], decimal, row.number, label)
                for j, label in zip(chosen, labels, strict=True)
            ]
            for row in table.rows
        ]
    )
    if options.types:
        if typed is None:
            typed = _type_column(table, [j for j in range(width) if j not in (*chosen, grouped)])
        cloud = with_types(cloud, [as_type(row.fields[typed], row.number) for row in table.rows])
    if grouped is None:
        return [cloud]
    members: dict[str, list[int]] = {}
    for index, row in enumerate(table.rows):
        if not row.fields[grouped]:
            raise FileProblem("the cloud's name is missing", row.number)
        members.setdefault(row.fields[grouped], []).append(index)
    return [cloud[rows] for rows in members.values()]


def _column(table: Table, j: int) -> list[str]:
    return [row.fields[j] for row in table.rows]


def _is_text(table: Table, j: int) -> bool:
    """One number is enough to make it a numeric column with bad values in it."""
    values = _column(table, j)
    if any(map(looks_numeric, values)) or (
        any(values) and all(map(looks_missing, values)) and set(values) != {"Na"}
    ):
        return False
    return not all(re.match(r"[+-]?\d*[.,]\d", value) for value in values)  # such as 1.5 m


def _whole_numbers(table: Table, j: int) -> list[float]:
    """The column's values if all are whole, else nothing."""
    try:
        values = [float(value.replace(",", ".")) for value in _column(table, j)]
    except ValueError:
        return []
    return values if all(map(float.is_integer, values)) else []


def _refuse_totals(table: Table, chosen: list[int]) -> None:
    for row in table.rows:
        for j, field in enumerate(row.fields):
            if j not in chosen and _SUMMARY.fullmatch(field.casefold()):
                raise FileProblem(
                    f"the row {field!r} is a summary, not a point; delete it", row.number
                )


def _ambiguous(table: Table, cause: str) -> NoReturn:
    raise FileProblem(
        f"{cause}; name the coordinates with {option('columns')}", table.rows[0].number
    )


def _by_name(table: Table, free: list[int]) -> list[int]:
    names = {j: table.names[j].casefold() for j in free}
    axes = {axis: [j for j in free if axis_of(names[j]) == axis] for axis in "xyz"}
    if axes["x"] and axes["y"]:
        if any(len(found) > 1 for found in axes.values()):
            _ambiguous(table, f"several of the columns {', '.join(table.names)} name the same axis")
        chosen = [j for found in axes.values() for j in found]
        known = (_TYPE, _INDEX, _CLOUD, _OTHER)
        unknown = [
            table.names[j]
            for j in free
            if j not in chosen
            and not _is_text(table, j)
            and not any(p.fullmatch(names[j]) for p in known)
        ]
        if unknown and (not axes["z"] or "w" in names.values()):
            _ambiguous(table, f"column {unknown[0]!r} may or may not be a further coordinate")
        return chosen
    rest = [
        j
        for j in free
        if not _is_text(table, j)
        and not any(p.fullmatch(names[j]) for p in (_TYPE, _INDEX, _CLOUD))
    ]
    stems = [names[j].rstrip("0123456789") for j in rest]
    if len(stems) > 1 and len(set(stems)) == 1 and not _OTHER.fullmatch(stems[0]):
        return rest  # one family, such as x0, x1, x2 or 0, 1, 2
    if any(_OTHER.fullmatch(names[j]) for j in rest) and sorted(names[j] for j in rest) not in (
        ["a", "b"],
        ["a", "b", "c"],
    ):
        _ambiguous(
            table, f"the columns {', '.join(table.names)} include values that are not coordinates"
        )
    return _by_position(table, rest, scan=False)


def _by_position(table: Table, free: list[int], scan: bool) -> list[int]:
    numeric = [j for j in free if not _is_text(table, j)]
    if not numeric:
        _ambiguous(table, "no column holds coordinates")
    chosen = numeric[:3] if scan else numeric
    if len(chosen) > 3:
        _ambiguous(
            table, f"there are {len(chosen)} numeric columns, and some may be ids or colours"
        )
    whole = {j: _whole_numbers(table, j) for j in numeric}
    # A column can be an id or a type only if enough others are left to be coordinates.
    for j in chosen if len(numeric) > (3 if scan else 2) else []:
        values, others = sorted(whole[j]), [k for k in numeric if k != j]
        if j == numeric[0] and len(values) > 2 and (np.diff(values) == 1).all():
            if any(len(set(_column(table, k))) > 1 for k in others):
                _ambiguous(table, f"column {j} counts the rows, so it may be an id")
        elif (
            len(set(values)) > 1
            and values[0] >= 0
            and values[-1] > 1
            and not any(whole[k] for k in others)
        ):
            _ambiguous(
                table,
                f"column {j} holds whole numbers beside fractions, so it may be an id or a type",
            )
    return chosen


def _type_column(table: Table, free: list[int]) -> int:
    named = [j for j in free if table.names and _TYPE.fullmatch(table.names[j].casefold())]
    candidates = named or [j for j in free if _is_text(table, j) and any(_column(table, j))]
    if len(candidates) != 1:
        raise FileProblem(
            f"{'several columns' if candidates else 'no column'} could hold the point types; "
            f"choose one with {option('type_column')}",
            table.rows[0].number,
        )
    return candidates[0]
