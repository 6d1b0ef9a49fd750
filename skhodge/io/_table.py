"""Finding the delimiter, the header and the rows of a delimited text file."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._input.column_names import UNIT, has_axes
from .._types import Array
from ._common import FileProblem, Options, option
from ._text import Line, looks_missing, looks_numeric, to_number

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE = 200  # lines that the layout is judged by
_COMMENT = ("#", "//", "%")
_ERROR_VALUE = re.compile(r"#(N/A|(NV|N/D|N/B|#{2,})[,;\t].*[\d#]|[^\s,;a-z]+[!?])")
_COLOUR = re.compile(r"#([0-9a-f]{3,4}|[0-9a-f]{6}|[0-9a-f]{8})", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    fields: list[str]


class Table(NamedTuple):
    names: list[str]  # empty without a header
    rows: list[Row]
    named_by_comment: bool = False  # so the names may be only a remark


def split_fields(line: Line, delimiter: str) -> list[str]:
    if '"' not in line.text:
        fields = line.text.split(None if delimiter == " " else delimiter)
    else:
        text = " ".join(line.text.split()) if delimiter == " " else line.text
        try:
            fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise FileProblem(f"the quoting is broken ({error})", line.number) from None
    return [field.strip() for field in fields]


def fields_in(rows: list[Row], columns: list[int]) -> list[tuple[int, str]]:
    """Each with its line."""
    return [(row.number, row.fields[j]) for row in rows for j in columns]


def numbers_of(rows: list[Row], columns: list[int], decimal: str, names: list[str]) -> Array:
    labels = {j: f"column {names[j]!r}" if names else f"column {j}" for j in columns}
    values = [to_number(row[j], decimal, line, labels[j]) for line, row in rows for j in columns]
    return np.reshape(values, (len(rows), len(columns)))


def read_table(lines: list[Line], options: Options) -> Table:
    lines = [line for line in lines if line.text.strip(' \t,;|"')]
    delimiter = options.delimiter
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?', lines[0].text.strip(" "), re.IGNORECASE)):
        delimiter, lines = delimiter or hint[1], lines[1:]
    plain = [line for line in lines if not _is_comment(line)]
    has_numbers = any(re.search(r"\d", line.text) for line in plain[-_SAMPLE:])
    delimiter = delimiter or _find_delimiter(plain if has_numbers else lines, options.decimal)
    comments = _true_comments(lines, plain, delimiter, options)
    lines = [line for line in lines if line.number not in comments]
    rows = [Row(line.number, split_fields(line, delimiter)) for line in lines]
    if not any(looks_numeric(field) for row in rows for field in row.fields):
        raise FileProblem("it holds no rows of numbers", rows[-1].number if rows else None)

    start, width = _find_start(rows)
    above, rows = rows[:start], rows[start:]
    # A header may also stand in a comment just above the data, as np.savetxt writes it.
    remarks = [line for line in comments.values() if line.number < rows[0].number]
    commented = [
        Row(number, split_fields(Line(number, text.lstrip("#/% ")), delimiter))
        for number, text in remarks
    ]
    names = _header(above, width) or _header(commented[-1:], width, in_comment=True)
    by_comment = bool(names) and not _header(above, width)
    numbers = [*map(str, range(width))]
    if not names and rows[0].fields in (numbers, ["", *numbers[:-1]]):
        names, rows = _numbered_header(rows, options)
    _check_units(above, _header(above, width))
    width = max(width, len(names))
    for row in rows:
        if len(_filled(row.fields)) > width or (delimiter == " " and len(row.fields) != width):
            raise FileProblem(
                f"it has {len(row.fields)} fields where the other rows have {width}", row.number
            )
        row.fields[:] = (row.fields + [""] * width)[:width]
    return Table(names, rows, by_comment)


def _is_comment(line: Line) -> bool:
    text = line.text.lstrip()
    # A spreadsheet's #N/A or #DIV/0! is a bad value, and its row must not vanish.
    return text.startswith(_COMMENT) and not _ERROR_VALUE.match(text)


def _true_comments(
    lines: list[Line], plain: list[Line], delimiter: str, options: Options
) -> dict[int, Line]:
    """By their numbers. A row whose first field starts with #, such as a colour, is not one."""
    sample = [_filled(split_fields(line, delimiter)) for line in plain[-_SAMPLE:]]
    model = next((row for row in sample[::-1] if any(map(looks_numeric, row))), None)
    comments, doubted = {}, []
    for line in filter(_is_comment, lines):
        is_row = False
        if re.match(r"\s*#[^\s,;]", line.text):
            first, *rest = _filled(split_fields(line, delimiter))
            numeric = [looks_numeric(field) for field in rest]
            if model is None:
                is_row = sum(numeric) > 1 and (
                    bool(_COLOUR.fullmatch(first)) or not re.search(r"[.,]", first)
                )
            elif any(numeric) and numeric == [*map(looks_numeric, model[1:])]:
                if looks_numeric(model[0]):  # a row that was commented out, or a bad value
                    is_row = not looks_numeric(first[1:]) and first == first.upper()
                else:
                    is_row = bool(_COLOUR.fullmatch(first) or re.fullmatch(r"#\d+", first))
                    doubted += [] if is_row else [line.number]
        if not is_row:
            comments[line.number] = line
    if doubted:
        options.doubts.append(
            f"line {doubted[0]} and {len(doubted) - 1} more start with # and were skipped as "
            "comments, though they look like rows; to keep one, put its first field in quotes"
        )
    return comments


def _filled(fields: list[str]) -> list[str]:
    """Without the empty fields that a trailing delimiter leaves."""
    end = len(fields)
    while end and not fields[end - 1]:
        end -= 1
    return fields[:end]


def _find_delimiter(lines: list[Line], decimal: str | None) -> str:
    sample = lines[:_SAMPLE]
    scores = {}
    for delimiter in _DELIMITERS:
        if delimiter != decimal or any('"' in line.text for line in sample):
            rows = [split_fields(line, delimiter) for line in sample]
            # A field with digits on both sides of another delimiter was not really split.
            scores[delimiter] = sum(
                len(fields) > 1
                and any(map(looks_numeric, fields))
                and not _half_split(fields, delimiter)
                for fields in rows
            )
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else " "


def _half_split(fields: list[str], delimiter: str) -> bool:
    if delimiter == " ":
        return False
    return any(
        len(words := field.split()) > 1
        and all(map(looks_numeric, words))
        and not looks_numeric(field)
        for field in fields
    ) or (delimiter == "," and any(re.fullmatch(r"\d+ +[+-]?\d+", field) for field in fields))


def _find_start(rows: list[Row]) -> tuple[int, int]:
    """The first row of data, and the width of the data."""
    sample = [row for row in rows[:_SAMPLE] if any(map(looks_numeric, row.fields))] or rows[-1:]
    widths = Counter(len(_filled(row.fields)) for row in reversed(sample))
    width = max(widths, key=lambda w: (widths[w], w))
    numeric = [
        j
        for j in range(width)
        if 2 * sum(j < len(row.fields) and looks_numeric(row.fields[j]) for row in sample)
        > len(sample)
    ]
    for start, row in enumerate(rows):
        fields = [row.fields[j] for j in numeric if j < len(row.fields)]
        numbers = sum(map(looks_numeric, fields))
        if start == 0 and _filled(row.fields) == [str(len(rows) - 1)] and width > 1:
            continue  # a count of the points, as in .pts files
        # A damaged first row counts as data, so that it is reported instead of dropped as a title.
        words = sum(not (looks_numeric(f) or looks_missing(f)) for f in row.fields[:width])
        shaped = (
            len(_filled(row.fields)) == width
            or not words
            or (looks_numeric(row.fields[0]) and words <= 1)
        )
        if (numbers and shaped) or (fields and all(f and looks_missing(f) for f in fields)):
            return start, width
    raise FileProblem(f"its rows do not form a table; try {option('delimiter')}", rows[0].number)


def _header(above: list[Row], width: int, in_comment: bool = False) -> list[str]:
    """The row that names the columns, below any title and above any row of units."""
    candidates = []
    for row in above:
        fields = _filled(row.fields)
        if len(fields) == width - 1 and width > 2 and (not in_comment and has_axes(fields)):
            fields = ["", *fields]  # R and pandas leave the index column without a name
        if len(fields) == width or (
            len(fields) > width and has_axes(fields[:width]) and not in_comment
        ):
            candidates.append(fields)
    return next(
        (fields for fields in candidates if has_axes(fields)), candidates[-1] if candidates else []
    )


def _check_units(above: list[Row], names: list[str]) -> None:
    """Only units and further headers may stand above the data; anything else is a damaged row."""
    for row in reversed(above) if names else []:
        if _filled(row.fields) in (names, names[1:]):
            return
        if not has_axes(row.fields) and not all(
            re.fullmatch(rf"{UNIT}|[(\[].*|[-=]*", f.casefold()) for f in row.fields
        ):
            raise FileProblem(f"{' '.join(row.fields)[:40]!r} is not a row of numbers", row.number)


def _numbered_header(rows: list[Row], options: Options) -> tuple[list[str], list[Row]]:
    """pandas names unnamed columns 0, 1, 2, which can also be a point."""
    first, rest = rows[0], rows[1:]
    if not first.fields[0]:
        return first.fields, rest
    fields = [field for row in rest for field in row.fields]
    has_whole_numbers = any(field.lstrip("-").isdecimal() for field in fields)
    if len(first.fields) > 1 and fields and not has_whole_numbers:
        return first.fields, rest  # every other number has decimals, as pandas writes floats
    if len(first.fields) > 1 and rest and not options.skip_rows and options.columns is None:
        raise FileProblem(
            f"{' '.join(first.fields)} may be a point or pandas' column numbers; set "
            f"{option('skip_rows')} to drop it, or {option('columns')} to keep it",
            first.number,
        )
    return [], rows
