"""XYZ frames: a count, a comment, then a line for each atom. Extended XYZ names its columns."""

import re
from typing import NamedTuple

import numpy as np

from .._input.containers import with_types
from .._types import Array
from ._common import Cell, FileProblem, Frame, Options, as_type, find_column, option
from ._table import Row, fields_in, numbers_of
from ._text import Line, decimal_mark, looks_numeric, to_number

_COUNT = re.compile(r"\s*(\d+)[\s,;]*")
_QUOTED = r""""(?:\\.|[^"\\])*"|'[^']*'"""
_PAIR = re.compile(rf"""({_QUOTED}|[^\s="']+)(?:\s*=\s*({_QUOTED}|\[.*?\]\]?|{{.*?}}|\S+))?""")
_VECTOR = re.compile(r"vec[123]", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    r"""\b(bohrs?|nanomet(er|re)s?|in nm)\b|\bunits?\s*[=:]\s*["']?(nm|a\.?u)\b""", re.IGNORECASE
)
# Two capitals that are an element to a chemist, and another element's atom name in a protein.
_ATOM_NAMES = {"CA", "CD", "CE", "HE", "HG", "ND", "NE", "NH", "OG", "SG"}


class _Layout(NamedTuple):
    names: list[str]
    coordinates: list[int]
    types: int | None


class _Block(NamedTuple):
    """The text of one frame."""

    coordinates: list[int]
    rows: list[Row]
    labels: list[tuple[int, str]] | None  # each atom's line and type, if those are wanted
    keys: dict[str, str]
    vectors: list[Row]


def has_frames(lines: list[Line], is_xyz: bool) -> bool:
    """Whether the text starts like XYZ, rather than as a table or a headerless scan."""
    start = next((i for i, line in enumerate(lines) if line.text.strip()), None)
    if start is None or not _COUNT.fullmatch(lines[start].text):
        return False
    after = [line.text.split() for line in lines[start + 1 : start + 3]]
    if len(after) == 2 and all(len(f) >= 3 and all(map(looks_numeric, f)) for f in after):
        rows = sum(bool(line.text.strip()) for line in lines[start + 1 :])
        if rows == int(lines[start].text.strip(" \t,;")):
            return False  # a count and then the points, with no comment line
    return is_xyz or (len(after) == 2 and len(after[1]) >= 4 and not looks_numeric(after[1][0]))


def read_frames(lines: list[Line], options: Options) -> list[Frame]:
    blocks: list[_Block] = []
    position = 0
    while position < len(lines):
        head = lines[position]
        position += 1
        if not head.text.strip():
            continue
        count = _COUNT.fullmatch(head.text)
        if count is None and blocks and not _is_atom(fields := _fields(head.text), blocks[-1].rows):
            # What follows the atoms: lattice vectors, or remarks such as QM9's frequencies.
            if fields and _VECTOR.fullmatch(fields[0]):
                blocks[-1].vectors.append(Row(head.number, fields))
            continue
        if count is None:
            raise FileProblem(
                f"expected the atom count of a new frame, found {head.text.strip()[:40]!r}",
                head.number,
            )
        comment = lines[position].text if position < len(lines) else ""
        if unit := _OTHER_UNIT.search(comment):
            options.doubts.append(f"its comment says {unit[0]!r}; no unit was converted")
        position += 1
        rows: list[Row] = []
        while len(rows) < int(count[1]):
            if position >= len(lines) or _COUNT.fullmatch(lines[position].text):
                raise FileProblem(
                    f"the frame promises {count[1]} atoms but has {len(rows)}", head.number
                )
            if fields := _fields(lines[position].text):
                rows.append(Row(lines[position].number, fields))
            position += 1
        vectors = [row for row in rows if _VECTOR.fullmatch(row.fields[0])]
        rows, keys = [row for row in rows if not _VECTOR.fullmatch(row.fields[0])], _keys(comment)
        _, coordinates, typed = _layout(keys, head.number + 1, rows, options)
        labels = fields_in(rows, [typed]) if options.types and typed is not None else None
        blocks.append(_Block(coordinates, rows, labels, keys, vectors))
    numbers = [field for block in blocks for field in fields_in(block.rows, block.coordinates)]
    decimal = decimal_mark(numbers, options.decimal)
    spelling = _spelling({text for block in blocks for _, text in block.labels or ()}, options)
    return [
        Frame(_cloud(block, decimal, spelling), _cell(block.keys, block.vectors, decimal))
        for block in blocks
    ]


def _keys(comment: str) -> dict[str, str]:
    """The key=value pairs of an extended comment line."""
    return {key.strip("\"'").lower(): value.strip("\"'") for key, value in _PAIR.findall(comment)}


def _is_atom(fields: list[str], rows: list[Row]) -> bool:
    """Whether a line beyond the frame's count looks like one of its atoms."""
    if len(fields) < 3 or _VECTOR.fullmatch(fields[0]):
        return False
    starts_alike = not rows or looks_numeric(fields[0]) == looks_numeric(rows[0].fields[0])
    return starts_alike and sum(map(looks_numeric, fields[:5])) >= 3


def _cell(keys: dict[str, str], vectors: list[Row], decimal: str) -> Cell | None:
    cell, pbc = np.zeros((3, 3)), np.zeros(3, bool)
    for number, fields in vectors:
        axis = int(fields[0][3]) - 1
        entries = (fields + [""] * 3)[1:4]
        cell[axis], pbc[axis] = [to_number(f, decimal, number, fields[0]) for f in entries], True
    entries = re.split(r"\s+" if decimal == "," else r"[\s,\[\]{}]+", keys.get("lattice", ""))
    if len(entries := [f for f in entries if f]) > 1 and looks_numeric(entries[0]):
        if len(entries) != 9:
            raise FileProblem(f"Lattice={keys['lattice']!r} must have nine numbers")
        mark = "," if any("," in field for field in entries) else "."
        cell.flat[:] = [to_number(field, mark, 0, "Lattice") for field in entries]
        flags = re.findall(r"\w+", keys.get("pbc", "").lower()) or ["t"]
        pbc = np.resize([flag in ("t", "true", "1") for flag in flags], 3) & cell.any(axis=1)
    return Cell(cell, pbc) if pbc.any() else None


def _spelling(labels: set[str], options: Options) -> dict[str, str]:
    """Element symbols come in any letter case: CL, cl and Cl are one type. CA and Ca may not be."""
    short = {label for label in labels if label.isalpha() and len(label) < 3}
    has_cases = any(len(label) == 2 and label.istitle() for label in short)
    has_names = any(
        re.fullmatch(r"[CH]B|[CNOH][ZGH]\d|[CNO][DE]\d|CG|CZ|NZ|OH|SD|OXT", s) for s in labels
    )
    kept = short if has_names else short & _ATOM_NAMES if has_cases else set()
    if "CA" in short - kept:
        options.doubts.append("the type CA was read as calcium, Ca; for α-carbons write C or CA1")
    return {label: label.capitalize() for label in short - kept}


def _fields(text: str) -> list[str]:
    if '"' in text:
        return [field.strip('"') for field in re.findall(rf"{_QUOTED}|[^\s,;]+", text)]
    fields = text.replace(";", " ").split()
    if len(fields) == 1 or any(field.endswith(",") for field in fields):
        return text.replace(",", " ").split()
    return fields


def _layout(keys: dict[str, str], line: int, rows: list[Row], options: Options) -> _Layout:
    width = len(rows[0].fields) if rows else 4
    if declared := re.search(r":[SRIL]:", keys.get("properties", ""), re.IGNORECASE):
        names, coordinates, types = _extended(keys["properties"], line)
        width = len(names)
    elif width == 3 and all(map(looks_numeric, rows[0].fields)):
        names, coordinates, types = ["x", "y", "z"], [0, 1, 2], None
    else:
        names, coordinates, types = ["type", "x", "y", "z"], [1, 2, 3], 0
        for row in rows if options.columns is None else []:
            first = row.fields[0]
            if (looks_numeric(first) and isinstance(as_type(first, row.number), str)) or (
                len(row.fields) > 4 and row.fields[1].isalpha() and first.isdecimal()
            ):
                raise FileProblem(
                    f"the line does not start with an atom type and x, y, z; "
                    f"set {option('columns')}",
                    row.number,
                )
        if options.columns is None:
            _check_second_column(rows, options)
    if options.columns is not None:
        coordinates = [find_column(column, names, width, line) for column in options.columns]
    coordinates += [find_column(column, names, width, line) for column in options.value_columns]
    if options.type_column is not None:
        types = find_column(options.type_column, names, width, line)
    if options.types and types is None:
        raise FileProblem(
            f"no column holds the atom types; choose one with {option('type_column')}", line
        )
    needed = max(*coordinates, types or 0, len(names) - 1 if declared else 0) + 1
    for row in rows:
        if len(row.fields) < needed:
            raise FileProblem(
                f"it has {len(row.fields)} fields where {needed} are needed", row.number
            )
    return _Layout(names, coordinates, types)


def _check_second_column(rows: list[Row], options: Options) -> None:
    """With a fifth number to spare, the second may be a charge, an id or a type instead of x."""
    has_spare = all(len(fields) > 4 and all(map(looks_numeric, fields[2:5])) for _, fields in rows)
    if options.value_columns or not rows or not has_spare:
        return
    cause = f"column 1 may be a charge, an id or a type, not x; set {option('columns')}"
    if not all(looks_numeric(row.fields[1]) for row in rows):
        if not any(looks_numeric(row.fields[1]) for row in rows):
            raise FileProblem(cause, rows[0].number)
        return
    try:
        table = np.array(
            [[to_number(f.replace(",", "."), ".", 0, "") for f in r.fields[1:5]] for r in rows]
        )
    except FileProblem:
        return  # it is reported with its line when the coordinates are read
    second, is_whole = table[:, 0], (table % 1 == 0).all(axis=0)
    labels = [row.fields[0] for row in rows]
    follows_type = len({*zip(labels, second, strict=True)}) == len({*labels})
    ids = sorted(int(label) for label in labels if label.isdecimal())
    is_counted = len(ids) == len(rows) > 1 and (np.diff(ids) == 1).all()
    if is_whole[0] and (
        is_counted or (second.min() > 0 and (follows_type or not is_whole[1:].any()))
    ):
        raise FileProblem(cause, rows[0].number)
    is_neutral = np.abs(table.sum(axis=0) - table.sum(axis=0).round()) < 2e-3
    is_charge = second.min() < 0 < second.max() and abs(second).max() <= 3 and is_neutral[0]
    if is_charge and not is_neutral[3]:
        options.doubts.append(cause)


def _extended(declaration: str, line: int) -> _Layout:
    parts = declaration.split(":")
    if len(parts) % 3 or not all(size.isdecimal() and int(size) < 10_000 for size in parts[2::3]):
        raise FileProblem(f"Properties={declaration} is not a list of name:kind:count", line)
    names: list[str] = []
    coordinates: list[int] = []
    for name, size in zip(parts[::3], map(int, parts[2::3]), strict=True):
        if name.lower() in ("pos", "positions") and size == 3:
            coordinates = coordinates or [*range(len(names), len(names) + 3)]
            names += ["x", "y", "z"]
        else:
            names += [name] if size == 1 else [f"{name}{j}" for j in range(size)]
    if not coordinates and {"x", "y", "z"} <= {*names}:
        coordinates = [names.index(axis) for axis in "xyz"]
    if not coordinates:
        raise FileProblem(f"Properties={declaration} has no pos:R:3", line)
    others = [name if name in ("x", "y", "z") else name.lower() for name in names]
    typed = [others.index(name) for name in ("species", "element", "type") if name in others]
    typed += [names.index("Z")] if "Z" in names else []
    return _Layout(names, coordinates, typed[0] if typed else None)


def _cloud(block: _Block, decimal: str, spelling: dict[str, str]) -> Array:
    points = numbers_of(block.rows, block.coordinates, decimal, [])
    if block.labels is None:
        return points
    return with_types(points, [as_type(spelling.get(text, text), k) for k, text in block.labels])
