"""Weighing standardised columns: evenly, or by how well they tell classes apart."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from .._types import Array

_MOST_ROWS = 1500  # that the neighbourhoods are learnt on
_GROUP_PRIOR, _COLUMN_PRIOR = 6.0, 100.0  # how many rows the pull towards equal weights is worth
_WHITENING = 100


def class_codes(y: Any, n_rows: int) -> Array | None:
    """None unless `y` is class labels, of which at least two classes have several members."""
    if y is None:
        return None
    labels = np.asarray(y)
    if labels.ndim and len(labels) != n_rows:
        raise ValueError(f"y has {len(labels)} values for {n_rows} clouds.")
    if labels.size != n_rows or (labels.dtype.kind == "f" and (labels != labels.round()).any()):
        return None
    labels = labels.astype(str) if labels.dtype == object else labels
    _, codes, counts = np.unique(labels.ravel(), return_inverse=True, return_counts=True)
    return codes if (counts > 1).sum() > 1 and 2 * len(counts) <= n_rows + 1 else None


def even_weights(rows: Array, groups: Array, blocks: Array) -> Array:
    """Each block gets variance 1, shared evenly by its groups; both are numbered by column."""
    weights = _per_unit_variance(rows, groups, 1.0)
    return weights * _per_unit_variance(rows * weights, blocks, 0.5)


def class_weights(rows: Array, groups: Array, codes: Array) -> Array:
    """By the spread within classes, and then by neighbourhood component analysis."""
    variances = rows.var(axis=0) + 1e-12
    freedom = len(rows) - codes.max() - 1
    # As if four more rows had shown no difference between the classes.
    within = ((_residuals(rows, codes) ** 2).sum(axis=0) / variances + 4) / (freedom + 4)
    weights = 1 / np.maximum(within, 0.01)
    weights *= _per_unit_variance(rows * weights, groups, 1.0)
    # Runs of neighbours in the order of the classes, so that a small class keeps its pairs.
    chosen = np.argsort(codes, kind="stable")
    chosen = chosen[np.arange(len(chosen)) // 4 % -(-len(chosen) // _MOST_ROWS) == 0]
    return weights * _neighbourhood_weights((rows * weights)[chosen], groups, codes[chosen])


def whitening(rows: Array, codes: Array) -> tuple[Array, Array]:
    """Orthonormal directions in which classes vary, and the share of each to take away."""
    _, singular, directions = np.linalg.svd(_residuals(rows, codes), full_matrices=False)
    shares = singular**2 / max((singular**2).sum(), 1e-300)
    return directions, 1 - 1 / np.sqrt(1 + _WHITENING * shares)


def _residuals(rows: Array, codes: Array) -> Array:
    sums = np.zeros((codes.max() + 1, rows.shape[1]))
    np.add.at(sums, codes, rows)
    return rows - (sums / np.bincount(codes)[:, None])[codes]


def _per_unit_variance(rows: Array, parts: Array, floor: float) -> Array:
    """The floor keeps a part that barely varies from being blown up."""
    return np.maximum(np.bincount(parts, rows.var(axis=0)), floor)[parts] ** -0.5


def _neighbourhood_weights(rows: Array, groups: Array, codes: Array) -> Array:
    """Under which a row's soft nearest neighbour is most likely of its class."""
    n_rows, n_groups, squares = len(rows), groups.max() + 1, rows**2
    same = (codes[:, None] == codes) & ~np.eye(n_rows, dtype=bool)
    # Logarithms of a weight for each group, and each column, in units of their priors; then of all.
    group_unit = (2 * _GROUP_PRIOR / n_groups) ** -0.5
    column_unit = (2 * _COLUMN_PRIOR / len(groups)) ** -0.5

    def log_weights(x: Array) -> Array:
        return np.clip(group_unit * x[groups] + column_unit * x[n_groups:-1], -12, 12)

    def loss(x: Array) -> tuple[float, Array]:
        weights = np.exp(log_weights(x) + min(x[-1], 10)) * 8 / n_groups
        closeness = 2 * (rows * weights) @ rows.T - squares @ weights
        np.fill_diagonal(closeness, -np.inf)
        chances = np.exp(np.maximum(closeness - closeness.max(axis=1, keepdims=True), -50))
        chances /= chances.sum(axis=1, keepdims=True)
        right = (chances * same).sum(axis=1, keepdims=True)
        pulls = chances * (same - right) / (right + 1e-3)
        slopes = weights * (pulls.sum(axis=0) @ squares - 2 * (rows * (pulls @ rows)).sum(axis=0))
        gradient = np.r_[
            group_unit * np.bincount(groups, slopes), column_unit * slopes, slopes.sum()
        ]
        prior = np.append(x[:-1], 0)
        return prior @ prior / 2 - np.log(right + 1e-3).sum(), gradient + prior

    start = np.zeros(n_groups + len(groups) + 1)
    best = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 30})
    return np.exp(log_weights(best.x) / 2)
