"""The learners and their tuning, the same for every method. Only training rows are tuned on."""

from itertools import product

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.svm import SVC

RIDGE_PENALTIES = np.logspace(-7, 2, 10)
SVC_SETTINGS = list(product((0.1, 0.4, 1.6), (3, 30, 300)))  # relative gamma, C


def scaled(rows, sizes, train, scaling):
    """Centred rows of unit total variance, by statistics of the training rows."""
    if scaling == "per point":
        rows = rows / sizes[:, None]
    elif scaling == "log":  # what HodgeSpectralFeatures(standardize=True) does
        medians = [np.median(c[c > 0]) if (c > 0).any() else 1.0 for c in rows[train].T]
        with np.errstate(divide="ignore"):
            rows = np.logaddexp(0, np.log(np.maximum(rows, 0)) - np.log(medians))
        rows = rows / np.maximum(rows[train].std(axis=0), 0.05)
    rows = rows / max(np.abs(rows[train]).max(), 1e-300)
    rows = rows - rows[train].mean(axis=0)
    return rows / (np.sqrt(rows[train].var(axis=0).sum()) or 1.0)


def ridge_losses(rows, y, train, test, penalties=RIDGE_PENALTIES):
    """Absolute errors on the test rows, for each penalty."""
    targets = np.tile(y[train, None], len(penalties))
    model = Ridge(alpha=np.array(penalties), solver="cholesky").fit(rows[train], targets)
    predictions = model.predict(rows[test]).reshape(len(test), -1)
    return dict(zip(penalties, np.abs(predictions.T - y[test]), strict=True))


def svc_losses(rows, y, train, test, settings=SVC_SETTINGS):
    """Whether each test row is misclassified, for each setting of an RBF kernel machine."""
    squares = [euclidean_distances(rows[part], rows[train], squared=True) for part in (train, test)]
    losses = {}
    for gamma in {gamma for gamma, _ in settings}:
        among, across = (np.exp(-gamma * block) for block in squares)
        for C in (C for other, C in settings if other == gamma):
            model = SVC(C=C, kernel="precomputed").fit(among, y[train])
            losses[gamma, C] = model.predict(across) != y[test]
    return losses


def tune_and_test(candidates, sizes, y, split, classify):
    """Choose features, scaling and learner settings on the inner splits; refit; test.

    Returns the inner loss and the loss of each test cloud.
    """
    losses = svc_losses if classify else ridge_losses
    inner = {}
    for index, scaling in product(
        range(len(candidates)), ("log", "raw") if classify else ("log", "raw", "per point")
    ):
        parts = [
            losses(scaled(candidates[index], sizes, fit, scaling), y, fit, validation)
            for fit, validation in split.inner
        ]
        for setting in parts[0]:
            inner[index, scaling, setting] = np.concatenate([p[setting] for p in parts]).mean()
    index, scaling, setting = best = min(inner, key=lambda key: (inner[key], key))
    rows = scaled(candidates[index], sizes, split.train, scaling)
    return inner[best], losses(rows, y, split.train, split.test, [setting])[setting]
