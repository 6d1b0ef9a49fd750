"""Write the models that a release must keep opening: python store.py FILE, with that release.

Use the oldest supported NumPy, whose pickles every later one reads. Never rewrite a stored file.
"""

import gzip
import pickle
import sys
import warnings

import numpy as np
from sklearn.pipeline import make_pipeline

from skhodge import (
    HodgeFingerprint,
    HodgePointFeatures,
    HodgeSpectralFeatures,
    Landmarks,
    LearnedStarFeatures,
    PeriodicCloud,
    SurfaceSampler,
)
from skhodge.datasets import make_shapes

rng = np.random.default_rng(0)
CLOUDS = [rng.uniform(size=(n, 3)) for n in (9, 14, 20)]
PAIRS = [(cloud, rng.uniform(size=(11, 3))) for cloud in CLOUDS]
TYPED = [np.column_stack([cloud, rng.choice([1, 6], len(cloud))]) for cloud in CLOUDS]
VOXELS = [np.argwhere(rng.random((7, 7, 7)) < 0.5).astype(float) for _ in range(3)]
CRYSTALS = [PeriodicCloud(cloud[:4], np.eye(3) + 0.2 * cloud[4:7]) for cloud in CLOUDS]


def small(eps="auto", **options):
    return HodgeSpectralFeatures(eps, **{"n_scales": 3, "n_eigenvalues": 2, **options})


def cases():
    """What the files of earlier versions do not cover: a model, clouds, and maybe labels."""
    shapes, labels = make_shapes(3, 40, shapes=("circle", "torus"), random_state=0)
    for weighting in ("equal", "auto", "whitened"):
        yield HodgeFingerprint(weighting=weighting), shapes, labels
    yield HodgeFingerprint(), VOXELS
    yield HodgeFingerprint(blocks="distances", type_column=-1), TYPED
    yield HodgePointFeatures(type_values="elements", pooling="mean"), TYPED
    yield HodgePointFeatures(blocks="shape", pooling="mean"), CLOUDS
    yield small(star="diffusion"), PAIRS
    yield (
        make_pipeline(SurfaceSampler(20), small()),
        [(cloud, [[0, 1, 2], [1, 2, 3]]) for cloud in CLOUDS],
    )
    yield make_pipeline(Landmarks(12), small()), VOXELS
    yield LearnedStarFeatures(type_column=-1, alpha=1), TYPED, [0.3, 0.1, 0.7]
    yield LearnedStarFeatures(alpha=1), CRYSTALS, [0.3, 0.1, 0.7]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = []
    for model, clouds, *labels in cases():
        features = model.fit_transform(clouds, *labels)
        stored.append((model, clouds, list(model.get_feature_names_out()), features, *labels))
    with open(sys.argv[1], "xb") as file:
        file.write(gzip.compress(pickle.dumps(stored, protocol=4), mtime=0))
