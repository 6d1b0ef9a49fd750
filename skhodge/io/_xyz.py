"""XYZ frames: a count, a comment, then a line for each atom. Extended XYZ names its columns."""

import re
from typing import NamedTuple

import numpy as np

from .._types import Array
from ._common import FileProblem, Options, as_type, find_column, option, with_types
from ._table import Row
from ._text import Line, decimal_mark, looks_numeric, to_number

_COUNT = re.compile(r"\s*(\d+)[\s,;]*")
_PROPERTIES = re.compile(r"""\bproperties\s*=\s*["']?([^\s"']+)""", re.IGNORECASE)


class _Layout(NamedTuple):
    names: list[str]
    coordinates: list[int]
    types: int | None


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


def read_frames(lines: list[Line], options: Options) -> list[Array]:
    frames, position = [], 0
    while position < len(lines):
        head = lines[position]
        position += 1
        if not head.text.strip():
            continue
        count = _COUNT.fullmatch(head.text)
        if count is None:
            raise FileProblem(
                f"expected the atom count of a new frame, found {head.text.strip()[:40]!r}",
                head.number,
            )
        comment = lines[position].text if position < len(lines) else ""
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
        frames.append((_layout(comment, head.number + 1, rows, options), rows))
    decimal = decimal_mark(
        [
            (row.number, row.fields[j])
            for layout, rows in frames
            for row in rows
            for j in layout.coordinates
        ],
        options.decimal,
    )
    return [_cloud(layout, rows, decimal, options.types) for layout, rows in frames]


def _fields(text: str) -> list[str]:
    fields = text.replace(";", " ").split()
    if len(fields) == 1 or any(field.endswith(",") for field in fields):
        return text.replace(",", " ").split()
    return fields


def _layout(comment: str, line: int, rows: list[Row], options: Options) -> _Layout:
    width = len(rows[0].fields) if rows else 4
    if declared := _PROPERTIES.search(comment):
        names, coordinates, types = _extended(declared[1], line)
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
    if options.columns is not None:
        coordinates = [find_column(column, names, width, line) for column in options.columns]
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


def _extended(declaration: str, line: int) -> _Layout:
    parts = declaration.split(":")
    if len(parts) % 3 or not all(size.isdecimal() and int(size) < 10_000 for size in parts[2::3]):
        raise FileProblem(f"Properties={declaration} is not a list of name:kind:count", line)
    names: list[str] = []
    for name, size in zip(parts[::3], map(int, parts[2::3]), strict=True):
        if name.lower() in ("pos", "positions") and size == 3:
            names += ["x", "y", "z"]
        else:
            names += [name] if size == 1 else [f"{name}{j}" for j in range(size)]
    if "x" not in names:
        raise FileProblem(f"Properties={declaration} has no pos:R:3", line)
    others = [name if name in ("x", "y", "z") else name.lower() for name in names]
    typed = [others.index(name) for name in ("species", "element", "type") if name in others]
    typed += [names.index("Z")] if "Z" in names else []
    return _Layout(names, [names.index(axis) for axis in "xyz"], typed[0] if typed else None)


def _cloud(layout: _Layout, rows: list[Row], decimal: str, types: bool) -> Array:
    values = [
        to_number(row.fields[j], decimal, row.number, f"column {j}")
        for row in rows
        for j in layout.coordinates
    ]
    points = np.array(values).reshape(len(rows), len(layout.coordinates))
    if not types or layout.types is None:
        return points
    # Element symbols come in any letter case: CL, cl and Cl are one type.
    labels = [row.fields[layout.types] for row in rows]
    labels = [
        label.capitalize() if label.isalpha() and len(label) < 3 else label for label in labels
    ]
    return with_types(
        points, [as_type(label, row.number) for label, row in zip(labels, rows, strict=True)]
    )
