"""The stars that converge: their errors, the parts of bodies, and meshes as samples."""

import numpy as np
import trimesh
from clouds import pick, print_row
from scipy.spatial import Delaunay, KDTree
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import skhodge as sh

# The first two groups of eigenvalues in degree 1, after the harmonic forms.
SPHERE, TORUS, SQUARE = [2] * 6 + [6] * 10, [1] * 8 + [2] * 8, np.pi**2 * np.array([1, 1, 2, 2])
FACES_A_BODY, BARE_POINTS = 400, 2000  # the first are those that the trees are trained on


def worst_error(complex, star, exact):
    betti = complex.betti(1)
    values = sh.hodge_eigenvectors(complex, 1, betti + len(exact), star=star)[0][betti:]
    return np.abs(values / exact - 1).max()


def sampled_shapes(n, rng):
    sphere = rng.normal(size=(3 * n, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    angles = rng.uniform(0, 2 * np.pi, (n, 2))
    yield sphere[rng.uniform(0, 5, 3 * n) < 3 + 2 * sphere[:, 2]][:n], SPHERE
    yield np.hstack([np.cos(angles), np.sin(angles)]), TORUS
    yield rng.random((n, 2)), SQUARE


def diffusion_error(cloud, exact, n_landmarks):
    [(landmarks, _)] = sh.Landmarks(n_landmarks).fit_transform([cloud])
    eps = 3.6 * KDTree(landmarks).query(cloud)[0].max()
    return worst_error(sh.build_complex(landmarks, eps, witnesses=cloud), "diffusion", exact)


def convergence(folder, options):
    print("## Worst relative error in degree 1\n\nlandmarks of points | sphere | torus | square")
    for n_landmarks, n in ((300, 5000), (300, 20_000), (900, 60_000)):
        draws = [
            sampled_shapes(n, np.random.default_rng(seed)) for seed in range(1 + 2 * (n < 5e4))
        ]
        errors = [[diffusion_error(*shape, n_landmarks) for shape in draw] for draw in draws]
        print_row(f"{n_landmarks} of {n}", np.mean(errors, axis=0))
    print("\nrefinements | icosphere, circumcentric | Whitney | random square, Whitney")
    rim = np.linspace(0, 1, 8)[:-1]
    rim = np.c_[
        np.r_[rim, 1 + 0 * rim, 1 - rim, 0 * rim], np.r_[0 * rim, rim, 1 + 0 * rim, 1 - rim]
    ]
    points = np.vstack([rim, np.random.default_rng(0).random((133, 2))])
    square = points, Delaunay(points).simplices
    for level in range(3):
        sphere = sh.complex_from_mesh(trimesh.creation.icosphere(2 + level))
        errors = [worst_error(sphere, star, SPHERE) for star in ("circumcentric", "whitney")]
        errors.append(worst_error(sh.complex_from_mesh(*square), "whitney", SQUARE))
        print(sphere.counts[0], len(square[0]), *(f"{error:.4f}" for error in errors), sep=" | ")
        square = trimesh.remesh.subdivide(*square)


def load_meshes(path, every):
    with np.load(path) as data:
        offsets, face_offsets = data["offsets"][1:-1], data["face_offsets"][1:-1]
        vertices = np.split(data["points"].astype(float), offsets)
        meshes = list(zip(vertices, np.split(data["faces"], face_offsets), strict=True))
        y = np.split(data["face_y"], face_offsets) if "face_y" in data else data["y"]
        split = [np.flatnonzero(data["split"][::every] == part) for part in (0, 1)]
    return meshes[::every], y[::every], split


def subdivided(mesh):
    return sh.complex_from_mesh(*trimesh.remesh.subdivide(*mesh))


def bodies(folder, options):
    meshes, y, (train, test) = load_meshes(folder / "bodies.npz", options.every)
    model = sh.HodgePointFeatures(blocks="shape", memory=options.cache, n_jobs=options.n_jobs)
    model.fit([sh.complex_from_mesh(*meshes[0])])
    names, rng = model.get_feature_names_out().astype(str), np.random.default_rng(0)
    chosen = [rng.permutation(len(y[k]))[:FACES_A_BODY] for k in train]

    def trained(tables, columns=slice(None)):
        rows = np.vstack([tables[k][some] for k, some in zip(train, chosen, strict=True)])
        labels = np.concatenate([y[k][some] for k, some in zip(train, chosen, strict=True)])
        trees = ExtraTreesClassifier(n_jobs=options.n_jobs, random_state=0).fit(
            rows[:, columns], labels
        )
        return lambda tested: trees.score(
            np.vstack(tested)[:, columns], np.concatenate(pick(y, test))
        )

    def by_face(complexes, own):
        pairs = zip(model.transform(complexes), own, strict=True)
        return [table[faces].mean(axis=1, dtype=np.float32) for table, (_, faces) in pairs]

    print("## Parts of bodies: accuracy by face\n")
    tables = by_face([sh.complex_from_mesh(*mesh) for mesh in meshes], meshes)
    score = trained(tables)
    print_row("meshes", [score(pick(tables, test))])
    finer = by_face([subdivided(meshes[k]) for k in test], pick(meshes, test))
    print_row("test meshes subdivided", [score(finer)])
    is_signature = np.char.startswith(names, "shape_heat") | np.char.startswith(names, "shape_wave")
    is_flow = (np.char.find(names, "flow") > 0) | (np.char.find(names, "alignment") > 0)
    for name, columns in (("heat and wave signatures", is_signature), ("no 1-forms", ~is_flow)):
        print_row(name, [trained(tables, columns)(pick(tables, test))])

    clouds = sh.SurfaceSampler(BARE_POINTS).fit_transform(meshes)
    tables = [  # a face takes the row of the point that is nearest to its centre
        table[KDTree(cloud).query(vertices[faces].mean(axis=1))[1]].astype(np.float32)
        for table, cloud, (vertices, faces) in zip(
            model.fit_transform(clouds), clouds, meshes, strict=True
        )
    ]
    print_row("bare points", [trained(tables)(pick(tables, test))])


def meshes(folder, options):
    shapes, y, (train, test) = load_meshes(folder / "shrec11_meshes.npz", options.every)
    complexes = [sh.complex_from_mesh(*mesh) for mesh in shapes]
    print("## SHREC'11 from 20 eigenvalues\n\nstar | as they are | test meshes subdivided")
    for star in ("whitney", "identity", "soft_witness"):
        features = sh.HodgeSpectralFeatures(
            star=star, degrees=0, descriptors="eigenvalues", n_eigenvalues=20, n_jobs=options.n_jobs
        )
        model = make_pipeline(features, SVC(C=10)).fit(pick(complexes, train), y[train])
        tested = pick(complexes, test), [subdivided(shapes[k]) for k in test]
        print_row(star, [model.score(samples, y[test]) for samples in tested])
