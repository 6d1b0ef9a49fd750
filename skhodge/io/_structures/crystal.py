"""From the listed atoms to the whole cell."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..._types import Array
from .._common import FileProblem, Options
from .._frames import library
from .sites import Sites

# Ångströms. Three decimals of a fraction can put the images of a special position this far apart.
_SAME_SITE = 0.1
_SHORTEST_BOND = 0.7  # ångströms; partly filled sites that are nearer exclude each other


def cell_vectors(lengths: Any, degrees: Any) -> Array:
    """With a along x, and b in the xy plane."""
    cos_a, cos_b, cos_c = np.cos(np.radians(degrees)).round(15)
    sin_c = np.sqrt(1 - cos_c**2)
    across = (cos_a - cos_b * cos_c) / (sin_c or 1)
    if not sin_c > 0 or not (square := 1 - cos_b**2 - across**2) > 0:
        raise FileProblem(f"no cell has the angles {', '.join(f'{a:g}' for a in degrees)}")
    directions = np.array([[1, 0, 0], [cos_c, sin_c, 0], [cos_b, across, np.sqrt(square)]])
    return np.array(lengths)[:, None] * directions


def as_matrices(operations: Any) -> Array:
    """gemmi's operations, as 4 × 4 matrices on fractions of the cell."""
    return np.array([operation.float_seitz() for operation in operations])


def operations_named(name: str, degrees: Any, options: Options, origin: str = "") -> Array:
    """Of a Hermann–Mauguin symbol or a number, with any origin choice after it."""
    name = re.sub(r"\(\s*(no\.?)?\s*\d+\s*\)|_", "", name, flags=re.IGNORECASE).strip()
    if name.replace(" ", "") in ("", "P1", "1"):
        return np.eye(4)[None]
    gemmi = library("gemmi", f"the space group {name}")
    name = re.sub(r"\s*\(?origin (?:choice )?([12])\)?$", r":\1", name, flags=re.IGNORECASE)
    name = re.sub(r"\s+([SZ])$", lambda found: ":1" if found[1] == "S" else ":2", name)
    if name.isdecimal():  # a number alone does not tell rhombohedral axes from hexagonal ones
        name = gemmi.find_spacegroup_by_number(int(name)).hm
    for spelling in (name, re.sub(r" [2-6][1-5]?/(?=[a-n])", " ", name)):  # then the short symbol
        if group := gemmi.find_spacegroup_by_name(spelling, degrees[0], degrees[2]):
            if group.ext == "1" and origin == "2":
                group = gemmi.find_spacegroup_by_name(f"{group.hm}:2")
            elif group.ext == "1" and ":" not in name and origin != "1":
                options.doubts.append(
                    f"the space group {name} has two origin choices, and the first was taken; "
                    "write :1 or :2 after its symbol, or list the operations"
                )
            return as_matrices(group.operations())
    raise FileProblem(f"the space group {name!r} is not known; list its symmetry operations")


def whole_cell(sites: Sites, vectors: Array, operations: Array, options: Options) -> Sites:
    """Each site followed by its images, with one atom where several fall together."""
    _require_symmetry(vectors, operations)
    fractions = np.c_[sites.points @ np.linalg.inv(vectors), np.ones(len(sites.points))]
    images = np.einsum("oij,sj->soi", operations[:, :3], fractions).reshape(-1, 3)
    sources = np.arange(len(fractions)).repeat(len(operations))
    first, second = _pairs_within(_SAME_SITE, images, vectors)
    is_kept = np.ones(len(images), bool)
    is_kept[second[sources[first] == sources[second]]] = False
    whole = replace(sites.take(sources[is_kept]), points=images[is_kept] @ vectors)
    return one_atom_a_site(whole, vectors, options)


def one_atom_a_site(sites: Sites, vectors: Array, options: Options) -> Sites:
    """The likeliest, and then with the occupancy of the whole site."""
    shares = np.ones(len(sites.points)) if sites.occupancies is None else sites.occupancies
    fractions = sites.points @ np.linalg.inv(vectors)
    first, second = _pairs_within(_SAME_SITE, fractions, vectors)
    if options.occupancy == "all":  # only what is listed twice goes
        elements = np.asarray(sites.elements)
        first, second = (ends[elements[first] == elements[second]] for ends in (first, second))
    elif len(partial := np.flatnonzero((shares > 0) & (shares < 1))):
        near = _pairs_within(_SHORTEST_BOND, fractions[partial], vectors)
        exclusive = shares[partial[near[0]]] + shares[partial[near[1]]] <= 1.01
        first = np.r_[first, partial[near[0]][exclusive]]
        second = np.r_[second, partial[near[1]][exclusive]]
    swapped = shares[second] > shares[first]
    likelier, other = np.where(swapped, second, first), np.where(swapped, first, second)
    is_kept, totals = np.ones(len(shares), bool), shares.copy()
    for k in np.lexsort((likelier, -shares[likelier])):
        if is_kept[likelier[k]] and is_kept[other[k]]:
            is_kept[other[k]] = False
            totals[likelier[k]] += shares[other[k]]
    return replace(sites, occupancies=totals).take(is_kept)


def wrapped(sites: Sites, vectors: Array) -> Sites:
    fractions = (sites.points @ np.linalg.inv(vectors)).round(12)
    return replace(sites, points=fractions % 1 @ vectors)


def _require_symmetry(vectors: Array, operations: Array) -> None:
    metric, rotations = vectors @ vectors.T, operations[:, :3, :3]
    sizes = np.sqrt(np.outer(metric.diagonal(), metric.diagonal()))
    if (np.abs(rotations.swapaxes(1, 2) @ metric @ rotations - metric) > 0.03 * sizes).any():
        raise FileProblem("its cell lacks the symmetry of its space group; list the operations")


def _pairs_within(reach: float, fractions: Array, vectors: Array) -> tuple[Array, Array]:
    """The first of each pair is the lower index."""
    widths = 1 / np.linalg.norm(np.linalg.inv(vectors), axis=0)
    tree = KDTree(fractions % 1 % 1 * widths * (1 - 1e-12), boxsize=widths)
    first, second = tree.query_pairs(reach, p=np.inf, output_type="ndarray").T
    steps = fractions[second] - fractions[first]
    is_near = np.linalg.norm((steps - steps.round()) @ vectors, axis=1) <= reach
    return first[is_near], second[is_near]
