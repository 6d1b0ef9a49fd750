"""LAMMPS' dumps and data files, whose types need be no elements, as ASE would have them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._types import Array
from .._common import Cell, FileProblem, Frame, Options, as_type, find_column, option, require_count
from .._frames import frame_of, library
from .._text import Line, count_in, numbers_in, text_lines, without_comments
from .elements import BOHR, SYMBOLS

_UNITS = {"si": 1e10, "cgs": 1e8, "micro": 1e4, "nano": 10.0, "electron": BOHR}  # in ångströms
_COORDINATES = ("", "s", "u", "su")  # after x, y or z: s is scaled, and u unwrapped
_STYLES = {
    "atomic": "id type x y z",
    "charge": "id type q x y z",
    **dict.fromkeys(("bond", "angle", "molecular"), "id mol type x y z"),
    "full": "id mol type q x y z",
    "sphere": "id type diameter density x y z",
    "ellipsoid": "id type flag density x y z",
    "dipole": "id type q x y z mux muy muz",
    "spin": "id type x y z spx spy spz sp",
    "hybrid": "id type x y z",
}
_OLD_NAMES = {"mol-id": "mol", "initial_charges": "q"}  # ASE's, which `type_column` has taken
_MASS_TOLERANCE = 2e-3  # 16 is oxygen, but 1 is a bead in reduced units


def read_dump(content: bytes, options: Options) -> list[Frame]:
    frames, unit, count, box = [], 1.0, None, None
    for head, body in _items(text_lines(content, options)):
        words = head.text.split()[1:]
        is_open = words[0] != "ATOMS"
        if words[0] == "UNITS":
            unit = _UNITS.get(body[0].text.strip(), 1.0)
        elif words[:3] == ["NUMBER", "OF", "ATOMS"] and body:
            count = count_in(body[0])
        elif words[0] == "BOX" and len(body) > 1:
            box = _dump_box(words[2:], body)
        elif not is_open:
            if box is None or len(body) != count:
                cause = f"promises {count} atoms but has {len(body)}" if box else "has no box"
                raise FileProblem(f"the frame {cause}", head.number)
            frames.append(_dump_frame(words[1:], body, *box, unit, options))
    if frames and is_open:
        raise FileProblem("it is cut short: its last frame has no atoms", head.number)
    _doubt_open_end(content, options)
    return frames


def _doubt_open_end(content: bytes, options: Options) -> None:
    """LAMMPS drops trailing zeros, so only the missing line end shows a cut in the last number."""
    if content.rstrip(b"\0")[-1:] not in b" \t\r\n":
        options.doubts.append("its last line has no end, so its last number may be cut short")


def _items(lines: list[Line]) -> Iterator[tuple[Line, list[Line]]]:
    lines = without_comments(lines)
    starts = [k for k, line in enumerate(lines) if line.text.startswith("ITEM:")]
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        yield lines[start], lines[start + 1 : end]


def _dump_box(words: list[str], rows: list[Line]) -> tuple[Cell, Array]:
    """And its origin. The bounds of a tilted box are those of the upright one around it."""
    flags = [word for word in words if re.fullmatch("[pfsm]{2}", word)]
    pbc = np.array([flag == "pp" for flag in [*flags, "", "", ""][:3]])
    table = numbers_in(rows, range(len(rows[0].text.split())))
    if "abc" in words:
        return Cell(table[:, :3], pbc), table[:, 3]
    table = np.pad(table, [(0, 3 - len(table)), (0, 3 - table.shape[1])])
    xy, xz, yz = table[:, 2]
    low = table[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = table[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return Cell(_tilted(high - low, xy, xz, yz), pbc), low


def _tilted(sides: Array, xy: float, xz: float, yz: float) -> Array:
    return np.diag(sides) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])


def _dump_frame(
    names: list[str], rows: list[Line], box: Cell, origin: Array, unit: float, options: Options
) -> Frame:
    names = names or ["id", "type", "xs", "ys", "zs"]  # the oldest dumps name no columns
    kinds = [kind for kind in _COORDINATES if {f"x{kind}", f"y{kind}"} <= {*names}]
    if not kinds:
        raise FileProblem(f"its columns {' '.join(names)} hold no x and y")
    kind = max(kinds, key=lambda kind: f"z{kind}" in names)
    if f"z{kind}" not in names and any(f"z{other}" in names for other in _COORDINATES):
        raise FileProblem(f"its columns {' '.join(names)} mix kinds of coordinates")
    rows = _by_id(rows, names, (len(names),))
    points = numbers_in(rows, [names.index(a + kind) for a in "xyz" if a + kind in names])
    dim = points.shape[1]
    box, origin = Cell(box.vectors[:dim, :dim], box.pbc[:dim]), origin[:dim]
    points = points @ box.vectors + origin if "s" in kind else points
    fields = _fields(names, rows, options)
    types = fields.get("type", fields.get("typelabel"))
    # Unless it is told the elements, LAMMPS writes C for every type.
    if "element" in fields and not ({*fields["element"]} == {"C"} and len({*(types or [])}) > 1):
        types = fields["element"]
    return _frame(points, types, box, origin, unit, fields, options)


def _by_id(rows: list[Line], names: list[str], widths: tuple[int, ...]) -> list[Line]:
    for row in rows:
        if (width := len(row.text.split())) not in widths:
            raise FileProblem(f"it has {width} fields where {widths[0]} are needed", row.number)
    if "id" not in names:
        return rows
    return [rows[k] for k in numbers_in(rows, [names.index("id")])[:, 0].argsort(kind="stable")]


def _fields(names: list[str], rows: list[Line], options: Options) -> dict[str, Any]:
    """Only the values that are wanted, and what may serve as types, are read."""
    fields: dict[str, Any] = {
        name: numbers_in(rows, [find_column(name, names, len(names))])[:, 0]
        for name in map(str, options.value_columns)
    }
    if not options.types:
        return fields
    chosen = _OLD_NAMES.get(str(options.type_column), options.type_column)
    for k, name in enumerate(names):
        if name in ("type", "typelabel", "element", chosen):
            fields[name] = [as_type(row.text.split()[k], row.number) for row in rows]
    if chosen not in (None, -1, *fields):
        raise FileProblem(f"{option('type_column')} must be one of {', '.join(names)}")
    return fields | {old: fields[new] for old, new in _OLD_NAMES.items() if new in fields}


def _frame(
    points: Array,
    types: Any,
    box: Cell,
    origin: Array,
    unit: float,
    fields: dict[str, Any],
    options: Options,
) -> Frame:
    if points.shape[1] == 3 and box.pbc[2] and not points[:, 2].any():
        thickness, area = box.vectors[2, 2], abs(np.linalg.det(box.vectors[:2, :2]))
        is_centred = np.isclose(origin[2], -thickness / 2)
        if is_centred and thickness <= max(1, np.sqrt(area / max(len(points), 1)) / 2):
            box = Cell(box.vectors, box.pbc & [True, True, False])  # a run in two dimensions
    cell = Cell(unit * box.vectors, box.pbc) if box.pbc.any() else None
    return frame_of(unit * points, options, types, cell, fields)


def read_data(content: bytes, options: Options) -> list[Frame]:
    title, *lines = text_lines(content, options)
    sections, style = _sections(lines)
    header = {" ".join(re.findall(r"\b[a-z]+\b", line.text)): line for line in sections["header"]}

    def values(key: str, *default: float) -> Array:
        found = key in header
        return numbers_in([header[key]], range(len(default)))[0] if found else np.array(default)

    for key in ("atoms", "bonds", "angles", "dihedrals", "impropers"):
        count, rows = int(values(key, 0)[0]), sections.get(key.capitalize())
        if rows is not None or key == "atoms":
            require_count(len(rows or []), count, key)
    if "avec" in header:
        origin = values("abc origin", 0, 0, 0)
        vectors = np.array([values(f"{a}vec", 0, 0, 1) for a in "abc"])
    else:
        origin, high = np.transpose([values(f"{a}lo {a}hi", -0.5, 0.5) for a in "xyz"])
        vectors = _tilted(high - origin, *values("xy xz yz", 0, 0, 0))
    rows = sections["Atoms"]
    if rows[-1].number == lines[-1].number:
        _doubt_open_end(content, options)
    names = _atom_columns(style, rows)
    width = len(rows[0].text.split()) if style == "hybrid" else len(names)
    rows = _by_id(rows, names, (width, width + 3))
    points = numbers_in(rows, [names.index(axis) for axis in "xyz"])
    flagged = [k for k, row in enumerate(rows) if len(row.text.split()) > width]
    points[flagged] += numbers_in([rows[k] for k in flagged], range(width, width + 3)) @ vectors
    fields, types = _fields(names, rows, options), None
    if options.types:
        known = _type_names(sections)
        types = [known.get(name, name) for name in fields["type"]]
    unit = _UNITS.get((re.findall(r"units\s*=\s*(\w+)", title.text) or [""])[0], 1.0)
    return [_frame(points, types, Cell(vectors, np.ones(3, bool)), origin, unit, fields, options)]


def _sections(lines: list[Line]) -> tuple[dict[str, list[Line]], str]:
    """And the atom style, if the heading of the atoms gives it."""
    sections: dict[str, list[Line]] = defaultdict(list)
    name, style = "header", ""
    for number, text in lines:
        text, _, remark = (part.strip() for part in text.partition("#"))
        if text[:1].isupper() and not re.search(r"\s[-+.]?\d", text):
            name = " ".join(text.split())
            sections[name] = []
            style = (re.findall("[a-z]+", remark) or [""])[0] if name == "Atoms" else style
        elif text:
            sections[name].append(Line(number, text))
    return sections, style


def _atom_columns(style: str, rows: list[Line]) -> list[str]:
    """Where no style is given, the only common one that fits the rows."""
    if style in _STYLES:
        return _STYLES[style].split()
    table = [row.text.split() for row in rows]

    def fits(names: list[str]) -> bool:
        whole = [k for k, name in enumerate(names) if name in ("id", "mol", "type")]
        return all(
            len(row) in (len(names), len(names) + 3)
            and all(re.fullmatch(r"\w+", row[k]) for k in whole)
            and row[names.index("type")] != "0"
            and all(re.fullmatch(r"[-+]?\d+", flag) for flag in row[len(names) :])
            for row in table
        )

    fitting = [name for name in ("atomic", "charge", "bond", "full") if fits(_STYLES[name].split())]
    if fitting == ["charge", "bond"]:  # charges that are all whole and positive are no charges
        fitting = ["bond"]
    if len(fitting) != 1:
        raise FileProblem(
            "its atom style is unclear or not supported; write one of "
            f"{', '.join(_STYLES)} after the heading, as in 'Atoms # full'",
            rows[0].number,
        )
    return _STYLES[fitting[0]].split()


def _type_names(sections: dict[str, list[Line]]) -> dict[Any, str]:
    """Their labels; or their elements, if each type has the mass of a different one."""
    if labels := [line.text.split() for line in sections.get("Atom Type Labels", [])]:
        return {int(number): label for number, label in labels}
    rows = sections.get("Masses", [])
    if not rows or not all(line.text.split()[0].isdecimal() for line in rows):
        return {}
    types, masses = numbers_in(rows, range(2)).T
    known = library("ase.data", "telling elements by their masses").atomic_masses[1 : len(SYMBOLS)]
    errors = np.abs(masses[:, None] / known - 1)
    nearest = errors.argmin(axis=1)
    if errors.min(axis=1).max() > _MASS_TOLERANCE or len({*nearest}) < len(nearest):
        return {}
    return {int(number): SYMBOLS[k + 1] for number, k in zip(types, nearest, strict=True)}
