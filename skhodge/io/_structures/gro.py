"""GROMACS' frames. ASE reads only one, at one precision, and takes sodium for nitrogen."""

import numpy as np

from .._common import FileProblem, Frame, Options
from .._text import Line, count_in, numbers_in, text_lines
from .elements import elements_by_name
from .sites import Sites, periodic_cell

_NANOMETRE = 10.0
_BOX_ENTRIES = [0, 4, 8, 1, 2, 3, 5, 6, 7]  # the diagonal comes first


def read(content: bytes, options: Options) -> list[Frame]:
    lines, start, frames = text_lines(content, options), 0, []
    while start < len(lines):
        count = count_in(lines[min(start + 1, len(lines) - 1)])
        end = start + 2 + count
        if end >= len(lines):
            raise FileProblem(
                f"it is cut short: the frame promises {count} atoms and a box", lines[start].number
            )
        width = len(lines[end].text.split())
        if width not in (3, 9):
            raise FileProblem("the box must have three or nine numbers", lines[end].number)
        box = np.zeros(9)
        box[_BOX_ENTRIES[:width]] = _NANOMETRE * numbers_in([lines[end]], range(width))[0]
        sites = _sites(lines[start + 2 : end], options)
        frames.append(sites.frame(options, periodic_cell(box.reshape(3, 3))))
        start = end + 1
    return frames


def _sites(atoms: list[Line], options: Options) -> Sites:
    # The distance between two decimal points gives the width of a number.
    parts = atoms[0].text[20:].split(".") if atoms else []
    width = len(parts[1]) + 1 if len(parts) > 2 else 8
    points = numbers_in(atoms, [slice(20 + k * width, 20 + (k + 1) * width) for k in range(3)])
    numbers, residues, names = (
        [line.text[start : start + 5].strip() for line in atoms] for start in (0, 5, 10)
    )
    places = [line.text[:10] for line in atoms]
    elements = elements_by_name(names, residues, places) if options.types else names
    fields = {"atomtypes": names, "residuenames": residues, "residuenumbers": numbers}
    return Sites(_NANOMETRE * points, elements, fields=fields)
