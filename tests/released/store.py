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

from skhodge import HodgeSpectralFeatures, Landmarks, TypePairFeatures, TypeSelector
from skhodge.datasets import load_digit_clouds, make_shape

rng = np.random.default_rng(0)
CLOUDS = [rng.uniform(size=(n, 3)) for n in (9, 14, 20)]
PAIRS = [(cloud, rng.uniform(size=(11, 3))) for cloud in CLOUDS]
TYPED = [np.column_stack([cloud, rng.choice([1, 6], len(cloud))]) for cloud in CLOUDS]
STARS = "identity birth inverse_birth gaussian_birth volume inverse_volume witness soft_witness"


def small(eps="auto", **options):
    return HodgeSpectralFeatures(eps, **{"n_scales": 3, "n_eigenvalues": 2, **options})


def cases():
    for star in STARS.split():
        for kind in ("rips", "dowker", "dowker_rips"):
            yield small(star=star, complex_type=kind, standardize=False), CLOUDS
            yield small([0.4, 0.6], star=star, complex_type=kind, form="cochain"), PAIRS
    yield HodgeSpectralFeatures(), CLOUDS
    yield HodgeSpectralFeatures(), load_digit_clouds()[0][:4]
    yield small(), PAIRS
    yield small(), np.stack([cloud[:9] for cloud in CLOUDS])
    yield small(), [cloud.astype(np.float32) for cloud in CLOUDS]
    yield small(), [np.repeat(cloud[:8], 2, axis=0) for cloud in CLOUDS]
    yield small(point_dim=3), np.stack([cloud[:9].ravel() for cloud in CLOUDS])
    yield small(metric="precomputed"), [cdist(cloud, cloud) for cloud in CLOUDS]
    yield small(metric="precomputed"), [(cdist(a, a), cdist(a, b)) for a, b in PAIRS]
    for metric in ("cityblock", "cosine", "mahalanobis"):
        yield small(metric=metric), CLOUDS
    yield small({0: "auto", 2: [0.7]}, degrees=(2, 0), t="scale", heat_times=[0.5]), CLOUDS
    yield small(standardize=False), [make_shape("torus", 110, random_state=0)]
    yield make_pipeline(Landmarks(8), small()), CLOUDS
    yield make_pipeline(Landmarks(spacing=0.3), small(complex_type="dowker")), CLOUDS
    yield make_pipeline(TypeSelector(6, 1), small()), TYPED
    yield TypePairFeatures(small()), TYPED
    yield TypePairFeatures(small(), [(1, 6)], mode="witness", columns=[0, 1]), TYPED


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = []
    for model, clouds in cases():
        features = model.fit_transform(clouds)
        stored.append((model, clouds, list(model.get_feature_names_out()), features))
    with open(sys.argv[1], "xb") as file:
        file.write(gzip.compress(pickle.dumps(stored, protocol=4), mtime=0))
