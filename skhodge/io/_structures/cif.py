"""CIF through gemmi: the Protein Data Bank's mmCIF, and small molecules and minerals."""

import importlib
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Array
from .._common import FileProblem, Frame, Options
from .._frames import library
from .._text import text_lines
from . import by_ase
from .crystal import as_matrices, cell_vectors, operations_named, whole_cell, wrapped
from .elements import NO_ELEMENT, element, elements_by_name
from .macromolecule import Crystal, require_whole_models
from .sites import Sites, one_conformer, periodic_cell, report_occupancy

_CELL = [f"length_{a}" for a in "abc"] + [f"angle_{a}" for a in ("alpha", "beta", "gamma")]
_ENTRIES = [(i, j) for i in (1, 2, 3) for j in (1, 2, 3, 4)]
_OPERATIONS = ("space_group_symop.operation_xyz", "symmetry_equiv.pos_as_xyz")
_HALL = ("space_group.name_Hall", "symmetry.space_group_name_Hall")
_SYMBOL = ("space_group.name_H-M_alt", "symmetry.space_group_name_H-M")
_NUMBER = ("space_group.IT_number", "symmetry.Int_Tables_number")
_ORIGIN = ("space_group.IT_coordinate_system_code", "symmetry.space_group_setting")


class _Block:
    """A block's values, under either spelling of a tag, with "" for one that is not given."""

    def __init__(self, block: Any, gemmi: Any) -> None:
        self.block, self.gemmi = block, gemmi

    def texts(self, *tags: str) -> list[str]:
        """Of the first tag that has any."""
        for name in (spelling for tag in tags for spelling in (tag, tag.replace(".", "_"))):
            values = list(map(self.gemmi.cif.as_string, self.block.find_values(f"_{name}")))
            if any(values):
                return values
        return []

    def text(self, *tags: str) -> str:
        return (self.texts(*tags) or [""])[0].strip()

    def numbers(self, tags: list[str]) -> Array:
        """A column for each tag, with NaN for what is no number."""
        columns = [list(map(self.gemmi.cif.as_number, self.texts(tag))) for tag in tags]
        if len(set(map(len, columns))) > 1:
            missing = min(zip(map(len, columns), tags, strict=True))[1]
            raise FileProblem(f"block {self.block.name} lacks _{missing}")
        return np.array(columns).T

    def matrices(self, matrix: str, vector: str) -> Array:
        tags = [f"{matrix}[{i}][{j}]" if j < 4 else f"{vector}[{i}]" for i, j in _ENTRIES]
        return self.numbers(tags).reshape(-1, 3, 4)


def read(content: bytes, options: Options) -> list[Frame]:
    text = "\n".join(line.text for line in text_lines(content, options)) + "\n"
    try:
        gemmi = importlib.import_module("gemmi")
    except ImportError:
        return by_ase.read_simple_cif(text, options) or library("gemmi", "this CIF file")
    frames = []
    # A block at a time, since files that were joined may repeat a name.
    for part in _parts(text):
        for block in (_Block(block, gemmi) for block in gemmi.cif.read_string(part)):
            if block.texts("atom_site.label_comp_id", "atom_site.auth_comp_id"):
                frames += _macromolecule(block, part.rstrip().endswith("#"), options)
            elif block.texts("atom_site.fract_x", "atom_site.Cartn_x"):
                frames.append(_small_structure(block, options))
    return frames


def _parts(text: str) -> list[str]:
    starts, is_in_text = [0], False
    for found in re.finditer(r"(?mi)^(;|data_)", text):
        is_in_text ^= found[1] == ";"
        starts += [found.start()] * (found[1] != ";" and not is_in_text)
    bounds = zip(starts, [*starts[1:], None], strict=True)
    return [text[a:b] for a, b in bounds] if len(starts) > 2 else [text]


def _occupancies(block: _Block, count: int) -> Array:
    shares = block.numbers(["atom_site.occupancy"]).ravel()
    return np.nan_to_num(shares, nan=1.0) if len(shares) else np.ones(count)


def _macromolecule(block: _Block, is_closed: bool, options: Options) -> list[Frame]:
    points = block.numbers([f"atom_site.Cartn_{axis}" for axis in "xyz"])

    def column(*names: str) -> list[str]:
        return block.texts(*(f"atom_site.{name}" for name in names)) or [""] * len(points)

    fields = {
        "atomtypes": column("label_atom_id", "auth_atom_id"),
        "residuenames": column("label_comp_id", "auth_comp_id"),
        "residuenumbers": column("auth_seq_id", "label_seq_id"),
        "chain": column("auth_asym_id", "label_asym_id"),
        "occupancy": column("occupancy"),
        "bfactor": column("B_iso_or_equiv"),
    }
    keys = column("label_asym_id"), fields["chain"], fields["residuenumbers"]
    places = np.array(list(map(" ".join, zip(*keys, column("pdbx_PDB_ins_code"), strict=True))))
    elements = [element(symbol) or NO_ELEMENT for symbol in column("type_symbol")]
    if not any(column("type_symbol")):
        elements = elements_by_name(fields["atomtypes"], fields["residuenames"], places.tolist())
    arrays = {name: np.array(values) for name, values in fields.items()}
    sites = Sites(points, np.array(elements), _occupancies(block, len(points)), arrays)
    models, letters = defaultdict(list), np.array(column("label_alt_id"))
    for index, model in enumerate(column("pdbx_PDB_model_num")):
        models[model].append(index)
    if not is_closed:
        require_whole_models(list(map(len, models.values())))
    crystal = _crystal(block)
    return [
        crystal.frame(
            one_conformer(sites.take(k), letters[k].tolist(), places[k].tolist(), options), options
        )
        for k in map(np.array, models.values())
    ]


def _crystal(block: _Block) -> Crystal:
    if not block.texts("cell.length_a"):
        return Crystal()
    scales = block.matrices("atom_sites.fract_transf_matrix", "atom_sites.fract_transf_vector")
    copies = block.matrices("struct_ncs_oper.matrix", "struct_ncs_oper.vector")
    codes = block.texts("struct_ncs_oper.code")
    return Crystal(
        _cell_parameters(block).tolist(),
        block.text(*_SYMBOL, *_NUMBER),
        scales[0] if len(scales) else None,
        [matrix for matrix, code in zip(copies, codes, strict=False) if code == "generate"],
    )


def _cell_parameters(block: _Block) -> Array:
    """An angle that is not given is a right angle."""
    texts = [block.text(f"cell.{name}") or "90" * name.startswith("angle") for name in _CELL]
    parameters = np.array(list(map(block.gemmi.cif.as_number, texts)))
    if np.isnan(parameters).any():
        raise FileProblem(f"the cell of block {block.block.name} is incomplete")
    return parameters


def _small_structure(block: _Block, options: Options) -> Frame:
    """The whole cell, whether or not it is kept: the listed sites may be a part of a molecule."""
    vectors = None
    if block.texts("cell.length_a", "atom_site.fract_x"):
        lengths, degrees = _cell_parameters(block).reshape(2, 3)
        vectors = cell_vectors(lengths, degrees)
    if block.texts("atom_site.fract_x"):
        points = block.numbers([f"atom_site.fract_{axis}" for axis in "xyz"]) @ vectors
    else:
        points = block.numbers([f"atom_site.Cartn_{axis}" for axis in "xyz"])
    labels = block.texts("atom_site.label") or [""] * len(points)
    if np.isnan(points).any():
        raise FileProblem(f"the site {labels[np.isnan(points).any(axis=1).argmax()]} has no place")
    elements = list(map(_element, block.texts("atom_site.type_symbol") or labels))
    fields = {"label": labels, "spacegroup_kinds": np.arange(len(points))}
    sites = Sites(points, elements, _occupancies(block, len(points)), fields)
    report_occupancy(sites, options)
    sites = _without_alternatives(sites, block, options)
    if vectors is None:
        return sites.frame(options)
    sites = whole_cell(sites, vectors, _operations(block, degrees, options), options)
    return wrapped(sites, vectors).frame(options, periodic_cell(vectors))


def _element(label: str) -> str:
    """Of Fe2+, Ca1, CL3, OH2, C12A or Wat1. In capitals, HO1 is a hydrogen."""
    letters = (re.findall("[A-Za-z]+", label) or [""])[0]
    if letters.lower() in ("wat", "water"):
        return "O"
    pair = None if letters[:2] in ("HO", "HN", "HS", "OG", "NH") else element(letters[:2])
    return pair or element(letters[:1]) or NO_ELEMENT


def _without_alternatives(sites: Sites, block: _Block, options: Options) -> Sites:
    """Without dummy sites, and with the likeliest disorder group of each assembly."""
    assert sites.occupancies is not None
    flags, groups, assemblies = (
        np.array(block.texts(f"atom_site.{name}") or [""] * len(sites.points))
        for name in ("calc_flag", "disorder_group", "disorder_assembly")
    )
    is_kept, shares = flags != "dum", sites.occupancies.copy()
    is_disordered = ~np.isin(groups, ("", "0")) & (shares < 1) & (options.occupancy != "all")
    for assembly in np.unique(assemblies[is_disordered]):
        members = is_disordered & (assemblies == assembly)
        means = {name: shares[members & (groups == name)].mean() for name in groups[members]}
        if sum(means.values()) <= 1.05:  # otherwise they are no alternatives to each other
            is_kept &= ~members | (groups == max(means, key=means.__getitem__))
            shares[members] = sum(means.values())
    return replace(sites, occupancies=shares).take(is_kept)


def _operations(block: _Block, degrees: Array, options: Options) -> Array:
    """Those listed; or else by the Hall symbol, the Hermann–Mauguin symbol or the number."""
    if listed := block.texts(*_OPERATIONS):
        return as_matrices(map(block.gemmi.Op, listed))
    if block.texts("space_group_symop_magn_operation.xyz", "space_group_symop_ssg.id"):
        raise FileProblem("magnetic and modulated structures are not supported")
    if hall := block.text(*_HALL):
        return as_matrices(block.gemmi.symops_from_hall(hall.replace("_", " ")))
    name, origin = block.text(*_SYMBOL, *_NUMBER), block.text(*_ORIGIN)
    if not name:
        options.doubts.append("it names no symmetry, so the listed sites were taken for the cell")
    return operations_named(name, degrees, options, origin)
