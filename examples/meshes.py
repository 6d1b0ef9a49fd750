"""Segment a shape, and find the harmonic fields of a torus: python examples/meshes.py [FOLDER].

It needs ".[plot]". All meshes are made here.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from sklearn.ensemble import ExtraTreesClassifier

from skhodge import HodgePointFeatures, complex_from_mesh, harmonic_basis

PARTS = ("base", "belly", "neck", "lip")


def surface_of_revolution(radii, heights, n_around, is_closed=False):
    """Quadrilaterals. Where a radius is 0 their vertices repeat, and are merged."""
    angles = 2 * np.pi * np.arange(n_around) / n_around
    vertices = np.stack(
        np.broadcast_arrays(
            np.outer(radii, np.cos(angles)), np.outer(radii, np.sin(angles)), heights[:, None]
        ),
        axis=2,
    )
    grid = np.arange(vertices.size // 3).reshape(-1, n_around)
    turned = np.roll(grid, -1, axis=1)
    quads = np.stack([grid, turned, np.roll(turned, -1, axis=0), np.roll(grid, -1, axis=0)], axis=2)
    return complex_from_mesh(
        vertices.reshape(-1, 3), (quads if is_closed else quads[:-1]).reshape(-1, 4)
    )


def vase(rng, n_along, n_around):
    """With the part of each vertex."""
    radii = np.array([0, 0.5, 0.95, 0.9, 0.3, 0.3, 0.6]) * rng.uniform(0.8, 1.2, 7)
    heights = np.cumsum(np.array([0, 0, 0.6, 0.6, 0.5, 0.8, 0.3]) * rng.uniform(0.7, 1.3, 7))
    along = np.linspace(0, 6, n_along)
    profile = (np.interp(along, range(7), values) for values in (radii, heights))
    return surface_of_revolution(*profile, n_around), np.digitize(along, [1, 4, 5]).repeat(n_around)


def draw(ax, mesh, colours, title):
    triangles = mesh.points[mesh.simplices(2)]
    ax.add_collection3d(
        Poly3DCollection(triangles, facecolors=colours, edgecolors="0.4", linewidths=0.1)
    )
    ax.auto_scale_xyz(*mesh.points.T)
    ax.set_box_aspect(np.ptp(mesh.points, axis=0), zoom=1.15)
    ax.set_title(title)
    ax.set_axis_off()


def vectors_on_faces(mesh, flow):
    """The vector in each triangle whose products with its sides are the flows along them."""
    boundary = mesh.boundary(2)
    edges = boundary.indices.reshape(-1, 3)
    sides = np.diff(mesh.points[mesh.simplices(1)], axis=1)[edges, 0]
    return (np.linalg.pinv(sides, 1e-9) @ flow[edges, None])[:, :, 0]


rng = np.random.default_rng(0)
meshes, parts = zip(*(vase(rng, 25, 16) for _ in range(6)), strict=True)
features = HodgePointFeatures(blocks="shape")
trees = ExtraTreesClassifier(random_state=0)
trees.fit(np.vstack(features.fit_transform(meshes)), np.concatenate(parts))
new, truth = vase(rng, 36, 24)  # another shape, and another tessellation
predicted = trees.predict(features.transform([new])[0])
print(f"Held-out accuracy: {np.mean(predicted == truth):.3f} over the parts {', '.join(PARTS)}")

figure, axes = plt.subplots(
    1, 3, figsize=(11, 3.6), subplot_kw={"projection": "3d"}, layout="constrained"
)
draw(
    axes[0],
    new,
    plt.cm.Set2(np.median(predicted[new.simplices(2)], axis=1).astype(int)),
    "predicted parts",
)
axes[0].view_init(-15)

angles = 2 * np.pi * np.arange(14) / 14
torus = surface_of_revolution(2 + 0.8 * np.cos(angles), 0.8 * np.sin(angles), 30, is_closed=True)
centres = torus.points[torus.simplices(2)].mean(axis=1)
is_on_top = centres[:, 2] > 0.2
for k, flow in enumerate(harmonic_basis(torus, 1, star="whitney", form="cochain").T):
    vectors, ax = vectors_on_faces(torus, flow), axes[k + 1]
    speeds = np.linalg.norm(vectors, axis=1)
    ax.computed_zorder = False
    draw(ax, torus, plt.cm.YlOrRd(0.7 * speeds / speeds.max()), f"harmonic field {k}")
    ax.quiver(
        *centres[is_on_top][::2].T,
        *vectors[is_on_top][::2].T,
        length=0.3,
        normalize=True,
        color="k",
        linewidth=0.7,
    )
    ax.view_init(60)
figure.savefig(Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "meshes.png", dpi=90)
