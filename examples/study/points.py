"""Point features on molecules, proteins and crystals, beside SOAP and neighbour counts."""

import ase
import numpy as np
from ase.neighborlist import neighbor_list
from clouds import pick
from dscribe.descriptors import SOAP
from scipy.spatial.distance import cdist
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize
from tasks import load

from skhodge import HodgePointFeatures, PeriodicCloud

TUNED = [{"gamma": gamma} for gamma in (0.01, 0.1, 0.3)]
PENALTIES = np.logspace(-10, 3, 27)


def ridge(train, test, y, split, penalties=PENALTIES):
    """The leave-one-out score on the training rows, and the mean absolute error on the others."""
    model = RidgeCV(penalties).fit(train, y[split[0]])
    return model.best_score_, np.abs(model.predict(test) - y[split[1]]).mean()


def soap_rows(structures, train, r_cut, sigma, n_max, l_max):
    """Unit SOAP vectors under a Gaussian kernel: a Nyström map for each element, summed."""
    numbers = np.concatenate([atoms.numbers for atoms in structures])
    owners = np.arange(len(structures)).repeat([len(atoms) for atoms in structures])
    elements, counts = np.unique(numbers, return_counts=True)
    soap = SOAP(r_cut, n_max, l_max, sigma, species=elements, periodic=structures[0].pbc.any())
    vectors = np.vstack([normalize(soap.create(atoms)).astype(np.float32) for atoms in structures])
    parts = []
    for element, share in zip(elements, counts**0.5 / (counts**0.5).sum(), strict=True):
        known = np.flatnonzero((numbers == element) & np.isin(owners, train))
        centres = np.random.default_rng(0).permutation(known)[: int(3000 * share)]
        kernel = Nystroem(gamma=0.3, n_components=len(centres)).fit(vectors[centres].astype(float))
        sums = np.zeros((len(structures), len(centres)))
        for rows in np.array_split(np.flatnonzero(numbers == element), 1 + len(known) // 4000):
            np.add.at(sums, owners[rows], kernel.transform(vectors[rows].astype(float)))
        parts.append(sums)
    return np.hstack(parts)


def molecules(folder, options):
    clouds, y, _ = load(folder / "qm7.npz", options.every)
    structures = [ase.Atoms(cloud[:, 3].astype(int), cloud[:, :3]) for cloud in clouds]
    print("## QM7, kcal/mol\n\nfold | defaults | 6,000 components | SOAP")
    folds = list(KFold(5, shuffle=True, random_state=0).split(y))
    for fold, split in enumerate(folds[: options.folds]):
        errors, model = [], HodgePointFeatures(type_column=-1, pooling="kernel")
        for n_components, penalties in ((3000, (0.1, 1, 10)), (6000, PENALTIES)):
            model.set_params(n_components=n_components, memory=options.cache, n_jobs=options.n_jobs)
            train = model.fit_transform(pick(clouds, split[0]))
            errors.append(
                ridge(train, model.transform(pick(clouds, split[1])), y, split, penalties)[1]
            )
        rows = soap_rows(structures, split[0], 3.5, 0.35, 6, 4)
        errors.append(ridge(rows[split[0]], rows[split[1]], y, split)[1])
        print(fold, *(f"{error:.2f}" for error in errors), sep=" | ", flush=True)


def load_proteins(folder, options):
    """The clouds, and their B-factors standardised within each protein."""
    with np.load(folder / "bfactors.npz") as data:
        kept = np.flatnonzero(data["usable"])[:: options.every]
        clouds, targets = (
            pick(np.split(data[key].astype(float), data["offsets"][1:-1]), kept)
            for key in ("points", "point_y")
        )
    return clouds, [(y - y.mean()) / (y.std() or 1) for y in targets]


def mean_correlation(tables_for, targets):
    """Over 5 folds by protein. `tables_for(train)` gives the features of all proteins."""
    found = []
    for train, test in KFold(5, shuffle=True, random_state=0).split(targets):
        tables, model = tables_for(train), make_pipeline(StandardScaler(), RidgeCV())
        model.fit(np.vstack(pick(tables, train)), np.concatenate(pick(targets, train)))
        found += [np.corrcoef(model.predict(tables[k]), targets[k])[0, 1] for k in test]
    return np.nanmean(found)


def protein_correlation(model, clouds, targets):
    return mean_correlation(lambda train: model.fit(pick(clouds, train)).transform(clouds), targets)


def proteins(folder, options):
    clouds, targets = load_proteins(folder, options)
    widths = (4, 6, 8, 12, 16)
    counts = [
        np.column_stack([np.exp(-((cdist(x, x) / w) ** 2)).sum(1) for w in widths]) for x in clouds
    ]
    print("## B-factors: mean Pearson correlation, 5 folds by protein\n")
    print(f"smooth neighbour counts | {mean_correlation(lambda train: counts, targets):.3f}")
    model = HodgePointFeatures(n_jobs=options.n_jobs)
    print(f"point features | {protein_correlation(model, clouds, targets):.3f}", flush=True)


def load_crystals(folder, options):
    """The clouds, their energies in meV/atom, and the split."""
    clouds, y, data = load(folder / "carbon24.npz", options.every)
    split = [np.flatnonzero(data["split"][:: options.every] == part) for part in (0, 1)]
    return list(map(PeriodicCloud, clouds, data["cells"][:: options.every])), 1000 * y, split


def crystals(folder, options):
    periodic, y, split = load_crystals(folder, options)
    sizes = np.array([[len(cloud)] for cloud in periodic])
    structures = [ase.Atoms(["C"] * len(c), c.points, cell=c.cell, pbc=True) for c in periodic]

    def radial_distribution():
        distances = [neighbor_list("d", atoms, 6.0)[:, None] for atoms in structures]
        shells = np.linspace(1, 6, 60)
        rows = np.array([(np.exp(-(((d - shells) / 0.12) ** 2)) / d**2).sum(0) for d in distances])
        rows = StandardScaler().fit(rows[split[0]] / sizes[split[0]]).transform(rows / sizes)
        for gamma in (1e-4, 1e-3, 1e-2):
            kernel = Nystroem(gamma=gamma, n_components=len(split[0]), random_state=0)
            yield kernel.fit(rows[split[0]]).transform(rows)

    def soap():
        for r_cut, sigma in ((3.7, 0.3), (5.0, 0.4)):
            yield soap_rows(structures, split[0], r_cut, sigma, 8, 6) / sizes

    def ours(settings):
        for setting in settings:
            model = HodgePointFeatures(
                pooling="kernel", memory=options.cache, n_jobs=options.n_jobs
            )
            yield (
                model.set_params(**setting).fit(pick(periodic, split[0])).transform(periodic)
                / sizes
            )

    print("## Carbon crystals, meV/atom; settings are chosen by leave-one-out on split 0\n")
    for name, candidates in {
        "point features, defaults": ours([{}]),
        "point features, tuned": ours(TUNED),
        "SOAP": soap(),
        "radial distribution": radial_distribution(),
    }.items():
        best = max(ridge(rows[split[0]], rows[split[1]], y, split) for rows in candidates)
        print(f"{name} | {best[1]:.1f}", flush=True)
