"""The translations of a periodic cloud: a short basis, nearest images and supercells."""

import math
from functools import cache, lru_cache, reduce
from itertools import product

import numpy as np

from ..._arrays import read_only
from ..._types import Array


class Lattice:
    """The whole multiples of up to three vectors, or of any number of orthogonal ones."""

    def __init__(self, vectors: Array) -> None:
        products = vectors @ vectors.T
        self.is_box = not (products - np.diag(products.diagonal())).any()
        if len(vectors) > 3 and not self.is_box:
            raise ValueError("a cell with more than three periodic axes must be a box.")
        self.change = np.eye(len(vectors)) if self.is_box else _reduction(vectors)
        self.basis = self.change @ vectors
        invert = np.linalg.inv if len(vectors) == vectors.shape[1] else np.linalg.pinv
        self.dual = invert(self.basis)
        self.sides = np.linalg.norm(self.basis, axis=1)
        self.shortest = float(self.sides.min())

    def wrapped(self, points: Array) -> Array:
        return points - np.floor(points @ self.dual) @ self.basis

    def shortest_images(self, vectors: Array) -> Array:
        """Each row, moved by the lattice vector that makes it shortest."""
        vectors = vectors - np.round(vectors @ self.dual) @ self.basis
        if self.is_box:
            return vectors
        # In a reduced basis these steps bound the Voronoi cell, so where none helps, none can.
        steps = _unit_steps(len(self.basis)) @ self.basis
        halves = (steps**2).sum(axis=1) * (0.5 + 1e-12)
        moving = np.flatnonzero(np.einsum("ij,ij->i", vectors, vectors) > self.shortest**2 / 4)
        while len(moving):
            gains = vectors[moving] @ steps.T - halves
            helped = gains.max(axis=1) > 0
            moving = moving[helped]
            vectors[moving] -= steps[gains[helped].argmax(axis=1)]
        return vectors

    def cells_within(self, reach: float) -> Array:
        """Multiples of the basis that may bring a wrapped point within reach of the cell."""
        return _cells_up_to(tuple((np.floor(self.margins(reach)).astype(int) + 1).tolist()))

    def margins(self, reach: float) -> Array:
        """`reach`, in cells along each vector of the basis."""
        return reach * np.linalg.norm(self.dual, axis=0) + 1e-9

    def images(self, wrapped: Array, reach: float) -> tuple[Array, Array, Array]:
        """Images within `reach` of the cell, the points first: where, of whom, in which cell."""
        cells, fractions = self.cells_within(reach), wrapped @ self.dual
        axes = zip(cells.T, fractions.T - 0.5, self.margins(reach) + 0.5, strict=True)
        near = [np.abs(steps[:, None] + places) <= most for steps, places, most in axes]
        cell, home = np.nonzero(reduce(np.logical_and, near))
        points = wrapped.take(home, axis=0) + (cells @ self.basis).take(cell, axis=0)
        return points, home, cells.take(cell, axis=0)


@lru_cache(maxsize=256)
def _cells_up_to(counts: tuple[int, ...]) -> Array:
    cells = np.indices([2 * count + 1 for count in counts]).reshape(len(counts), -1).T - counts
    return read_only(cells[np.abs(cells).sum(axis=1).argsort(kind="stable")])


def lattice_of(vectors: Array) -> Lattice:
    return _lattice(vectors.tobytes(), vectors.shape)


@lru_cache(maxsize=4096)  # a cell is needed at each stage, and the frames of a run share theirs
def _lattice(content: bytes, shape: tuple[int, ...]) -> Lattice:
    return Lattice(np.frombuffer(content).reshape(shape))


def repeats_for(vectors: Array, girth: float) -> list[int]:
    """How often to repeat along each vector so that every lattice vector is longer than `girth`."""
    repeats = [math.floor(girth / side) + 1 for side in np.linalg.norm(vectors, axis=1)]
    while (lattice := Lattice(np.array(repeats)[:, None] * vectors)).shortest <= girth:
        involved = np.flatnonzero(lattice.change[lattice.sides.argmin()])
        repeats[min(involved, key=repeats.__getitem__)] += 1
    return repeats


@cache
def _unit_steps(dim: int) -> Array:
    return np.array([*product((-1, 0, 1), repeat=dim)])


def _reduction(vectors: Array) -> Array:
    """The whole-number change to a Minkowski basis, found greedily; exact up to three vectors."""
    change = np.eye(len(vectors))
    around, steps = _unit_steps(len(vectors) - 1), _unit_steps(len(vectors))
    while True:
        basis = change @ vectors
        squares = ((steps @ basis) ** 2).sum(axis=1)[:, None]
        if (squares >= steps**2 * (basis**2).sum(axis=1) * (1 - 2e-9)).all():
            return change
        for k in range(len(vectors)):
            rest = change[np.arange(len(change)) != k]
            vector, others = change[k] @ vectors, rest @ vectors
            multiples = np.round(np.linalg.solve(others @ others.T, others @ vector)) + around
            lengths = np.linalg.norm(vector - multiples @ others, axis=1)
            if lengths.min() < np.linalg.norm(vector) * (1 - 1e-9):
                change[k] -= multiples[lengths.argmin()] @ rest
                break
        else:
            return change
