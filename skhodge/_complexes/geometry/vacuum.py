"""Telling the vacuum round a molecule, a wire or a slab from the voids of a crystal."""

from dataclasses import replace

import numpy as np

from ..._input.cloud import Cloud
from ..._types import Array
from .torus import Torus

# Times the longest distance to a nearest neighbour. The layers of graphite are 2.4 bonds apart.
_VACUUM = 3.1


def without_vacuum(cloud: Cloud) -> Cloud:
    """Open along each axis that an empty layer cuts through, and whole again if it was wrapped."""
    if cloud.cell is None or cloud.pbc is None or not cloud.size:
        return cloud
    torus = Torus(cloud, 1.0)
    lattice = torus.lattice
    fractions = np.sort(np.vstack([torus.points, torus.witnesses]) @ lattice.dual, axis=0)
    gaps = np.diff(fractions, axis=0, append=fractions[:1] + 1)
    layers = gaps.max(axis=0) / np.linalg.norm(lattice.dual, axis=0) / torus.step
    is_vacuum = layers > _VACUUM * torus.nearest(2)[0][:, 1].max()
    if not is_vacuum.any():
        return cloud
    middles = (fractions + gaps / 2)[gaps.argmax(axis=0), np.arange(len(layers))]

    def whole(points: Array) -> Array:
        shifts = np.floor(points @ lattice.dual - middles) * is_vacuum
        return (points - shifts @ lattice.basis) / torus.factor

    cell, pbc = cloud.cell.copy(), cloud.pbc.copy()
    cell[cloud.pbc], pbc[cloud.pbc] = lattice.basis / torus.factor, ~is_vacuum
    return replace(
        cloud,
        points=whole(torus.points),
        witnesses=None if torus.own_witnesses else whole(torus.witnesses),
        cell=cell if pbc.any() else None,
        pbc=pbc if pbc.any() else None,
    )
