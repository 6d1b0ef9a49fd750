"""Atoms as a file lists them, some of which may be only partly there."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._types import Array
from .._common import Cell, FileProblem, Frame, Options, option
from .._frames import frame_of
from .elements import NO_ELEMENT, NUMBERS

_FULL = 0.99  # an occupancy that is 1 but for rounding


@dataclass(frozen=True)
class Sites:
    points: Array
    elements: Sequence[Any] | Array
    occupancies: Array | None = None  # 0 is what simulations write for "not given"
    fields: dict[str, Any] = field(default_factory=dict)  # what else can serve as types

    def take(self, which: Array) -> "Sites":
        return Sites(
            self.points[which],
            np.asarray(self.elements)[which],
            None if self.occupancies is None else self.occupancies[which],
            {name: np.asarray(values)[which] for name, values in self.fields.items()},
        )

    def frame(self, options: Options, cell: Cell | None = None) -> Frame:
        sites = self
        if options.occupancy == "filled" and self.occupancies is not None:
            sites = self.take((self.occupancies >= 0.5) | (self.occupancies == 0))
        fields = sites.fields
        if options.type_column == "numbers":
            fields = {"numbers": [NUMBERS.get(name, 0) for name in sites.elements]}
        elif options.types and options.type_column in (None, -1) and NO_ELEMENT in sites.elements:
            options.doubts.append(
                f"some points are virtual sites or of no known element, and have type {NO_ELEMENT}"
            )
        return frame_of(sites.points, options, sites.elements, cell, fields)


def periodic_cell(vectors: Any) -> Cell | None:
    vectors = np.array(vectors, float)
    return Cell(vectors, vectors.any(axis=1)) if vectors.any() else None


def report_occupancy(sites: Sites, options: Options, has_alternates: bool = False) -> None:
    shares = np.ones(1) if sites.occupancies is None else sites.occupancies
    if not has_alternates and not ((shares > 0) & (shares < _FULL)).any():
        return
    cause = "some atoms have alternate locations or partial occupancy"
    if options.occupancy == "error":
        raise FileProblem(cause)
    if options.occupancy is None:
        options.doubts.append(
            f"{cause}; each site got its likeliest atom, however empty it is. Set "
            f"{option('occupancy')} to 'likeliest' to agree, or to 'filled', 'all' or 'error'"
        )


def one_conformer(
    sites: Sites, letters: Sequence[str], places: Sequence[Hashable], options: Options
) -> Sites:
    """Of a macromolecule. The atoms of a residue follow its likeliest alternate location."""
    by_residue = defaultdict(list)
    for index, letter in enumerate(letters):
        if letter:
            by_residue[places[index]].append(index)
    report_occupancy(sites, options, bool(by_residue))
    if not by_residue or options.occupancy == "all":
        return sites
    assert sites.occupancies is not None
    names, residues = sites.fields["atomtypes"], sites.fields["residuenames"]
    is_kept, totals = np.array([not letter for letter in letters]), sites.occupancies.copy()
    for members in by_residue.values():
        shares = defaultdict(list)
        for index in members:
            shares[letters[index]].append(float(sites.occupancies[index]))
        means = {letter: round(sum(found) / len(found), 4) for letter, found in shares.items()}
        members.sort(key=lambda index: (-means[letters[index]], letters[index]))
        chosen: dict[str, int] = {}
        for index in members:
            first = chosen.get(names[index], index)
            if residues[index] == residues[members[0]] and (
                first == index or letters[first] == letters[index]
            ):
                chosen[names[index]], is_kept[index] = first, True
            elif first != index:
                totals[first] += totals[index]
    return replace(sites, occupancies=totals).take(is_kept)
