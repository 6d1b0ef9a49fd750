"""Molfiles and SD files, V2000 and V3000."""

import re
from collections.abc import Iterator

from ..._types import Array
from .._common import FileProblem, Frame, Options, require_count
from .._text import Line, count_in, numbers_in, text_lines
from .elements import element
from .sites import Sites

_XYZ = [slice(0, 10), slice(10, 20), slice(20, 30)]
_FIXED = re.compile(r"(.{5}\.\d{4}){3} ")


def read(content: bytes, options: Options) -> list[Frame]:
    frames = []
    for record in _records(text_lines(content, options)):
        if len(record) < 4:
            raise FileProblem("the record is cut short before its counts", record[0].number)
        points, symbols = (_v3000 if "V3000" in record[3].text else _v2000)(record[3:])
        mark = record[1].text[20:22].upper()
        if mark != "3D" and not points[:, 2].any() and len(points) > (1 if mark == "2D" else 3):
            options.doubts.append(
                "it holds a flat 2D drawing, whose lengths are no ångströms; make a conformer "
                "first, as with RDKit's EmbedMolecule"
            )
        frames.append(Sites(points, [element(s) or s for s in symbols]).frame(options))
    return frames


def _records(lines: list[Line]) -> Iterator[list[Line]]:
    record: list[Line] = []
    for line in [*lines, Line(0, "$$$$")]:
        if not line.text.startswith("$$$$"):
            record.append(line)
        elif any(earlier.text.strip() for earlier in record):
            yield record
            record = []


def _v2000(lines: list[Line]) -> tuple[Array, list[str]]:
    number, counts = lines[0]
    n_atoms, n_bonds = (count_in(Line(number, counts[k : k + 3].strip() or "0")) for k in (0, 3))
    if len(lines) <= n_atoms + n_bonds:
        raise FileProblem(f"it is cut short: it promises {n_atoms} atoms, {n_bonds} bonds", number)
    atoms = lines[1 : 1 + n_atoms]
    if all(_FIXED.match(line.text) for line in atoms):  # large numbers may touch
        return numbers_in(atoms, _XYZ), [line.text[31:34].strip() for line in atoms]
    return numbers_in(atoms, range(3)), [line.text.split()[3] for line in atoms]


def _v3000(lines: list[Line]) -> tuple[Array, list[str]]:
    joined: list[Line] = []
    for number, text in lines:
        if text.startswith("M  V30"):
            if joined and joined[-1].text.endswith("-"):  # continued
                joined[-1] = Line(joined[-1].number, joined[-1].text[:-1] + text[7:].rstrip())
            else:
                joined.append(Line(number, text[7:].rstrip()))
    texts = [line.text.strip() for line in joined]
    if "END CTAB" not in texts:
        raise FileProblem("it is cut short: END CTAB is missing", lines[0].number)
    count = int(next(text for text in texts if text.startswith("COUNTS")).split()[1])
    atoms = joined[texts.index("BEGIN ATOM") + 1 : texts.index("END ATOM")] if count else []
    require_count(len(atoms), count, "atoms", lines[0].number)
    return numbers_in(atoms, range(2, 5)), [line.text.split()[1] for line in atoms]
