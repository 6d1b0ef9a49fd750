"""CASTEP's cell files. ASE would start a program called castep to read one."""

import re

import numpy as np

from .._common import FileProblem, Frame, Options
from .._text import Line, numbers_in, text_lines, without_comments
from .crystal import cell_vectors, one_atom_a_site
from .elements import BOHR, NO_ELEMENT, SYMBOLS, element
from .sites import Sites, periodic_cell, report_occupancy

_UNITS = {"ang": 1.0, "bohr": BOHR, "a0": BOHR, "nm": 10.0, "pm": 0.01, "cm": 1e8, "m": 1e10}
_MIXTURE = re.compile(r"mixture\s*[:=]?\s*\(\s*\d+\s+([\d.]+)", re.IGNORECASE)


def read(content: bytes, options: Options) -> list[Frame]:
    blocks = _blocks(without_comments(text_lines(content, options), "[#!;]"))
    if "lattice_cart" in blocks:
        unit, lines = _in_unit(blocks["lattice_cart"])
        vectors = unit * numbers_in(lines, range(3)).reshape(3, 3)
    elif "lattice_abc" in blocks:
        unit, lines = _in_unit(blocks["lattice_abc"])
        vectors = unit * cell_vectors(*numbers_in(lines, range(3)))
    else:
        raise FileProblem("it has neither LATTICE_CART nor LATTICE_ABC")
    unit, atoms = _in_unit(blocks.get("positions_abs") or blocks.get("positions_frac", []))
    points = numbers_in(atoms, range(1, 4))
    points = unit * points if blocks.get("positions_abs") else points @ vectors
    species = [line.text.split()[0] for line in atoms]
    elements = [
        SYMBOLS[int(name)] if name.isdecimal() else element(name.partition(":")[0]) or NO_ELEMENT
        for name in species
    ]
    shares = np.array([float((_MIXTURE.findall(line.text) or [1])[0]) for line in atoms])
    sites = Sites(points, elements, shares, {"castep_custom_species": species})
    report_occupancy(sites, options)
    sites = one_atom_a_site(sites, vectors, options) if (shares < 1).any() else sites
    return [sites.frame(options, periodic_cell(vectors))]


def _blocks(lines: list[Line]) -> dict[str, list[Line]]:
    blocks: dict[str, list[Line]] = {}
    name = None
    for line in lines:
        if found := re.match(r"%(end)?block\s*(\w*)", line.text.lower()):
            name = None if found[1] else found[2]
        elif name:
            blocks.setdefault(name, []).append(line)
    if name:
        raise FileProblem(f"it is cut short: the block {name} does not end")
    return blocks


def _in_unit(lines: list[Line]) -> tuple[float, list[Line]]:
    if not lines or len(lines[0].text.split()) > 1:
        return 1.0, lines
    name = lines[0].text.lower().replace("angstrom", "ang")
    if name not in _UNITS:
        raise FileProblem(f"the unit {name!r} is not known", lines[0].number)
    return _UNITS[name], lines[1:]
