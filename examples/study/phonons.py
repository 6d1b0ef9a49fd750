"""Values on points and the learnt star: phonons, and two sets where it is not at home."""

import time

import ase
import numpy as np
from ase.data import atomic_masses, covalent_radii
from clouds import pick
from dscribe.descriptors import SOAP
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from tasks import load

from skhodge import HodgePointFeatures, LearnedStarFeatures, PeriodicCloud


def composition(numbers):
    table = np.column_stack([np.log(atomic_masses[numbers]), covalent_radii[numbers], numbers])
    shares = np.bincount(numbers, minlength=100) / len(numbers)
    return np.r_[shares, table.mean(0), table.std(0), table.min(0), table.max(0)]


def phonons(folder, options):
    clouds, y, data = load(folder / "phonons.npz", options.every)
    cells, folds = data["cells"][:: options.every], data["fold"][:: options.every]
    crystals = list(map(PeriodicCloud, clouds, cells))
    structures = [
        ase.Atoms(cloud[:, 3].astype(int), cloud[:, :3], cell=cell, pbc=True)
        for cloud, cell in zip(clouds, cells, strict=True)
    ]
    species = sorted({z for atoms in structures for z in atoms.numbers})
    soap = SOAP(5, 6, 4, 0.5, species=species, periodic=True, compression={"mode": "mu2"})
    elements = np.array([composition(atoms.numbers) for atoms in structures])
    soaps = np.array(
        [np.percentile(soap.create(a), (10, 50, 90), axis=0).ravel() for a in structures]
    )
    shared = {"type_values": "elements", "memory": options.cache, "n_jobs": options.n_jobs}
    trees = ExtraTreesRegressor(max_features=0.3, n_jobs=options.n_jobs, random_state=0)
    errors, seconds = {}, []
    for fold in range(5):
        train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        known, logs = pick(crystals, train), np.log(y[train])
        values = HodgePointFeatures(pooling="quantiles", **shared).fit(known).transform(crystals)
        start, star = time.perf_counter(), LearnedStarFeatures(**shared).fit(known, logs)
        seconds.append(time.perf_counter() - start)
        learnt = star.transform(crystals)
        for name, rows, learner in (
            ("composition, trees", elements, trees),
            ("SOAP and composition, trees", np.hstack([soaps, elements]), trees),
            ("point features, trees", values, trees),
            ("learnt star, ridge", learnt, RidgeCV()),
            ("both, trees", np.hstack([values, learnt]), trees),
        ):
            predicted = np.exp(learner.fit(rows[train], logs).predict(rows[test]))
            errors.setdefault(name, []).append(np.abs(predicted - y[test]).mean())
    print("## Phonons, 1/cm\n\nfeatures | mean | by fold")
    for name, found in errors.items():
        print(name, f"{np.mean(found):.1f}", np.round(found, 1), sep=" | ")
    print("seconds to fit the star", np.round(seconds), sep=" | ", flush=True)


def elsewhere(folder, options):
    def fitted(clouds, y, train, **settings):
        star = LearnedStarFeatures(n_jobs=options.n_jobs, **settings)
        return make_pipeline(star, RidgeCV()).fit(pick(clouds, train), y[train])

    print("## The learnt star on energies\n")
    if (folder / "qm7.npz").exists():
        clouds, y, _ = load(folder / "qm7.npz", options.every)
        train, test = next(KFold(5, shuffle=True, random_state=0).split(y))
        predicted = fitted(clouds, y, train, type_column=-1).predict(pick(clouds, test))
        print(f"QM7, kcal/mol | {np.abs(predicted - y[test]).mean():.2f}", flush=True)
    if (folder / "fullerenes.npz").exists():
        clouds, y, data = load(folder / "fullerenes.npz", options.every)
        train, *tests = (np.flatnonzero(data["split"][:: options.every] == k) for k in range(4))
        model = fitted(clouds, y, train)
        errors = [
            1000 * np.abs(model.predict(pick(clouds, test)) - y[test]).mean() for test in tests
        ]
        print("fullerenes, meV/atom", *np.round(errors, 1), sep=" | ", flush=True)
