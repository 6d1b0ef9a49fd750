"""Meshes with known spectra, and a literal Whitney mass matrix by quadrature."""

from itertools import combinations, permutations
from math import factorial

import numpy as np
import trimesh
from scipy.spatial import Delaunay

import skhodge as sh

from .clouds import lattice, torus_mesh


def icosphere(level):
    mesh = trimesh.creation.icosphere(level)
    return np.array(mesh.vertices), np.array(mesh.faces)


def random_square(n, seed=0):
    side = np.linspace(0, 1, int(n**0.5))
    rim = np.unique([[p, q][::step] for p in side for q in (0, 1) for step in (1, -1)], axis=0)
    points = np.vstack([rim, np.random.default_rng(seed).random((n, 2))])
    return points, Delaunay(points).simplices


def torus_quads(n, m):
    i, j = lattice(n, m).astype(int).T
    corners = [(i + a) % n * m + (j + b) % m for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return torus_mesh(n, m), np.column_stack(corners)


def cube(n):
    """The unit cube in 6 n³ tetrahedra."""
    strides = np.array([(n + 1) ** 2, n + 1, 1])
    walks = [np.append(0, strides[list(order)].cumsum()) for order in permutations(range(3))]
    corners = lattice(n, n, n).astype(int) @ strides
    return lattice(n + 1, n + 1, n + 1) / n, (corners[:, None, None] + walks).reshape(-1, 4)


def complex_of(points, cells):
    return sh.complex_from_simplices(cells, points=points)


def whitney_by_quadrature(complex, dim):
    """From the forms' components in space, with a rule that is exact for quadratics."""
    top, points = complex.max_dim, complex.points
    place = {tuple(simplex): k for k, simplex in enumerate(complex.simplices(dim).tolist())}
    far = (1 - (top + 2) ** -0.5) / (top + 1)
    nodes = far + (1 - (top + 1) * far) * np.eye(top + 1)
    mass = np.zeros((len(place),) * 2)
    for cell in complex.simplices(top):
        sides = points[cell[1:]] - points[cell[0]]
        gradients = np.linalg.pinv(sides).T
        gradients = np.vstack([-gradients.sum(axis=0), gradients])
        volume = np.sqrt(np.linalg.det(sides @ sides.T)) / factorial(top)
        faces = list(combinations(range(top + 1), dim + 1))
        where = [place[tuple(cell[list(face)])] for face in faces]
        for node in nodes:
            forms = np.array(
                [
                    [
                        np.linalg.det(np.c_[node[list(face)], gradients[list(face)][:, axes]])
                        for axes in combinations(range(points.shape[1]), dim)
                    ]
                    for face in faces
                ]
            )
            mass[np.ix_(where, where)] += factorial(dim) ** 2 * volume / (top + 1) * forms @ forms.T
    return mass
