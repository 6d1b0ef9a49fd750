"""The two inner products of forms on a mesh: by circumcentric duals, and by Whitney's forms."""

import math
from functools import cache
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from .._complexes.mesh import Mesh
from .._complexes.snapshot import Snapshot
from .._types import Array

_CANCELLED = 1e-9  # of the volumes that add up to a dual cell; what is left under this is 0


def mesh_of(complex: Snapshot, star: str) -> Mesh:
    mesh = complex.filtration.mesh
    if mesh is None:
        raise ValueError(
            f"star={star!r} needs a mesh, whose cells do not overlap; see complex_from_mesh. For "
            "bare points take star='diffusion'."
        )
    if mesh.fault:
        raise ValueError(f"star={star!r} needs a mesh, but {mesh.fault}.")
    return mesh


def circumcentric_weights(complex: Snapshot, dim: int) -> Array:
    """The signed volume of each simplex's dual cell, over its own."""
    mesh, size = mesh_of(complex, "circumcentric"), complex.count(dim)
    if not size:
        return np.empty(0)
    remedy = "Take star='whitney', which is fine on any angles."
    for flat in mesh.levels[-1].vertices[mesh.cells(mesh.dim).is_flat][:1].tolist():
        raise ValueError(f"star='circumcentric' finds no centre for the flat face {flat}. {remedy}")
    duals: Array = np.ones(len(mesh.levels[-1].births))
    unsigned: Array = duals
    for k in range(mesh.dim, dim, -1):
        # A dual cell is made of cones over those of the cofaces, as high as their centres are far.
        cells, facets = mesh.cells(k), mesh.levels[k].facets.ravel()
        heights = np.einsum("nii->ni", cells.gradients) ** -0.5 / (mesh.dim - k + 1)
        duals = np.bincount(facets, (duals[:, None] * cells.centres * heights).ravel())
        unsigned = np.bincount(facets, (unsigned[:, None] * heights).ravel())
    for bad in np.flatnonzero(duals[:size] <= _CANCELLED * unsigned[:size])[:1]:
        simplex, cells_at = mesh.levels[dim].vertices[bad], mesh.levels[-1].vertices
        face = cells_at[np.isin(cells_at, simplex).sum(axis=1).argmax()].tolist()
        raise ValueError(
            f"star='circumcentric' gives the simplex {simplex.tolist()} of the face {face} a "
            f"weight that is not positive, as right and obtuse angles can. {remedy}"
        )
    return (duals / mesh.cells(dim).volumes if dim else duals)[:size]


def whitney_matrix(complex: Snapshot, dim: int) -> csr_array:
    """The integrals of the products of the forms k! Σ_i (−1)^i λ_i dλ_0 … (not dλ_i) … dλ_k."""
    mesh, size = mesh_of(complex, "whitney"), complex.count(dim)
    if not size:
        return csr_array((0, 0))
    if (whitney_matrix, dim) not in complex.memo:
        complex.memo[whitney_matrix, dim] = _assembled(mesh, dim)[:size, :size]
    return complex.memo[whitney_matrix, dim]


def _assembled(mesh: Mesh, dim: int) -> csr_array:
    cells, size = mesh.cells(mesh.dim), len(mesh.levels[dim].births)
    if dim == mesh.dim:  # the general formula would cancel in a thin cell
        return csr_array((1 / cells.volumes, (np.arange(size),) * 2))

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        """The product of two wedges of gradients."""
        return np.linalg.det(cells.gradients[:, rows][:, :, columns]) if rows else 1.0

    places = {
        face: mesh.faces(mesh.dim, face) for face in combinations(range(mesh.dim + 1), dim + 1)
    }
    unit = math.factorial(dim) ** 2 * cells.volumes / ((mesh.dim + 1) * (mesh.dim + 2))
    entries = []
    for a, b in product(places, repeat=2):
        terms = (
            (-1) ** (i + j) * (1 + (a[i] == b[j])) * minor(a[:i] + a[i + 1 :], b[:j] + b[j + 1 :])
            for i, j in product(range(dim + 1), repeat=2)
        )
        entries.append((unit * sum(terms), places[a], places[b]))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    matrix = coo_array((values, (rows, columns)), shape=(size, size)).tocsr()
    return csr_array((matrix + matrix.T) / 2)
