"""Other libraries' containers, recognised by what they offer, so that none has to be imported."""

import os
import warnings
from numbers import Number
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from scipy.sparse import issparse

from .._types import Array
from .frames import as_table, id_columns, names_of
from .periodic import PeriodicCloud

WHAT_A_CLOUD_IS = (
    "A cloud is a table with a row for each point, ASE's Atoms, an RDKit molecule with a "
    "conformer, a mesh or a PeriodicCloud; skhodge.io.read_clouds(path) reads those in a file."
)


def has_elements(value: Any) -> bool:
    return _is_atoms(value) or _is_molecule(value)


def elements_of(value: Any) -> list[str]:
    if _is_atoms(value):
        return list(value.get_chemical_symbols())
    return [atom.GetSymbol() for atom in value.GetAtoms()]


def is_cloud_object(value: Any) -> bool:
    """Atoms, a molecule, a mesh or a periodic cloud: one cloud, whatever its `len` and `shape`."""
    if isinstance(value, np.ndarray | list | tuple) or hasattr(value, "columns"):
        return False
    return isinstance(value, PeriodicCloud) or has_elements(value) or _is_mesh(value)


def refuse_unknown(value: Any) -> None:
    """Whatever could hold no points."""
    is_text = isinstance(value, str | bytes | os.PathLike)
    is_known = isinstance(value, list | tuple | range | Number) or hasattr(value, "__array__")
    is_known = is_known or is_cloud_object(value) or issparse(value) or hasattr(value, "columns")
    is_sequence = hasattr(value, "__getitem__") and not hasattr(value, "keys")
    if is_text or not (is_known or is_sequence or hasattr(value, "__array_interface__")):
        shown = f"the text {str(value)[:60]!r}" if is_text else f"a {type(value).__name__}"
        raise ValueError(f"{shown} is no cloud. {WHAT_A_CLOUD_IS}")


def with_types(points: Array, types: Any) -> Array:
    table = np.empty((len(points), points.shape[1] + 1), dtype=object)
    table[:, :-1], table[:, -1] = points, types
    return table


def unwrap(value: Any, *, types: bool = False) -> Any:
    """One cloud as a table, or as a `PeriodicCloud`; `types` keeps the elements of atoms."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return value
    refuse_unknown(value)
    if has_elements(value):
        points = value.positions if _is_atoms(value) else _conformer(value)
        table = with_types(points, elements_of(value)) if types else points
        is_periodic = _is_atoms(value) and value.pbc.any() and not _has_placeholder(value)
        return PeriodicCloud(table, value.cell[:], value.pbc) if is_periodic else table
    if is_cloud_object(value):
        return value if isinstance(value, PeriodicCloud) else np.asarray(value.vertices)
    if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
        return as_table(value) if types else structured_to_unstructured(value)
    rows = column_items(value)
    return value if rows is None else rows


def without_ids(value: Any) -> Any:
    """One cloud, whose id columns are no coordinates."""
    if isinstance(value, PeriodicCloud):
        if not (ids := id_columns(value._column_names, value.points)):
            return value
        return PeriodicCloud(np.delete(as_table(value.points), ids, axis=1), value.cell, value.pbc)
    if type(value) is np.ndarray and not value.dtype.names:
        return value
    ids = id_columns(names_of(value), value)
    return np.delete(as_table(value), ids, axis=1) if ids else value


def column_items(value: Any) -> list[Any] | None:
    """The items of a column of lists from pandas, polars or Arrow; None for anything else."""
    if hasattr(value, "to_pylist") and not hasattr(value, "columns"):
        items = value.to_pylist()
    elif hasattr(value, "to_list") and not hasattr(value, "columns"):
        items = value.to_list()
    elif isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:
        items = list(value)
    else:
        return None
    nested = any(hasattr(item, "__len__") and not isinstance(item, str | bytes) for item in items)
    return items if nested or any(map(is_cloud_object, items)) else None


def _is_mesh(value: Any) -> bool:
    # Asked of the class, since a mesh computes its properties when they are read.
    return hasattr(type(value), "vertices")


def _is_atoms(value: Any) -> bool:
    return hasattr(value, "get_chemical_symbols") and hasattr(value, "positions")


def _is_molecule(value: Any) -> bool:
    return hasattr(value, "GetNumConformers")


def _conformer(molecule: Any) -> Array:
    remedy = "rdkit.Chem.AllChem.EmbedMolecule makes one"
    if not molecule.GetNumConformers():
        raise ValueError(f"the molecule has no conformer, so it is no cloud; {remedy}.")
    conformer = molecule.GetConformer()
    if not conformer.Is3D():
        message = f"A molecule's coordinates are a 2D drawing, not a conformer; {remedy}."
        warnings.warn(message, UserWarning, stacklevel=2)
    return np.reshape(conformer.GetPositions(), (-1, 3))


def _has_placeholder(atoms: Any) -> bool:
    """ASE keeps the cube of 1 Å that a PDB file declares for want of a crystal."""
    if not np.array_equal(atoms.cell[:], np.eye(3)) or len(atoms) < 2:
        return False
    if np.ptp(atoms.positions, axis=0).max() <= 1:
        return False
    message = "A cell that is a cube of 1 Å round larger atoms is a placeholder, and was dropped."
    warnings.warn(f"{message} Set atoms.pbc = False to say so.", UserWarning, stacklevel=2)
    return True
