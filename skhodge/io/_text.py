"""From bytes to lines and from fields to numbers, however the file was saved."""

import codecs
import math
import re
from typing import NamedTuple

from ._common import FileProblem, option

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
