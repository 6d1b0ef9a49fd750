"""Which reader a file gets, unless it is a table, XYZ or NumPy's.

Readers get the content, never the path, so that none can follow a reference to another file or
read a meaning into the name.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import _meshes
from ._common import FileProblem, Frame, Options, refuse_cloud_column
from ._records import read_parquet
from ._scans import read_las
from ._structures import by_ase, castep, cif, gro, lammps, molfile, pdb
from ._text import looks_numeric

Reader = Callable[[bytes, Options], list[Frame]]

_STRUCTURES: dict[str, tuple[str, Reader]] = {
    "PDB": (r"pdb\d*|ent", pdb.read),
    "CIF": ("cif|mmcif", cif.read),
    "a molfile": ("sdf?|mol", molfile.read),
    "GRO": ("gro", gro.read),
    "a LAMMPS dump": ("lammpstrj|dump", lammps.read_dump),
    "LAMMPS data": ("lmp", lammps.read_data),
    "a CASTEP cell": ("cell", castep.read),
    "POSCAR": ("vasp|poscar", by_ase.read_poscar),
    "XDATCAR": ("xdatcar", by_ase.read_xdatcar),
    "OUTCAR": ("outcar", by_ase.read_outcar),
    "Gaussian input": ("gjf|com", by_ase.read_gaussian),
    "a cube": ("cube", by_ase.read_cube),
    "GEN": ("gen", by_ase.read_gen),
    "CFG": ("cfg", by_ase.read_cfg),
    "XSD": ("xsd", by_ase.read_xsd),
    "XSF": ("a?xsf", partial(by_ase.read_plainly, "xsf")),
    "Quantum ESPRESSO input": ("pwi", partial(by_ase.read_plainly, "espresso-in")),
    "Quantum ESPRESSO output": ("pwo", by_ase.read_pwo),
    "an ASE trajectory": ("traj", by_ase.read_trajectory),
}
_NAMES = {"POSCAR": "POSCAR", "CONTCAR": "POSCAR", "XDATCAR": "XDATCAR", "OUTCAR": "OUTCAR"}
_TABLES = ("csv", "txt", "xyz", "extxyz", "npy", "npz")


def read_by_format(path: Path, content: bytes, options: Options) -> list[Frame] | None:
    """None if the file is in none of these formats."""
    if (found := _reader(path, content)) is None:
        return None
    kind, reader = found
    if reader is not read_parquet:
        refuse_cloud_column(options)
    try:
        frames = reader(content, options)
    except (FileProblem, MemoryError, Warning):
        raise
    except Exception as error:  # a parser can fail in any way
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        cause = cause if content.strip() else "it is empty"
        raise FileProblem(f"it is damaged, or cannot be read as {kind} ({cause})") from None
    if not any(len(frame.points) for frame in frames):
        raise FileProblem(f"it holds no point, read as {kind}")
    return frames


def _reader(path: Path, content: bytes) -> tuple[str, Reader] | None:
    suffix = path.suffix[1:].lower()
    if content.startswith(b"PAR1") or suffix in ("parquet", "pq"):
        return "Parquet", read_parquet
    if content.startswith(b"LASF") or suffix in ("las", "laz"):
        return "LAS", read_las
    if suffix in _meshes.READERS or re.match(rb"ply\s+format ", content):
        suffix = suffix if suffix in _meshes.READERS else "ply"
        return suffix.upper(), _meshes.READERS[suffix]
    kind = _structure(path, suffix, content)
    return None if kind is None else (kind, _STRUCTURES[kind][1])


def _structure(path: Path, suffix: str, content: bytes) -> str | None:
    if re.match(rb"(\xef\xbb\xbf)?\s*ITEM: (TIME|UNITS)", content):
        return "a LAMMPS dump"
    if re.search(rb"\d[ \t]+(xlo[ \t]+xhi|avec)\b", content[:4000].replace(b"\0", b"")):
        return "LAMMPS data"  # it goes by many names, such as data.water
    if suffix in _TABLES or _is_plain_table(content):
        return None
    by_suffix = (kind for kind, (names, _) in _STRUCTURES.items() if re.fullmatch(names, suffix))
    return next(by_suffix, _NAMES.get(re.split(r"[._-]", path.name)[0]))


def _is_plain_table(content: bytes) -> bool:
    """Suffixes such as .traj and .dump are also given to rows of numbers."""
    rows = [re.split(rb"[\s,;]+", line.strip()) for line in content[:2000].splitlines()[:20]]
    is_even = len({len(row) for row in rows[:-1]}) == 1
    inner = (field.decode("latin-1") for row in rows[1:-1] for field in row)
    return is_even and len(rows) > 2 and all(map(looks_numeric, inner))
