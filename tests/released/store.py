"""Write the models that a release must keep opening: python store.py FILE, with that release.

Use the oldest supported NumPy, whose pickles every later one reads. Never rewrite a stored file.
"""

import gzip
import pickle
import sys
import warnings

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.pipeline import make_pipeline

from skhodge import (
    HodgeFingerprint,
    HodgePointFeatures,
    HodgeSpectralFeatures,
    Landmarks,
    PeriodicCloud,
    TypePairFeatures,
)
from skhodge.datasets import load_digit_clouds, make_shape, make_shapes

rng = np.random.default_rng(0)
CLOUDS = [rng.uniform(size=(n, 3)) for n in (9, 14, 20)]
PAIRS = [(cloud, rng.uniform(size=(11, 3))) for cloud in CLOUDS]
TYPED = [np.column_stack([cloud, rng.choice([1, 6], len(cloud))]) for cloud in CLOUDS]
VOXELS = [np.argwhere(rng.random((7, 7, 7)) < 0.5).astype(float) for _ in range(3)]
CRYSTALS = [PeriodicCloud(cloud[:4], np.eye(3) + 0.2 * cloud[4:7]) for cloud in CLOUDS]
BOXED = [PeriodicCloud(cloud[:5], [9, 9, 9]) for cloud in CLOUDS]


def small(eps="auto", **options):
    return HodgeSpectralFeatures(eps, **{"n_scales": 3, "n_eigenvalues": 2, **options})


def cases():
    """What the files of earlier versions do not cover: a model, clouds, and maybe labels."""
    shapes, labels = make_shapes(3, 40, shapes=("circle", "torus"), random_state=0)
    strayed = [np.r_[make_shape("sphere", n, random_state=0), [[9, 0, 0]]] for n in (99, 170)]
    for weighting in ("equal", "auto", "whitened"):
        yield HodgeFingerprint(weighting=weighting), shapes, labels
    for clouds in (strayed, VOXELS, load_digit_clouds(4)[0][:8], CRYSTALS, BOXED[:2], PAIRS):
        yield HodgeFingerprint(), clouds
    yield HodgeFingerprint(8, metric="precomputed"), [cdist(cloud, cloud) for cloud in CLOUDS]
    yield HodgePointFeatures(degrees=(0, 1), pooling="mean"), CLOUDS
    yield HodgePointFeatures(pooling="quantiles"), CRYSTALS
    yield HodgePointFeatures(type_column=-1, pooling="kernel", n_components=8), TYPED
    yield small(complex_type="alpha"), CLOUDS
    yield small([1.1, 1.5, 1.8], complex_type="alpha"), [np.argwhere(np.ones((3, 4, 5)))] * 2
    yield small(), CRYSTALS
    yield small(1.8, degrees=1, max_neighbors=6), VOXELS
    yield make_pipeline(Landmarks(12), small()), VOXELS
    yield TypePairFeatures(HodgeFingerprint(blocks="distances"), [(1, 6)]), TYPED


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = []
    for model, clouds, *labels in cases():
        features = model.fit_transform(clouds, *labels)
        stored.append((model, clouds, list(model.get_feature_names_out()), features, *labels))
    with open(sys.argv[1], "xb") as file:
        file.write(gzip.compress(pickle.dumps(stored, protocol=4), mtime=0))
