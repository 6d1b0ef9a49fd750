"""Formats that ASE reads, each with a check or a correction where it departs from the format."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._common import Cell, FileProblem, Frame, Options, require_count
from .._frames import library
from .._text import Line, count_in, numbers_in, text_lines, without_comments
from .elements import BOHR, NUMBERS
from .sites import Sites

# Groups whose number and short symbol leave the origin or the axes open.
_TWO_ORIGINS = {48, 50, 59, 68, 70, 85, 86, 88, 125, 126, 129, 130, 133, 134, 137, 138, 141, 142}
_TWO_ORIGINS |= {201, 203, 222, 224, 227, 228}
_RHOMBOHEDRAL = {146, 148, 155, 160, 161, 166, 167}


def _structures(kind: str, content: bytes | list[Line], **settings: Any) -> list[Any]:
    read = library("ase.io").read
    if isinstance(content, list):
        content = "".join(f"{line.text}\n" for line in content).encode("ascii", "replace")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "structure")
        copy.write_bytes(content)
        return list(read(copy, ":", kind, parallel=False, do_not_split_by_at_sign=True, **settings))


def _frames(structures: list[Any], options: Options, unit: float = 1.0) -> list[Frame]:
    frames = []
    for atoms in structures:
        pbc = atoms.pbc & atoms.cell[:].any(axis=1)
        sites = Sites(unit * atoms.positions, atoms.get_chemical_symbols(), fields=atoms.arrays)
        frames.append(sites.frame(options, Cell(unit * atoms.cell[:], pbc) if pbc.any() else None))
    return frames


def read_plainly(kind: str, content: bytes, options: Options) -> list[Frame]:
    lines = [Line(number, text.strip()) for number, text in text_lines(content, options)]
    return _frames(_structures(kind, [line for line in lines if line.text != "MOLECULE"]), options)


def read_trajectory(content: bytes, options: Options) -> list[Frame]:
    return _frames(_structures("traj", content), options)


def read_poscar(content: bytes, options: Options) -> list[Frame]:
    """ASE would guess the elements of VASP 4 from any word of the title, or from other files."""
    lines = text_lines(content, options)
    lines, is_named = _with_species(lines)
    counts = [int(count) for count in lines[6].text.partition("!")[0].split()]
    start = 8 + lines[7].text.lstrip().lower().startswith("s")
    if len(numbers_in(lines[start : start + sum(counts)], range(3))) < sum(counts):
        raise FileProblem(f"it is cut short: it promises {sum(counts)} atoms")
    (atoms,) = _structures("vasp", lines[: start + sum(counts)])
    if is_named:
        return _frames([atoms], options)
    sites = Sites(atoms.positions, np.arange(1, len(counts) + 1).repeat(counts).tolist())
    return [sites.frame(options, Cell(atoms.cell[:], atoms.pbc))]


def _with_species(lines: list[Line]) -> tuple[list[Line], bool]:
    """With a line of elements, and whether those are the true ones."""
    counts = lines[5].text.partition("!")[0].split()
    if not counts[0].isdecimal():
        return lines, True
    words = [word for word in lines[0].text.split() if re.fullmatch(r"([A-Z][a-z]?[\d_]*)+", word)]
    symbols = re.findall("[A-Z][a-z]?", " ".join(words))
    is_named = len(symbols) == len(counts) and all(symbol in NUMBERS for symbol in symbols)
    species = Line(0, " ".join(symbols if is_named else ["H"] * len(counts)))
    return [*lines[:5], species, *lines[5:]], is_named


def read_xdatcar(content: bytes, options: Options) -> list[Frame]:
    lines = text_lines(content, options)
    heads = [k for k, line in enumerate(lines) if "configuration" in line.text]
    if not all("Direct" in lines[k].text for k in heads) or float(lines[1].text) < 0:
        raise FileProblem("only direct coordinates under a positive scale are supported")
    structures = _structures("vasp-xdatcar", lines)
    if heads and heads[-1] + len(structures[-1]) != len(lines) - 1:
        raise FileProblem("it is cut short in its last frame", lines[-1].number)
    return _frames(structures, options)


def read_outcar(content: bytes, options: Options) -> list[Frame]:
    structures = _structures("vasp-out", text_lines(content, options))
    if len(re.findall(rb"POSITION +TOTAL-FORCE", content)) > len(structures):
        raise FileProblem(f"it is cut short after {len(structures)} whole steps")
    _doubt_unfinished(content, b"General timing", options)
    return _frames(structures, options)


def read_pwo(content: bytes, options: Options) -> list[Frame]:
    _doubt_unfinished(content, b"JOB DONE", options)
    return _frames(_structures("espresso-out", text_lines(content, options)), options)


def _doubt_unfinished(content: bytes, mark: bytes, options: Options) -> None:
    if mark not in content:
        options.doubts.append("the run did not finish, or is cut short; its whole steps were read")


def read_gaussian(content: bytes, options: Options) -> list[Frame]:
    """Each job that gives a geometry, without its dummy atoms."""
    jobs: list[list[Line]] = [[]]
    for line in text_lines(content, options):
        if line.text.strip().lower() == "--link1--":
            jobs.append([])
        else:
            jobs[-1].append(Line(line.number, line.text.strip()))
    frames = []
    for job in jobs:
        route = re.search(r"(?ms)^#.*?(\n\n|\Z)", "\n".join(line.text.lower() for line in job))
        settings = route[0] if route else ""
        units = " ".join(re.findall(r"\bunits?\s*=?\s*(\(.*?\)|\w+)", settings))
        if "rad" in units:
            raise FileProblem("angles in radians are not supported")
        if not re.search(r"geom\w*\s*=?\s*\(?[\w,]*(check|chk)", settings):
            (atoms,) = _structures("gaussian-in", job)
            unit = BOHR if re.search(r"bohr|\bau\b", units) else 1.0
            frames += _frames([atoms[atoms.numbers > 0]], options, unit)
    return frames


def read_cube(content: bytes, options: Options) -> list[Frame]:
    """A negative count of voxels means ångströms, where ASE always takes bohr."""
    lines = text_lines(content, options)
    is_in_angstroms = lines[3].text.lstrip().startswith("-")
    lines[3:6] = [Line(number, text.lstrip(" -")) for number, text in lines[3:6]]
    unit = 1 / library("ase.units").Bohr if is_in_angstroms else 1.0
    return _frames(_structures("cube", lines), options, unit)


def read_gen(content: bytes, options: Options) -> list[Frame]:
    head, *lines = without_comments(text_lines(content, options))
    (atoms,) = _structures("gen", [Line(head.number, head.text.upper()), *lines])
    require_count(len(atoms), count_in(head), "atoms")
    return _frames([atoms], options)


def read_cfg(content: bytes, options: Options) -> list[Frame]:
    """ASE ignores the basic length A."""
    lines = text_lines(content, options)
    scales = [found[1] for line in lines if (found := re.match(r"\s*A\s*=\s*(\S+)", line.text))]
    return _frames(_structures("cfg", lines), options, float(scales[0]) if scales else 1.0)


def read_xsd(content: bytes, options: Options) -> list[Frame]:
    lines = text_lines(content, options)
    text = "\n".join(line.text for line in lines)
    if any(";" in operators for operators in re.findall(r'Operators="([^"]*)"', text)) or any(
        number != "1" for number in re.findall(r'<SpaceGroup [^>]*?ITNumber="([^"]*)"', text)
    ):
        raise FileProblem("its symmetry would be ignored; save it in P1, or as CIF")
    (atoms,) = _structures("xsd", lines)
    listed = sum("ImageOf=" not in tag for tag in re.findall(r"<Atom3d [^>]*>", text))
    if len(atoms) != listed:
        raise FileProblem(f"only {len(atoms)} of its {listed} atoms can be read; save it as CIF")
    return _frames([atoms], options)


def read_simple_cif(text: str, options: Options) -> list[Frame] | None:
    """Where gemmi is missing. None unless its sites are full and its symmetry is beyond doubt."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            structures = _structures("cif", text.encode("ascii", "replace"), store_tags=True)
    except Exception:
        return None
    return _frames(structures, options) if all(map(_is_simple, structures)) else None


def _is_simple(atoms: Any) -> bool:
    tags, group = atoms.info, atoms.info.get("spacegroup")
    if any(share not in (1, ".", "?") for share in tags.get("_atom_site_occupancy", [])):
        return False
    symbols = tags.get("_atom_site_type_symbol") or tags["_atom_site_label"]
    if any(re.match("[A-Z]{2}|Wat", symbol) for symbol in symbols):  # CL would be carbon
        return False
    if group is None or any(tag.endswith(("_as_xyz", "operation_xyz")) for tag in tags):
        return True
    names = {re.sub(r"[ _]|:[1H]$", "", str(tags[tag])) for tag in tags if "name_h-m" in tag}
    is_hexagonal = np.isclose(atoms.cell.angles()[2], 120)
    is_open = group.no in _TWO_ORIGINS or (group.no in _RHOMBOHEDRAL and not is_hexagonal)
    return not is_open and names <= {group.symbol.replace(" ", "")}
