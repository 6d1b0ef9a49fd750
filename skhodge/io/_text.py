"""From bytes to lines and from fields to numbers, however the file was saved."""

import codecs
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ._common import FileProblem, Options, option

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(([ed]|\*\^)[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,' ]\d{3})+([.,]\d*)?")
_MISSING = {"nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "+inf", "infinity"}
_ALIKE_ROWS = 2  # earlier rows that show what the last should look like
_PLAIN = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None, "\x1a": None}
)


class Line(NamedTuple):
    number: int
    text: str


def decode_lines(content: bytes, encoding: str | None) -> tuple[list[Line], bool]:
    """The lines, and whether the code page had to be guessed."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if marked is None and 4 * start.count(0) > len(start):
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    guessed = False
    try:
        text = content.decode(encoding or marked or "utf-8")
    except UnicodeError as error:
        if encoding or marked:
            raise FileProblem(
                f"it is not valid {encoding or marked} text ({error}); set {option('encoding')}"
            ) from None
        # Digits are the same in every code page, so the guess can affect names only.
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise FileProblem(
            "it has a NUL byte, so it is damaged, or in a binary format that is not supported",
            text.count("\n", 0, text.index("\0")) + 1,
        )
    lines = re.split(r"\r*\n|\r", text.translate(_PLAIN))
    return [Line(number, line) for number, line in enumerate(lines, 1)], guessed


def text_lines(content: bytes, options: Options) -> list[Line]:
    """Of a file that a program wrote, without the blank ones at its end."""
    lines = decode_lines(content, options.encoding)[0][options.skip_rows :]
    refuse_cut_number(lines)
    while lines and not lines[-1].text.strip():
        lines.pop()
    return lines


def refuse_cut_number(lines: list[Line]) -> None:
    """With no line end after it, a number that lacks the decimals of those above is cut short."""
    rows = [line.text.split() for line in lines[-_ALIKE_ROWS - 1 :]]
    if len(rows) <= _ALIKE_ROWS or not all(rows) or len(set(map(len, rows))) > 1:
        return
    *above, last = (len(row[-1].partition(".")[2]) for row in rows)
    if len(set(above)) == 1 and last < above[0] > 2 and looks_numeric(rows[0][-1]):
        raise FileProblem("it is cut short in its last number", lines[-1].number)


def without_comments(lines: list[Line], mark: str = "#") -> list[Line]:
    """Stripped, and without those that are then empty. `mark` is a pattern."""
    split = re.compile(mark).split
    return [Line(number, kept) for number, text in lines if (kept := split(text, 1)[0].strip())]


def count_in(line: Line) -> int:
    first = (line.text.split() or [""])[0]
    if not first.isdecimal():
        raise FileProblem(f"expected a count, found {line.text.strip()[:40]!r}", line.number)
    return int(first)


def numbers_in(
    lines: list[Line], places: Sequence[int] | Sequence[slice], *, missing: bool = False
) -> Array:
    """A row for each line, from fields by number or from fixed columns. NaN only if `missing`."""
    is_fixed = isinstance(places[0], slice)
    rows: list[Any] = [line.text if is_fixed else line.text.split() for line in lines]
    with suppress(ValueError, IndexError):
        table = np.array([float(row[k]) for row in rows for k in places]).reshape(-1, len(places))
        if (~np.isinf(table) if missing else np.isfinite(table)).all():
            return table
    values = []
    for line, row in zip(lines, rows, strict=True):  # slowly, for Fortran's exponents or the cause
        for k in places:
            if isinstance(k, int) and k >= len(row):
                raise FileProblem(f"it has only {len(row)} fields", line.number)
            text = row[k].strip()
            is_missing = missing and "nan" in text.lower()
            values.append(np.nan if is_missing else to_number(text, ".", line.number, "a value"))
    return np.reshape(values, (-1, len(places)))


def looks_numeric(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field) or _GROUPED.fullmatch(field))


def looks_missing(field: str) -> bool:
    return not field or field.lower() in _MISSING


def decimal_mark(fields: list[tuple[int, str]], given: str | None) -> str:
    """The mark that the numbers use, given as (line, field). 1,234 alone could be either."""
    if given is not None:
        return given
    with_comma = [(line, field) for line, field in fields if "," in field and looks_numeric(field)]
    if not with_comma:
        return "."
    if any(
        _NUMBER.fullmatch(f) and not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", f)
        for _, f in with_comma
    ):
        return ","
    line, field = with_comma[0]
    raise FileProblem(
        f"the comma in {field!r} may mark decimals or thousands; set {option('decimal')} to ',' "
        "or save the numbers without thousands separators",
        line,
    )


def to_number(field: str, decimal: str, line: int, where: str) -> float:
    if _NUMBER.fullmatch(field) and (",", ".")[decimal == ","] not in field:
        value = float(field.replace(",", ".").lower().replace("d", "e").replace("*^", "e"))
        if math.isfinite(value):
            return value
    if not field:
        raise FileProblem(f"{where} is empty", line)
    if looks_numeric(field) and not field.replace("e", "").isdecimal():
        raise FileProblem(
            f"{where} is {field!r}, not a finite number with the decimal mark {decimal!r} and no "
            f"thousands separator; see {option('decimal')}",
            line,
        )
    raise FileProblem(f"{where} is {field!r}, not a finite number", line)
