"""The fingerprint, trained on SHREC'11 as it is and tested on other samplings of the shapes."""

import warnings

import numpy as np
from clouds import accuracy, pick, print_row
from tasks import load

from skhodge import HodgeFingerprint, UnfamiliarCloudWarning

DRAWS = 3


def uneven(cloud, rng):
    along = cloud @ rng.normal(size=3)
    return cloud[rng.random(len(cloud)) < np.interp(along, (along.min(), along.max()), (0.25, 1))]


def with_strays(cloud, rng):
    strays = cloud.mean(axis=0) + cloud.std(axis=0) * rng.uniform(-3, 3, (5, 3))
    return np.vstack([rng.permutation(cloud)[5:], strays])


def drawn(triangles, n_points, rng):
    """Evenly by area, centred and of radius 1, as the clouds of the data set are."""
    sides = triangles[:, 1:] - triangles[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    chosen = triangles[rng.choice(len(areas), n_points, p=areas / areas.sum())]
    points = np.einsum("pc,pcx->px", rng.dirichlet([1, 1, 1], n_points), chosen)
    points -= points.mean(axis=0)
    return points / np.linalg.norm(points, axis=1).max()


def changes(clouds, meshes):
    """By name: the test clouds or their meshes, and what is done to each."""
    yield "as trained", clouds, lambda cloud, rng: cloud
    yield "1,000 points", clouds, lambda cloud, rng: rng.permutation(cloud)[:1000]
    yield "half", clouds, lambda cloud, rng: rng.permutation(cloud)[: len(cloud) // 2]
    yield "uneven", clouds, uneven
    yield "5 strays", clouds, with_strays
    yield "1% noise", clouds, lambda cloud, rng: cloud + rng.normal(0, 0.01, cloud.shape)
    if meshes:
        yield "twice the points", meshes, lambda triangles, rng: drawn(triangles, 2048, rng)


def load_triangles(path, every):
    vertices, _, data = load(path, every)
    faces = np.split(data["faces"], data["face_offsets"][1:-1])[::every]
    return [points[corners] for points, corners in zip(vertices, faces, strict=True)]


def sampling(folder, options):
    warnings.simplefilter("ignore", UnfamiliarCloudWarning)
    clouds, y, data = load(folder / "shrec11.npz", options.every)
    split = [np.flatnonzero(data["split"][:: options.every] == part) for part in (0, 1)]
    path = folder / "shrec11_meshes.npz"
    meshes = pick(load_triangles(path, options.every), split[1]) if path.exists() else None
    models = [
        HodgeFingerprint(memory=options.cache, n_jobs=options.n_jobs, **settings)
        for settings in ({"robust": False}, {}, {"weighting": "whitened"}, {"weighting": "equal"})
    ]
    trained = [model.fit_transform(pick(clouds, split[0]), y[split[0]]) for model in models]
    print("## Another sampling\n\ntest clouds | not robust | default | whitened | equal")
    for name, sources, change in changes(pick(clouds, split[1]), meshes):
        scores = []
        for rng in map(np.random.default_rng, range(DRAWS)):
            changed = [change(source, rng) for source in sources]
            tested = [model.transform(changed) for model in models]
            scores.append([accuracy(*rows, y, split) for rows in zip(trained, tested, strict=True)])
        print_row(name, np.mean(scores, axis=0))
