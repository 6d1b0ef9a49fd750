"""The transformer for shapes, scans and other large clouds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._descriptors.fingerprint.recipe import BLOCKS, FingerprintRecipe
from .._input.parameters import as_items, check_choice, check_distinct, check_integer
from .._running.process import one_blas_thread
from .._stars.weights import StarLike
from .._types import Array, Metric
from .base import Featuriser, recipe_fields
from .reading import read_input
from .standardize import STD_FLOOR, compress, learn_scaling, warn_if_single
from .weighting import class_codes, class_weights, even_weights, whitening

_TAME_FLOOR = 0.003  # of the spread of a column that is a logarithm or a root already


class HodgeFingerprint(Featuriser):
    """One row for each cloud, ready for a bare ``SVC`` or ``RidgeCV``, at a bounded cost.

    It needs no tuning and no scaler. Columns are named like ``persistence__H1_life0``. **Fitted
    with class labels it learns from them, so it belongs inside the cross-validation**, in a
    pipeline: rows from one ``fit_transform(X, y)`` on all clouds would flatter any later score.

    Parameters
    ----------
    n_landmarks : int, default=128
        The farthest points that the spectra are built on, and the distances measured from.
    blocks : sequence of str, default=all
        ``"spectra"`` and ``"local"``: degree-0 spectra and heat on the landmarks, weighted by the
        whole cloud. ``"intrinsic"``: the graph of nearest neighbours, which bending hardly changes.
        ``"persistence"``: of the alpha complex, or where there is none of a Rips complex on
        landmarks. ``"distances"``: the size, and how the mass lies.
    weighting : {"auto", "equal", "whitened"}, default="auto"
        With ``"auto"``, class labels weigh the columns and blocks; without them, or with
        ``"equal"``, all blocks weigh the same. ``"whitened"`` goes on to shrink the combinations
        of columns that vary within classes. It is often the most accurate, but mixes the columns.
    star, t, eta, delta, form
        As in :class:`HodgeSpectralFeatures`. `t` is in units of the squared distance from a
        landmark to its 12th neighbour.
    metric, point_dim, memory, n_jobs, verbose
        As in :class:`HodgeSpectralFeatures`. Cached rows serve every fold; with a callable star
        or metric nothing is cached.

    Attributes
    ----------
    weights_ : ndarray of shape (n_features,)
        What each standardised column is multiplied by.
    n_features_in_, feature_names_in_
        As in :class:`HodgeSpectralFeatures`.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.svm import SVC
    >>> from skhodge import HodgeFingerprint
    >>> from skhodge.datasets import make_shapes
    >>> clouds, labels = make_shapes(5, random_state=0)
    >>> model = make_pipeline(HodgeFingerprint(), SVC()).fit(clouds[:16], labels[:16])
    >>> model.predict(clouds[16:])
    array([0, 1, 2, 3])
    """

    def __init__(
        self,
        n_landmarks: int = 128,
        *,
        blocks: str | Sequence[str] = BLOCKS,
        weighting: str = "auto",
        star: StarLike = "soft_witness",
        t: float | str = 1.0,
        eta: float = 1e-8,
        delta: float = 1e-6,
        form: str = "chain",
        metric: Metric = "euclidean",
        point_dim: int | None = None,
        memory: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_landmarks = n_landmarks
        self.blocks = blocks
        self.weighting = weighting
        self.star = star
        self.t = t
        self.eta = eta
        self.delta = delta
        self.form = form
        self.metric = metric
        self.point_dim = point_dim
        self.memory = memory
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, X: Any, y: Any, params: dict[str, Any], transform: bool) -> Array:
        recipe = _recipe(params)
        clouds = read_input(self, X, params, reset=True)
        codes = None if self.weighting == "equal" else class_codes(y, len(clouds))
        raw = np.array(self._compute(recipe, clouds))
        warn_if_single(len(clouds), "Fit on several clouds.")
        sizes = [len(group.names) for group in recipe.groups]
        groups = np.arange(len(sizes)).repeat(sizes)
        blocks = np.repeat([recipe.blocks.index(group.block) for group in recipe.groups], sizes)
        self._is_wide = np.repeat([group.spans_decades for group in recipe.groups], sizes)

        known = raw[~np.isnan(raw[:, 0])]
        known = known if len(known) else np.zeros_like(raw)
        self._reference = learn_scaling(known[:, self._is_wide])[0]
        tamed, floors = self._tamed(known), np.where(self._is_wide, STD_FLOOR, _TAME_FLOOR)
        self._mean, self._spread = tamed.mean(axis=0), np.maximum(tamed.std(axis=0), floors)
        rows = self._standardised(raw)
        self._centre, self._whitening = rows.mean(axis=0), None
        rows -= self._centre
        with one_blas_thread():
            if codes is None:
                self.weights_ = even_weights(rows, groups, blocks)
            else:
                weights = class_weights(rows, groups, codes)
                total = (rows * weights).var(axis=0).sum()
                self.weights_ = weights * np.sqrt(len(recipe.blocks) / max(total, 1e-2))
                if self.weighting == "whitened":
                    self._whitening = whitening(rows * self.weights_, codes)
        return self._weighted(raw)

    def _transform(self, X: Any, params: dict[str, Any]) -> Array:
        clouds = read_input(self, X, params, reset=False)
        return self._weighted(np.array(self._compute(_recipe(params), clouds)))

    def _names(self, params: dict[str, Any]) -> list[str]:
        return [
            f"{group.block}__{name}" for group in _recipe(params).groups for name in group.names
        ]

    def _tamed(self, raw: Array) -> Array:
        tamed = raw.copy()
        tamed[:, self._is_wide] = compress(raw[:, self._is_wide], self._reference)
        return tamed

    def _standardised(self, raw: Array) -> Array:
        """Outliers are pulled in. A cloud with no two distinct points is put at the mean."""
        return 2 * np.arcsinh(np.nan_to_num((self._tamed(raw) - self._mean) / self._spread) / 2)

    def _weighted(self, raw: Array) -> Array:
        rows = (self._standardised(raw) - self._centre) * self.weights_
        if self._whitening is not None:
            directions, shares = self._whitening
            with one_blas_thread():
                for row in rows:  # one at a time, so that no bit depends on the batch
                    row -= (directions @ row * shares) @ directions
        return rows


def _recipe(params: dict[str, Any]) -> FingerprintRecipe:
    check_choice("weighting", params["weighting"], ("auto", "equal", "whitened"))
    blocks = tuple(
        check_choice("each of blocks", name, BLOCKS)
        for name in as_items("blocks", params["blocks"])
    )
    check_distinct("blocks", blocks)
    n_landmarks = check_integer("n_landmarks", params["n_landmarks"], 2)
    return FingerprintRecipe(**recipe_fields(params), n_landmarks=n_landmarks, blocks=blocks)
