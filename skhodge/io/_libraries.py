"""Formats that ASE, trimesh, laspy and pyarrow read.

They get the content, never the path, so that none can follow a reference to another file or read
a meaning into the name.
"""

import importlib
import io
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._input.containers import with_types
from .._types import Array
from ._common import Cell, FileProblem, Frame, Options, find_column, option, refuse_cloud_column
from ._records import frames_from_columns
from ._text import decode_lines, looks_numeric

_ASE_SUFFIXES = {
    **dict.fromkeys(("pdb", "ent"), "proteindatabank"),
    **dict.fromkeys(("lammpstrj", "dump"), "lammps-dump-text"),
    **dict.fromkeys(("vasp", "poscar"), "vasp"),
    **dict.fromkeys(("gjf", "com"), "gaussian-in"),
    **{name: name for name in ("cif", "sdf", "mol", "xsf", "cube", "traj", "gen", "cfg", "xsd")},
    "gro": "gromacs",
    "lmp": "lammps-data",
    "pwi": "espresso-in",
    "pwo": "espresso-out",
    "cell": "castep-cell",
}
_ASE_NAMES = {"POSCAR": "vasp", "CONTCAR": "vasp", "XDATCAR": "vasp-xdatcar", "OUTCAR": "vasp-out"}
_MESH_SUFFIXES = ("ply", "obj", "stl", "off")

Reader = Callable[[bytes, str, Options], list[Frame]]


def read_by_library(path: Path, content: bytes, options: Options) -> list[Frame] | None:
    """None if the file is in none of their formats."""
    suffix, kind = path.suffix[1:].lower(), None
    reader: Reader
    if content.startswith(b"PAR1") or suffix in ("parquet", "pq"):
        library, reader, kind = "pyarrow", _read_parquet, "Parquet"
    elif content.startswith(b"LASF") or suffix in ("las", "laz"):
        library, reader, kind = "laspy", _read_las, "LAS"
    elif suffix in _MESH_SUFFIXES or re.match(rb"ply\s+format ", content):
        library, reader, kind = "trimesh", _read_mesh, suffix if suffix in _MESH_SUFFIXES else "ply"
    else:
        library, reader = "ase", _read_atoms
        kind = _ASE_SUFFIXES.get(suffix) or _ASE_NAMES.get(re.split(r"[._-]", path.name)[0])
        if suffix in ("csv", "txt", "xyz", "extxyz", "npy", "npz") or _is_plain_table(content):
            kind = None
        if re.match(rb"(\xef\xbb\xbf)?\s*ITEM: (TIME|UNITS)", content):
            kind = "lammps-dump-text"
        elif suffix == "data" and re.search(rb"xlo\s+xhi", content[:4000]):
            kind = "lammps-data"
    if kind is None:
        return None
    try:
        importlib.import_module(library)
    except ImportError:
        raise FileProblem(
            f"this format is read by {library}; run pip install {library}, or "
            "pip install '.[io]' in a clone of skhodge"
        ) from None
    if reader is not _read_parquet:
        refuse_cloud_column(options)
    try:
        frames = reader(content, kind, options)
    except (FileProblem, MemoryError, Warning):
        raise
    except Exception as error:  # a parser can fail in any way
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise FileProblem(f"{library} cannot read it as {kind} ({cause})") from None
    if not any(len(frame.points) for frame in frames):
        raise FileProblem(f"{library} finds no point in it, read as {kind}")
    return frames


def _is_plain_table(content: bytes) -> bool:
    """Suffixes such as .traj and .dump are also given to rows of numbers."""
    rows = [re.split(rb"[\s,;]+", line.strip()) for line in content[:2000].splitlines()[:20]]
    is_even = len({len(row) for row in rows[:-1]}) == 1
    return (
        is_even
        and all(looks_numeric(f.decode("latin-1")) for row in rows[1:-1] for f in row)
        and len(rows) > 2
    )


def _frame(points: Any, types: Any, options: Options, cell: Cell | None = None) -> Frame:
    points = np.array(points, float)
    if not np.isfinite(points).all():
        raise FileProblem(f"point {np.argwhere(~np.isfinite(points))[0, 0]} is not finite")
    if options.columns is not None:
        points = points[:, [find_column(column, "xyz", 3) for column in options.columns]]
    if options.types and types is None:
        raise FileProblem("its points have no types")
    return Frame(with_types(points, list(types)) if options.types else points, cell)


def _chosen_types(options: Options, usual: Any, arrays: dict[str, Array]) -> Any:
    if options.type_column in (None, -1):
        return usual
    if options.type_column not in arrays:
        raise FileProblem(f"{option('type_column')} must be one of {', '.join(arrays)}")
    return np.asarray(arrays[str(options.type_column)]).tolist()


def _read_atoms(content: bytes, kind: str, options: Options) -> list[Frame]:
    import ase.io

    frames = []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "structure")
        for record in _records(content, kind, options):
            copy.write_bytes(record)
            found: Any = ase.io.read(copy, ":", kind, parallel=False, do_not_split_by_at_sign=True)
            for atoms in found:
                types = atoms.get_chemical_symbols()
                # Unless elements are given, ASE takes LAMMPS' type 1 for hydrogen.
                if kind.startswith("lammps") and not re.search(rb"ATOMS.* element|Masses", record):
                    types = atoms.arrays.get("type", atoms.numbers).tolist()
                types = _chosen_types(options, types, atoms.arrays)
                # A PDB file with no crystal declares a cube of side 1.
                has_cell = atoms.pbc.any() and not np.allclose(atoms.cell[:], np.eye(3))
                cell = Cell(atoms.cell[:], atoms.pbc) if has_cell and atoms.cell.any() else None
                if len(atoms) or kind != "proteindatabank":
                    frames.append(_frame(atoms.positions, types, options, cell))
    return frames


def _records(content: bytes, kind: str, options: Options) -> Iterator[bytes]:
    """As plain text, and in parts where ASE would read only the first of several."""
    if kind == "traj":
        yield content
        return
    lines = [line.text for line in decode_lines(content, options.encoding)[0]][options.skip_rows :]
    while lines and not lines[-1].strip():
        lines.pop()
    while lines:
        end = len(lines)
        if kind in ("sdf", "mol"):
            end = next((k + 1 for k, line in enumerate(lines) if line.startswith("$$$$")), end)
            if any("V3000" in line for line in lines[3:4]):
                raise FileProblem("V3000 molfiles are not supported by ASE")
        elif kind == "gromacs":
            end = int(lines[1]) + 3
        yield "\n".join([*lines[:end], ""]).encode("ascii", "replace")
        del lines[:end]


def _read_mesh(content: bytes, kind: str, options: Options) -> list[Frame]:
    import trimesh

    if kind in ("obj", "off"):
        lines = (line.text.strip() for line in decode_lines(content, options.encoding)[0])
        # With faces, trimesh would drop, copy or regroup the vertices of an OBJ file.
        kept = (" ".join(text.split()) for text in lines if kind == "off" or re.match(r"v\s", text))
        content = "\n".join([*kept, ""]).encode()
    settings = {"process": False, "skip_materials": True, "fix_texture": False}
    loaded: Any = trimesh.load(io.BytesIO(content), kind, **settings)  # type: ignore[arg-type]
    parts = loaded.geometry.values() if hasattr(loaded, "geometry") else [loaded]
    points = np.vstack([np.empty((0, 3)), *(part.vertices for part in parts)])
    if kind == "stl":  # it lists a vertex anew for each triangle
        points = points[np.sort(np.unique(points + 0.0, axis=0, return_index=True)[1])]
    promised = re.search(rb"element vertex +(\d+)", content[:4000])
    if promised and int(promised[1]) != len(points):
        raise FileProblem(f"it promises {int(promised[1])} vertices but has {len(points)}")
    types = None
    if options.type_column is not None:
        fields = loaded.metadata.get("_ply_raw", {}).get("vertex", {}).get("data", {})
        names = fields if isinstance(fields, dict) else fields.dtype.names
        types = _chosen_types(options, None, {name: fields[name].ravel() for name in names})
    return [_frame(points, types, options)]


def _read_las(content: bytes, kind: str, options: Options) -> list[Frame]:
    import laspy

    scan = laspy.read(io.BytesIO(content))
    if len(scan.points) != scan.header.point_count:
        raise FileProblem(
            f"it promises {scan.header.point_count} points but has {len(scan.points)}"
        )
    types = None
    if options.types:
        fields = {name: scan[name] for name in scan.point_format.dimension_names}
        types = _chosen_types(options, np.asarray(scan.classification).tolist(), fields)
    return [_frame(scan.xyz, types, options)]


def _read_parquet(content: bytes, kind: str, options: Options) -> list[Frame]:
    import pyarrow.parquet

    table = pyarrow.parquet.ParquetFile(io.BytesIO(content)).read()
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    return frames_from_columns({name: table[name].to_numpy() for name in names}, options)
