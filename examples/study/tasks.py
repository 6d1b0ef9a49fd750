"""The four data sets: their splits, scale grids and the candidates of each method.

Grids and length scales are fixed, so raw features learn nothing and serve every fold.
"""

from functools import partial
from itertools import combinations_with_replacement

import baselines
import bond_graphs
import numpy as np
from protocol import Split, Task
from sklearn.base import clone
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold, StratifiedKFold, train_test_split
from sklearn.pipeline import make_pipeline, make_union
from sklearn.svm import SVC

from skhodge import HodgeSpectralFeatures, Landmarks, TypePairFeatures
from skhodge.datasets import load_digit_clouds, make_orbits

STARS = [
    "birth",
    "inverse_birth",
    "gaussian_birth",
    "volume",
    "inverse_volume",
    "witness",
    "soft_witness",
]


def rows_of(transformer, clouds):
    return clone(transformer).fit_transform(clouds)


def rows_on_probes(transformer, side, clouds):
    """A fixed grid on the unit square as vertices, each cloud as their witnesses."""
    probes = (np.indices((side, side)).reshape(2, -1).T + 0.5) / side
    return rows_of(transformer, [(probes, cloud) for cloud in clouds])


def every_star(wrap=lambda features: features, **options):
    settings = {"identity": {"star": "identity"}}
    for form in ("chain", "cochain"):
        # Inverting the weights turns an inverse star into its partner, so those are run once.
        for star in STARS if form == "chain" else ("gaussian_birth", "witness", "soft_witness"):
            settings[f"{star}, {form}"] = {"star": star, "form": form}
        settings[f"soft_witness, t=scale, {form}"] = {"t": "scale", "form": form}
    return {
        name: [
            partial(rows_of, wrap(HodgeSpectralFeatures(standardize=False, **options, **setting)))
        ]
        for name, setting in settings.items()
    }


def every_baseline(n_degrees, radius, diameter, pairs=None, side=20, resolution=100):
    shared = {"pairs": pairs, "n_degrees": n_degrees, "reach": radius}
    return {
        "counts of points": [partial(baselines.counts, pairs=pairs)],
        "distance histogram": [
            partial(baselines.histograms, pairs=pairs, reach=share * diameter, bins=bins)
            for share, bins in ((0.5, 40), (1, 25), (1, 100))
        ],
        "persistence images": [
            partial(baselines.images, **shared, side=side, blur=blur, power=power)
            for blur, power in ((0.5, 1), (1, 1), (1, 2))
        ],
        "persistence landscapes": [
            partial(
                baselines.landscapes, **shared, layers=layers, resolution=resolution * 5 // layers
            )
            for layers in (3, 6, 12)
        ],
    }


def with_validation(train, test):
    return Split(train, test, [train_test_split(train, test_size=0.25, random_state=0)])


def load(path, every):
    with np.load(path) as file:
        data = dict(file)
    points = data["points"].astype(float)
    if "point_labels" in data:
        points = np.column_stack([points, data["point_labels"]])
    return np.split(points, data["offsets"][1:-1])[::every], data["y"][::every], data


def fullerenes(path, options):
    clouds, y, data = load(path, options.every)
    groups, sizes = data["split"][:: options.every], np.array([len(cloud) for cloud in clouds])
    train = groups == 0
    # Validation extrapolates, as the test does: each of the largest sizes from all smaller ones.
    inner = [(np.flatnonzero(sizes < n), np.flatnonzero(sizes == n)) for n in (54, 56, 58)]
    split = Split(np.flatnonzero(train), np.flatnonzero(~train), inner)
    # Bonds, pentagon diagonals, second neighbours; degree 0 goes on across the cage.
    eps = {0: [1.7, 2.4, 2.7, 3.2, 4.0, 5.0, 6.5], 1: [1.7, 2.4, 2.7]}
    hodge = every_star(eps=eps, length_scale=3.5)
    hodge |= bond_graphs.HODGE
    default = HodgeSpectralFeatures(memory=options.cache)
    learnt = clone(default).set_params(standardize=False).fit([clouds[i] for i in split.train])
    hodge["soft_witness, chain, default grid (cached)"] = [
        partial(rows_of, learnt.set_params(eps=learnt.eps_, length_scale=learnt.length_scale_))
    ]
    return Task(
        "Fullerenes: mean absolute error in meV/atom on C60 | C70 | C72-C100",
        clouds,
        1000 * y,
        [split],
        classify=False,
        hodge=hodge,
        baselines=every_baseline(3, radius=4.0, diameter=10.0) | bond_graphs.BASELINES,
        plain=make_pipeline(default.set_params(n_jobs=options.n_jobs), RidgeCV()),
        groups=groups,
    )


def qm7(path, options):
    clouds, y, _ = load(path, options.every)
    # Sulphur is rare, so it is paired with carbon and hydrogen only.
    pairs = [*combinations_with_replacement((1, 6, 7, 8), 2), (1, 16), (6, 16)]
    hodge = every_star(
        partial(TypePairFeatures, pairs=pairs),
        eps=np.geomspace(1.15, 4.5, 8),
        length_scale=2.0,
        degrees=0,
        descriptors=("betti", "heat_trace"),  # these add up over a molecule, as its energy does
        heat_times=(0.03, 0.1, 0.3, 1, 3, 10),
    )
    return Task(
        "QM7: mean absolute error in kcal/mol, 5 folds",
        clouds,
        y,
        [with_validation(*fold) for fold in KFold(5, shuffle=True, random_state=0).split(y)],
        classify=False,
        hodge=hodge,
        baselines=every_baseline(2, radius=2.25, diameter=5.0, pairs=pairs, side=7, resolution=12),
    )


def digits(path, options):
    clouds, y = (part[:: options.every] for part in load_digit_clouds())
    folds = StratifiedKFold(5, shuffle=True, random_state=0).split(y, y)
    eps = {0: [1.2, 1.7, 2.1, 2.5, 3.1, 3.4, 4.2, 5.2, 6.2], 1: [1.2, 1.7, 2.1, 2.5, 3.1]}
    return Task(
        f"Digits: accuracy, {options.folds} folds",
        clouds,
        y,
        [with_validation(*fold) for fold in folds][: options.folds],
        classify=True,
        hodge=every_star(eps=eps, length_scale=3.5),
        baselines=every_baseline(2, radius=4.0, diameter=9.0),
        plain=make_pipeline(HodgeSpectralFeatures(n_jobs=options.n_jobs), SVC()),
    )


def orbits(path, options):
    clouds, y = make_orbits(options.orbits // options.every // 5, random_state=0)
    split = train_test_split(np.arange(len(y)), test_size=0.3, random_state=0, stratify=y)
    shared = {"degrees": 0, "descriptors": ("eigenvalues", "heat_trace", "moments")}
    hodge = every_star(
        lambda features: make_pipeline(Landmarks(spacing=0.04), features),
        eps=[0.09, 0.12, 0.16],
        length_scale=0.1,
        n_eigenvalues=15,
        **shared,
    )
    side = 16
    on_probes = [
        HodgeSpectralFeatures(
            1.01 / side,
            t=t,
            length_scale=1.0,
            n_eigenvalues=30,
            standardize=False,
            **shared,
        )
        for t in (0.004, 0.008, 0.016, 0.032)
    ]
    hodge["soft_witness on probes, four t, chain"] = [
        partial(rows_on_probes, make_union(*on_probes), side)
    ]
    return Task(
        "Orbits: accuracy, 70/30",
        clouds,
        y,
        [with_validation(*split)],
        classify=True,
        hodge=hodge,
        baselines=every_baseline(2, radius=0.2, diameter=1.4),
    )
