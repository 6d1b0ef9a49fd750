"""Draw the pictures of the manual: python examples/gallery.py [FOLDER]. Needs ".[plot,io]"."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from ase.build import molecule
from scipy.sparse.csgraph import laplacian
from scipy.spatial.distance import pdist, squareform

from skhodge import HodgePointFeatures, Landmarks, LearnedStarFeatures, PeriodicCloud, build_complex
from skhodge.datasets import make_shape, make_shapes
from skhodge.plotting import (
    plot_complex,
    plot_eigenvector,
    plot_learned_star,
    plot_persistence,
    plot_point_feature,
    plot_spectral_curves,
    plot_star_spectra,
)

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(exist_ok=True)


def panels(*projections):
    figure = plt.figure(figsize=(5.2 * len(projections), 3.7), layout="constrained")
    return [
        figure.add_subplot(1, len(projections), k + 1, projection=kind)
        for k, kind in enumerate(projections)
    ]


def save(name):
    plt.savefig(folder / f"{name}.png", dpi=100, bbox_inches="tight")
    plt.close()
    print("Wrote", folder / f"{name}.png")


def thinned(shape, n_points, spacing, noise):
    cloud = make_shape(shape, n_points, noise=noise, random_state=2)
    return Landmarks(spacing=spacing).fit_transform(
        [cloud[:, :2] if shape == "figure_eight" else cloud]
    )[0]


landmarks, cloud = thinned("figure_eight", 500, 0.1, noise=0.05)
eight = build_complex(landmarks, 0.26)
names = np.array(["circle", "figure_eight", "sphere"])
clouds, labels = make_shapes(15, 60, shapes=names, random_state=0)

left, right = panels(None, None)
plot_eigenvector(eight, 1, 0, star="soft_witness", t=0.05, ax=left)
plot_spectral_curves(
    clouds, names[labels], descriptor="eigenvalue0", degree=0, ax=right
).set_yscale("log")
save("overview")

left, right = panels(None, None)
plot_spectral_curves(clouds[1], descriptor="betti", ax=left)
plot_spectral_curves(clouds, names[labels], descriptor="entropy0", ax=right)
save("curves")

angles = 2 * np.pi * np.arange(6) / 6
ellipse = build_complex(np.column_stack([1.5 * np.cos(angles), 0.7 * np.sin(angles)]), 1.7)
for degree, ax in enumerate(panels(None, None)):
    plot_star_spectra(ellipse, degree, ax=ax)
save("stars")

left, right = panels(None, "3d")
vertices, witnesses = np.split(np.random.default_rng(4).uniform(size=(36, 2)), [16])
flagified = build_complex(vertices, 0.25, complex_type="dowker_rips", witnesses=witnesses)
plot_complex(flagified, t=0.05, ax=left)
plot_complex(
    build_complex(thinned("sphere", 2000, 0.4, noise=0)[0], 0.8), 2, star="volume", ax=right
)
save("complexes")

left, right = panels(None, "3d")
plot_eigenvector(eight, 0, 1, ax=left)
plot_eigenvector(build_complex(thinned("torus", 4000, 0.16, noise=0)[0], 0.36), 1, 1, ax=right)
right.view_init(elev=62)
right.set_zticks([0])
save("eigenvectors")

left, right = panels(None, None)
alpha = build_complex(
    make_shape("figure_eight", 200, noise=0.05, random_state=0)[:, :2], np.inf, complex_type="alpha"
)
plot_complex(alpha.at(0.3), star="volume", ax=left)
plot_persistence(alpha, ax=right)
save("shapes")

pyridine, features = molecule("C5H5N"), HodgePointFeatures(type_column=-1)
[table] = features.fit_transform([pyridine])
columns = dict(zip(features.get_feature_names_out(), table.T, strict=True))
for name, ax in zip(("L0_eps1_from_N_4", "triangles12_C-C"), panels(None, None), strict=True):
    plot_point_feature(pyridine.positions[:, 1:], columns[name], label=name, ax=ax)
save("molecules")

left, right = panels(None, None)
graphene = PeriodicCloud([[0, 0], [1.23, 0.71]], [[2.46, 0], [1.23, 2.13]]).repeat(4)
plot_complex(build_complex(graphene, 1.5), dim=0, star="identity", ax=left)
vacancy = PeriodicCloud(np.delete(graphene.points, 20, axis=0), graphene.cell)
[table] = HodgePointFeatures().fit_transform([vacancy])
plot_point_feature(vacancy, table[:, 0], label="weighted degree", ax=right)
save("crystals")

# Spring networks whose top frequency is known; the star finds the law, here length to the −3.
rng, masses = np.random.default_rng(0), {"light": 1.0, "heavy": 4.0}
networks, tops = [], []
for _ in range(80):
    points = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) + rng.uniform(-0.25, 0.25, (4, 2))
    kinds = rng.choice(list(masses), 4)
    springs = squareform(pdist(points) ** -3)
    roots = np.sqrt([masses[kind] for kind in kinds])
    tops.append(np.linalg.eigvalsh(laplacian(springs) / np.outer(roots, roots))[-1])
    networks.append([[*point, kind] for point, kind in zip(points, kinds, strict=True)])
star = LearnedStarFeatures(type_column=-1).fit(networks, np.log(tops)).star_
ax, lengths = plot_learned_star(star), np.linspace(0.6, 1.8, 9)
ax.plot(lengths, star.edge_weights(1.0, "light", "light") / lengths**3, "k.", label="the true law")
ax.legend(frameon=False)
ax.figure.set_size_inches(5, 3.4)
save("learned_star")
