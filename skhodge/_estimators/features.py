"""The transformer from point clouds to feature vectors."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._complexes.levels import COMPLEX_TYPES
from .._descriptors.recipe import Recipe
from .._descriptors.table import ALL_DESCRIPTORS, Selection
from .._input.cloud import Cloud
from .._input.parameters import (
    as_items,
    check_choice,
    check_distinct,
    check_flag,
    check_integer,
    check_metric,
    check_number,
    reject,
)
from .._limits import DEFAULT_MAX_SIMPLICES
from .._spectra.blocks import FORMS
from .._spectra.solve import SOLVERS
from .._stars.weights import Star, StarLike
from .._types import Array, Metric
from .cache import RowCache, cache_folder
from .parallel import compute_rows
from .reading import check_input_features, read_input
from .scales import automatic_grid, fit_within_limit, typical_lengths, warn_if_crowded
from .standardize import compress, learn_scaling

# These change how features are computed, never what they are, so they may be set after fit.
EXECUTION_PARAMETERS = ("solver", "max_simplices", "memory", "n_jobs", "verbose")


class HodgeSpectralFeatures(TransformerMixin, BaseEstimator):
    """Turn each point cloud into descriptors of its weighted Hodge Laplacian spectra.

    For every degree and scale, a complex is built on the cloud and weighted by a Hodge star, and
    the spectrum of its Laplacian is described by a few numbers. Columns are named
    ``L{degree}_eps{i}_{column}``. The defaults need no scaler and work in any units;
    ``length_scale=1.0, standardize=False`` gives raw values.

    Parameters
    ----------
    eps : "auto", float, sequence of float or dict, default="auto"
        The scales, in the data's units; a dict gives each degree its own. Automatic grids start
        just above the nearest-neighbour distance. Degrees ≥ 1 run evenly to where a point has
        about 12 neighbours; degree 0 runs geometrically to the 90th percentile of distances.
    n_scales : int, default=10
        The length of each automatic grid.
    star : str or callable, default="soft_witness"
        ``"identity"``, ``"birth"``, ``"inverse_birth"``, ``"gaussian_birth"``, ``"volume"``,
        ``"inverse_volume"``, ``"witness"``, ``"soft_witness"``, or a function
        ``star(complex, dim)``; see :func:`star_weights`.
    t : float or "scale", default=1.0
        The bandwidth of the soft witness and Gaussian birth stars, in units of
        ``length_scale**2``. ``"scale"`` lets it follow the scale: t = ε².
    eta, delta : float, default=1e-8 and 1e-6
        The regularisers of the weights.
    complex_type : {"rips", "dowker", "dowker_rips"}, default="rips"
        See :func:`build_complex`.
    flag_order : int, default=2
        The lowest dimension that Dowker–Rips fills.
    degrees : int or sequence of int, default=(0, 1)
        The Laplacians: 0 sees components, 1 loops, 2 cavities.
    max_dim : int, optional
        The highest dimension of simplex; one above the highest degree by default. At `max_dim`
        itself a Laplacian has only its down term.
    form : {"chain", "cochain"}, default="chain"
        The cochain form inverts every weight.
    metric : str or callable, default="euclidean"
        A :mod:`scipy.spatial.distance` name, a function of two points, or ``"precomputed"``
        for square distance matrices.
    descriptors : sequence of str, default=all
        Any of ``"betti"``, ``"eigenvalues"``, ``"gaps"``, ``"heat_trace"``, ``"entropy"`` and
        ``"moments"``.
    n_eigenvalues : int, default=5
        How many of the lowest nonzero eigenvalues, and gaps between them, to report.
    heat_times : sequence of float, default=(0.1, 1.0, 10.0)
        The times s of the heat trace Σ exp(−sλ) and of its entropy.
    length_scale : "auto" or float, default="auto"
        Lengths are divided by it before weights are computed, so that one grid over `t`, `eta`
        and `delta` suits any data. ``"auto"`` is the scale of about 12 neighbours.
    standardize : bool, default=True
        Per column, take ``log1p(x / median positive training value)``, centre it and divide by
        its standard deviation (at least 0.05).
    point_dim : int, optional
        The coordinates per point when `X` is a 2-D table with one flattened cloud a row.
    solver : {"auto", "dense", "sparse"}, default="auto"
        ``"auto"`` chooses for each connected block. ``"sparse"`` still solves densely a block
        that is tiny or whose result it cannot certify.
    max_simplices : int, default=5_000_000
        A larger complex raises :class:`TooLargeError`; an automatic grid is lowered instead.
    memory : path or joblib.Memory, optional
        A folder that caches each cloud's raw features, across folds, searches and runs.
    n_jobs : int, optional
        Workers across clouds, as in :class:`joblib.Parallel`.
    verbose : int, default=0
        If positive, show progress on standard error.

    Attributes
    ----------
    eps_ : dict of int to ndarray
        The scales of each degree, in the data's units.
    length_scale_ : float
        The length that counts as 1 in the weights.
    n_features_in_ : int
        The columns of a 2-D table; otherwise the coordinates per point (0 if there are none).
    feature_names_in_ : ndarray of str
        Only when `X` was a single DataFrame with string column names.

    Examples
    --------
    >>> from skhodge import HodgeSpectralFeatures
    >>> square = [[0, 0], [1, 0], [1, 1], [0, 1]]
    >>> line = [[0, 0], [1, 0], [2, 0]]
    >>> betti = HodgeSpectralFeatures(eps=1.2, descriptors="betti", standardize=False)
    >>> betti.fit_transform([square, line])
    array([[1., 1.],
           [1., 0.]])
    >>> betti.get_feature_names_out().tolist()
    ['L0_eps0_betti', 'L1_eps0_betti']
    """

    def __init__(
        self,
        eps: str | float | Sequence[float] | Array | Mapping[int, Any] = "auto",
        *,
        n_scales: int = 10,
        star: StarLike = "soft_witness",
        t: float | str = 1.0,
        eta: float = 1e-8,
        delta: float = 1e-6,
        complex_type: str = "rips",
        flag_order: int = 2,
        degrees: int | Sequence[int] = (0, 1),
        max_dim: int | None = None,
        form: str = "chain",
        metric: Metric = "euclidean",
        descriptors: str | Sequence[str] = ALL_DESCRIPTORS,
        n_eigenvalues: int = 5,
        heat_times: Sequence[float] = (0.1, 1.0, 10.0),
        length_scale: str | float = "auto",
        standardize: bool = True,
        point_dim: int | None = None,
        solver: str = "auto",
        max_simplices: int = DEFAULT_MAX_SIMPLICES,
        memory: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.eps = eps
        self.n_scales = n_scales
        self.star = star
        self.t = t
        self.eta = eta
        self.delta = delta
        self.complex_type = complex_type
        self.flag_order = flag_order
        self.degrees = degrees
        self.max_dim = max_dim
        self.form = form
        self.metric = metric
        self.descriptors = descriptors
        self.n_eigenvalues = n_eigenvalues
        self.heat_times = heat_times
        self.length_scale = length_scale
        self.standardize = standardize
        self.point_dim = point_dim
        self.solver = solver
        self.max_simplices = max_simplices
        self.memory = memory
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> "HodgeSpectralFeatures":
        """Learn the scales and the standardisation.

        Parameters
        ----------
        X : sequence of clouds
            2-D array-likes of any sizes, pairs ``(points, witnesses)``, a 3-D array, or a 2-D
            table of flattened clouds (see `point_dim`).
        y : ignored
            Present for pipelines.

        Returns
        -------
        self
        """
        self._fit(X, transform=False)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit and return the features, computing each cloud once."""
        return self._fit(X, transform=True)

    def transform(self, X: Any) -> Array:
        """Return one row of features for each cloud in `X`, which is given as in :meth:`fit`."""
        recipe = self._fitted_recipe()
        clouds = read_input(self, X, self._fitted_params, reset=False)
        return self._scaled(self._raw_features(recipe, clouds))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the column names, such as ``L1_eps3_gap0``."""
        recipe = self._fitted_recipe()
        check_input_features(self, input_features)
        return np.array(recipe.feature_names(), dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted_params")

    def _fit(self, X: Any, transform: bool) -> Any:
        # A fit that fails must not leave half of the old state beside half of the new.
        self.__dict__.pop("_fitted_params", None)
        params = self.get_params(deep=False)
        given = _given_grids(params)
        recipe = _recipe(params, dict.fromkeys(given, ()), 1.0)
        clouds = read_input(self, X, params, reset=True)
        recipe = _with_learnt_scales(recipe, params, given, clouds)
        raw = self._raw_features(recipe, clouds) if transform or self.standardize else None
        # Fitted state is plain arrays and parameters, so that pickles outlive internal changes.
        self.eps_ = {degree: np.array(grid) for degree, grid in recipe.grids.items()}
        self.length_scale_ = recipe.length_scale
        self._scaling = learn_scaling(raw) if raw is not None and self.standardize else None
        self._fitted_params = {k: v for k, v in params.items() if k not in EXECUTION_PARAMETERS}
        if self.standardize and len(clouds) == 1:
            warnings.warn(
                "Standardising on a single cloud makes all its features 0. Fit on several clouds, "
                "or pass standardize=False for raw values.",
                UserWarning,
                stacklevel=3,
            )
        return self._scaled(raw) if raw is not None and transform else None

    def _fitted_recipe(self) -> Recipe:
        check_is_fitted(self)
        params = self._fitted_params | {name: getattr(self, name) for name in EXECUTION_PARAMETERS}
        grids = {degree: tuple(grid.tolist()) for degree, grid in self.eps_.items()}
        return _recipe(params, grids, self.length_scale_)

    def _raw_features(self, recipe: Recipe, clouds: list[Cloud]) -> Array:
        folder = cache_folder(self.memory)
        compute = recipe.compute if folder is None else RowCache(folder, recipe).row
        return compute_rows(compute, clouds, self.n_jobs, self.verbose)

    def _scaled(self, raw: Array) -> Array:
        if self._scaling is None:
            return raw
        reference, mean, spread = self._scaling
        return (compress(raw, reference) - mean) / spread


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _given_grids(params: dict[str, Any]) -> dict[int, tuple[float, ...] | None]:
    """Each degree's scales, or None where they are to be learnt."""
    degrees = tuple(
        check_integer("each of degrees", degree, 0)
        for degree in as_items("degrees", params["degrees"])
    )
    check_distinct("degrees", degrees)
    eps = params["eps"]
    if isinstance(eps, Mapping) and not all(degree in eps for degree in degrees):
        reject("eps", f"a dict with scales for each of degrees={degrees}", eps)
    accepted = ", a sequence of such, a dict of them by degree, or 'auto'"
    grids: dict[int, tuple[float, ...] | None] = {}
    for degree in degrees:
        value = eps[degree] if isinstance(eps, Mapping) else eps
        grids[degree] = (
            None
            if _is_auto(value)
            else tuple(
                check_number("eps", scale, zero=True, infinite=True, other=accepted)
                for scale in as_items("eps", value)
            )
        )
    return grids


def _recipe(
    params: dict[str, Any], grids: dict[int, tuple[float, ...]], length_scale: float
) -> Recipe:
    """Check every parameter and gather those that define a row."""
    check_integer("n_scales", params["n_scales"], 1)
    check_flag("standardize", params["standardize"])
    cache_folder(params["memory"])
    if not _is_auto(params["length_scale"]):
        check_number("length_scale", params["length_scale"], other=" or 'auto'")
    if params["point_dim"] is not None:
        check_integer("point_dim", params["point_dim"], 1)
    if not isinstance(params["verbose"], bool):
        check_integer("verbose", params["verbose"], 0)
    if params["n_jobs"] is not None and not (
        isinstance(params["n_jobs"], Integral) and params["n_jobs"]
    ):
        reject("n_jobs", "None or a nonzero integer", params["n_jobs"])
    max_dim = max(grids) + 1
    if params["max_dim"] is not None:
        max_dim = min(max_dim, check_integer("max_dim", params["max_dim"], 0))
    return Recipe(
        grids=grids,
        length_scale=length_scale,
        star=Star.checked(params["star"], params["t"], params["eta"], params["delta"]),
        form=check_choice("form", params["form"], FORMS),
        complex_type=check_choice("complex_type", params["complex_type"], COMPLEX_TYPES),
        flag_order=check_integer("flag_order", params["flag_order"], 1),
        max_dim=max_dim,
        metric=check_metric(params["metric"]),
        selection=Selection.checked(
            params["descriptors"], params["n_eigenvalues"], params["heat_times"]
        ),
        solver=check_choice("solver", params["solver"], SOLVERS),
        max_simplices=check_integer("max_simplices", params["max_simplices"], 1),
    )


def _with_learnt_scales(
    recipe: Recipe,
    params: dict[str, Any],
    given: dict[int, tuple[float, ...] | None],
    clouds: list[Cloud],
) -> Recipe:
    fixed = {degree: grid for degree, grid in given.items() if grid is not None}
    length_scale = params["length_scale"]
    if fixed == given and not _is_auto(length_scale):
        return replace(recipe, grids=fixed, length_scale=float(length_scale))
    lengths = typical_lengths(clouds, recipe.metric, recipe.complex_type)
    recipe = replace(
        recipe, length_scale=lengths.local if _is_auto(length_scale) else float(length_scale)
    )

    def recipe_below(cap: float) -> Recipe:
        grids = {
            degree: grid or tuple(automatic_grid(lengths, degree, params["n_scales"], cap).tolist())
            for degree, grid in given.items()
        }
        return replace(recipe, grids=grids)

    if fixed == given:
        return replace(recipe, grids=fixed)
    recipe = fit_within_limit(clouds, lengths, recipe_below)
    tops = [recipe.grids[k][-1] for k in given if k not in fixed and 0 < k < recipe.max_dim]
    if tops and recipe.selection.needs_spectrum:
        warn_if_crowded(clouds, recipe, max(tops))
    return recipe
