"""The Protein Data Bank's older format.

gemmi gives its space groups. The columns are cut here, since its reader takes an overflowed
coordinate for 0, stops at the first END of a trajectory, and regroups atoms whose residue numbers
wrap round.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._types import Array
from .._common import FileProblem, Frame, Options
from .._text import Line, numbers_in, text_lines
from .elements import element, elements_by_name
from .macromolecule import Crystal, require_whole_models
from .sites import Sites, one_conformer

_XYZ = [slice(30, 38), slice(38, 46), slice(46, 54)]
_CELL = [slice(6, 15), slice(15, 24), slice(24, 33), slice(33, 40), slice(40, 47), slice(47, 54)]
_MATRIX_ROW = [slice(10, 20), slice(20, 30), slice(30, 40), slice(45, 55)]


def read(content: bytes, options: Options) -> list[Frame]:
    models = list(_models(text_lines(content, options)))
    return [crystal.frame(_sites(atoms, options), options) for atoms, crystal in models]


def _models(lines: list[Line]) -> Iterator[tuple[list[Line], Crystal]]:
    """A cell holds until the next. ORIGX leads away from the entry's frame, so it is left alone."""
    atoms: list[Line] = []
    records: dict[str, list[Line]] = defaultdict(list)
    crystal, sizes, needs_end = Crystal(), [], False
    for line in [*lines, Line(0, "")]:
        record = line.text[:6].strip()
        if record == "HETATM" or record.rstrip("0123456789 ") == "ATOM":
            atoms.append(line)
        elif record[:5] in ("CRYST", "SCALE", "MTRIX"):
            records[record[:5]].append(line)
        elif atoms and (record in ("END", "ENDMDL", "MODEL") or not line.number):
            sizes.append(len(atoms))
            if not line.number and needs_end and lines[-1] is atoms[-1]:
                raise FileProblem("it is cut short: no END or ENDMDL follows", lines[-1].number)
            if not line.number:
                require_whole_models(sizes)
            crystal = _crystal(records) if records["CRYST"] else crystal
            yield atoms, crystal
            atoms, records = [], defaultdict(list)
        needs_end |= record in ("MODEL", "SEQRES")


def _crystal(records: dict[str, list[Line]]) -> Crystal:
    def matrices(lines: list[Line]) -> Array:
        return numbers_in(lines, _MATRIX_ROW).reshape(-1, 3, 4)

    line = records["CRYST"][-1]
    unlisted = [line for line in records["MTRIX"] if line.text[59:60] != "1"]
    crystal = Crystal(numbers_in([line], _CELL)[0].tolist(), line.text[55:66].strip())
    scale = matrices(records["SCALE"])[-1] if records["SCALE"] else None
    return replace(crystal, to_fractions=scale, copies=list(matrices(unlisted)))


def _sites(atoms: list[Line], options: Options) -> Sites:
    def column(start: int, stop: int) -> list[str]:
        return [line.text[start:stop].strip() for line in atoms]

    if short := next((line for line in atoms if len(line.text.rstrip()) < 54), None):
        raise FileProblem("the atom's line ends before its z coordinate does", short.number)
    names, residues = column(12, 16), column(17, 21)
    places = [line.text[21:27] + line.text[72:76] for line in atoms]
    fields = {"atomtypes": names, "residuenames": residues, "residuenumbers": column(22, 26)}
    fields |= {"chain": column(21, 22), "occupancy": column(54, 60), "bfactor": column(60, 66)}
    shares = np.array([_share(text) for text in fields["occupancy"]])
    elements = list(map(element, column(76, 78))) if options.types else [""] * len(atoms)
    if None in elements:
        wholes = list(map(str.__add__, places, residues))
        guessed = elements_by_name(names, residues, wholes, _are_wide(atoms))
        elements = [given or guess for given, guess in zip(elements, guessed, strict=True)]
    sites = Sites(numbers_in(atoms, _XYZ), elements, shares, fields)
    return one_conformer(sites, column(16, 17), places, options)


def _share(text: str) -> float:
    """Simulations leave the occupancy out, or put other things there."""
    return min(float(text), 1) if text.replace(".", "", 1).isdecimal() else 1.0


def _are_wide(atoms: list[Line]) -> list[bool] | None:
    """Only a symbol of two letters starts in column 13, unless the writer puts every name there."""
    names = [line.text[12:16] for line in atoms]
    are_wide = [name[0].isalpha() and name[3] == " " for name in names]
    starts = {name[:2] for name, is_wide in zip(names, are_wide, strict=True) if is_wide}
    return are_wide if all(start.isalpha() and element(start) for start in starts) else None
