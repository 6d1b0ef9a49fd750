"""Deciding which columns of a table are coordinates. Colours and ids never pass for them."""

import re
from itertools import compress
from typing import NoReturn

import numpy as np

from .._input.column_names import (
    CLOUD,
    INDEX,
    MAYBE_CLOUD,
    OTHER,
    TIME,
    TYPE,
    are_geographic,
    axis_of,
    has_axes,
    odd_one_out,
    words_of,
)
from .._input.containers import with_types
from .._types import Array
from ._common import FileProblem, Frame, Options, as_type, find_column, option
from ._frames import measured
from ._table import Table, fields_in, numbers_of
from ._text import decimal_mark, looks_missing, looks_numeric

_SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|mean|average):?")
_PROJECT = (
    "latitude and longitude are angles, not lengths, so project them first (as to UTM), or use "
    "metric='haversine' on radians"
)


def choose_columns(
    table: Table, options: Options, scan: bool
) -> tuple[list[int], int | None, int | None]:
    """Of the coordinates and then the values, the types if wanted, and the clouds' names.

    `scan` says that the file's format puts x, y and z first.
    """
    width, first_line = len(table.rows[0].fields), table.rows[0].number

    def given(column: int | str | None) -> int | None:
        return None if column is None else find_column(column, table.names, width, first_line)

    typed, grouped = given(options.type_column), given(options.cloud_column)
    values = [find_column(name, table.names, width, first_line) for name in options.value_columns]
    if options.columns is not None:
        chosen = [find_column(column, table.names, width, first_line) for column in options.columns]
    else:
        free = [j for j in range(width) if j not in (typed, grouped, *values)]
        if _is_only_a_remark(table, free):
            table = Table([], table.rows)
        if grouped is None and table.names:
            _refuse_several_clouds(table, free, options)
        chosen = _by_name(table, free, options) if table.names else _by_position(table, free, scan)
    if table.names and are_geographic([table.names[j] for j in chosen]):
        options.doubts.append(_PROJECT)
    chosen += values
    if options.types and typed is None:
        typed = _type_column(table, [j for j in range(width) if j not in (*chosen, grouped)])
    return chosen, typed, grouped


def split_clouds(
    points: Array, types: list[str] | None, names: list[str] | None, lines: list[int]
) -> list[Frame]:
    """Given the text of each row's type and of its cloud's name, where there are any."""
    if types is not None:
        points = with_types(points, [*map(as_type, types, lines)])
    if names is None:
        return [Frame(points)]
    members: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if not name:
            raise FileProblem("the cloud's name is missing", lines[index])
        members.setdefault(name, []).append(index)
    return [Frame(points[rows]) for rows in members.values()]


def clouds_from_table(table: Table, options: Options, scan: bool) -> list[Frame]:
    chosen, typed, grouped = choose_columns(table, options, scan)
    _refuse_totals(table, chosen)
    if scan:
        missed = [all("nan" in row.fields[j].lower() for j in chosen) for row in table.rows]
        kept = measured(np.where(missed, np.nan, 0)[:, None], options)
        table = Table(table.names, list(compress(table.rows, kept)))
    decimal = decimal_mark(fields_in(table.rows, chosen), options.decimal)
    points = numbers_of(table.rows, chosen, decimal, table.names)
    types, names = (None if j is None else _column(table, j) for j in (typed, grouped))
    return split_clouds(points, types, names, [row.number for row in table.rows])


def _is_label(name: str) -> bool:
    return any(pattern.fullmatch(name.casefold()) for pattern in (TYPE, INDEX, CLOUD, MAYBE_CLOUD))


def _is_only_a_remark(table: Table, free: list[int]) -> bool:
    """Whether a comment's words would drop a column that looks like any other."""
    if not table.named_by_comment or has_axes(table.names):
        return False
    numeric = [j for j in free if not _is_text(table, j)]
    whole = {j: _whole_numbers(table, j) for j in numeric}
    return any(
        not whole[j] or (all(whole.values()) and len(numeric) <= 3 and not _counts(whole[j]))
        for j in numeric
        if _is_label(table.names[j])
    )


def _counts(values: list[float]) -> bool:
    return len(values) > 2 and bool((np.diff(sorted(values)) == 1).all())


def _refuse_several_clouds(table: Table, free: list[int], options: Options) -> None:
    for j, name in enumerate(table.names):
        count, folded = len(set(_column(table, j))), " ".join(words_of(name))
        repeats = 1 < count < len(table.rows)
        remedy = (
            f"set {option('cloud_column')} to split by it, or {option('columns')} to read one cloud"
        )
        if (CLOUD.fullmatch(name.casefold()) and count > 1) or (
            j in free and repeats and MAYBE_CLOUD.fullmatch(folded)
        ):
            raise FileProblem(
                f"column {name!r} suggests several clouds; {remedy}", table.rows[0].number
            )
        if j in free and TIME.fullmatch(folded) and 1 < count <= len(table.rows) / 2:
            options.doubts.append(f"column {name!r} may tell several clouds apart; {remedy}")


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


def _by_name(table: Table, free: list[int], options: Options) -> list[int]:
    names = {j: table.names[j].casefold() for j in free}
    axes = {axis: [j for j in free if axis_of(names[j]) == axis] for axis in "xyz"}
    if axes["x"] and axes["y"]:
        if any(len(found) > 1 for found in axes.values()):
            _ambiguous(table, f"several of the columns {', '.join(table.names)} name the same axis")
        chosen = [j for found in axes.values() for j in found]
        unknown = [
            table.names[j]
            for j in free
            if j not in chosen
            and not _is_text(table, j)
            and not OTHER.fullmatch(names[j])
            and not (
                _is_label(names[j]) and (_whole_numbers(table, j) or not table.named_by_comment)
            )
        ]
        if unknown and (not axes["z"] or "w" in names.values()):
            _ambiguous(table, f"column {unknown[0]!r} may or may not be a further coordinate")
        return chosen
    rest = [
        j
        for j in free
        if not _is_text(table, j)
        and not any(p.fullmatch(names[j]) for p in (TYPE, INDEX, CLOUD))
        and not (MAYBE_CLOUD.fullmatch(names[j]) and _whole_numbers(table, j))
    ]
    written = [table.names[j] for j in rest]
    if are_geographic(written) and len(rest) > 2:
        _ambiguous(
            table, f"not all of {', '.join(written)} are coordinates in one unit: {_PROJECT}"
        )
    if "row" in names.values() and {"col", "column"} & {*names.values()}:
        _ambiguous(table, "column 'row' may be an index or a coordinate")
    stems = [names[j].rstrip("0123456789") for j in rest]
    if len(stems) > 1 and len(set(stems)) == 1 and not OTHER.fullmatch(stems[0]):
        return rest  # one family, such as x0, x1, x2 or 0, 1, 2
    if any(OTHER.fullmatch(names[j]) for j in rest) and sorted(names[j] for j in rest) not in (
        ["a", "b"],
        ["a", "b", "c"],
    ):
        _ambiguous(
            table, f"the columns {', '.join(table.names)} include values that are not coordinates"
        )
    if len(rest) > 1 and (odd := odd_one_out(written)):
        if not table.named_by_comment:
            _ambiguous(table, f"column {odd!r} does not seem to be a coordinate")
        options.doubts.append(
            f"if the comment names the columns, {odd!r} is no coordinate; set {option('columns')}"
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
        if j == numeric[0] and _counts(values):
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
    named = [j for j in free if table.names and TYPE.fullmatch(table.names[j].casefold())]
    candidates = named or [j for j in free if _is_text(table, j) and any(_column(table, j))]
    if len(candidates) != 1:
        raise FileProblem(
            f"{'several columns' if candidates else 'no column'} could hold the point types; "
            f"choose one with {option('type_column')}",
            table.rows[0].number,
        )
    return candidates[0]
