"""What the Hodge spectra and the star add to the fingerprint and to the point features."""

import numpy as np
from clouds import data_sets, fingerprint_accuracy, pick, print_row
from points import load_crystals, load_proteins, protein_correlation, ridge
from sklearn.model_selection import KFold
from tasks import load

from skhodge import HodgeFingerprint, HodgePointFeatures

BLOCKS = HodgeFingerprint().blocks
HODGE = ("spectra", "local")


def without(*left_out):
    return {"blocks": [block for block in BLOCKS if block not in left_out]}


def blocks(folder, options):
    variants = {
        "all blocks": {},
        "all blocks, identity star": {"star": "identity"},
        **{f"{block} alone": {"blocks": block} for block in BLOCKS},
        "spectra and local alone": {"blocks": HODGE},
        "spectra and local alone, identity star": {"blocks": HODGE, "star": "identity"},
        **{f"without {block}": without(block) for block in BLOCKS},
        "without spectra and local": without(*HODGE),
    }
    sets = list(data_sets(folder, options, options.orbits // 5))
    print("## The fingerprint's blocks\n\nvariant", *(name for name, *_ in sets), sep=" | ")
    for name, settings in variants.items():
        print_row(name, [fingerprint_accuracy(*data, options, **settings) for _, *data in sets])


class WithoutHeat(HodgePointFeatures):
    """The columns that come from a Laplacian are 0 before they are pooled."""

    def _tables(self, clouds, params):
        is_kept = [not name.startswith("L0") for name in self._names(params | {"pooling": None})]
        return [table * is_kept for table in super()._tables(clouds, params)]


def molecule_error(model, folder, options):
    clouds, y, _ = load(folder / "qm7.npz", options.every)
    split = next(KFold(5, shuffle=True, random_state=0).split(y))
    train = model.set_params(type_column=-1, pooling="kernel").fit_transform(pick(clouds, split[0]))
    return ridge(train, model.transform(pick(clouds, split[1])), y, split, (0.1, 1, 10))[1]


def crystal_error(model, folder, options):
    clouds, y, split = load_crystals(folder, options)
    rows = model.set_params(pooling="kernel").fit(pick(clouds, split[0])).transform(clouds)
    rows /= np.array([[len(cloud)] for cloud in clouds])
    return ridge(rows[split[0]], rows[split[1]], y, split)[1]


def b_factors(model, folder, options):
    return protein_correlation(model, *load_proteins(folder, options))


def heat(folder, options):
    print("## Heat in the point features\n\ndata | defaults | identity star | without heat")
    shared = {"memory": options.cache, "n_jobs": options.n_jobs}
    for name, score in {
        "qm7": molecule_error,
        "carbon24": crystal_error,
        "bfactors": b_factors,
    }.items():
        if (folder / f"{name}.npz").exists():
            models = (
                HodgePointFeatures(**shared),
                HodgePointFeatures(star="identity", **shared),
                WithoutHeat(**shared),
            )
            print_row(name, [score(model, folder, options) for model in models])
