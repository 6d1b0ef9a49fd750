"""What the transformers from clouds to clouds have in common."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .._input.batch import as_batch, naming_cloud
from .._types import Array


def cloud_items(X: Any) -> list[Any]:
    items = as_batch(X)
    if not isinstance(items, list) or not items:
        raise ValueError("X must be a non-empty sequence of clouds. For a single cloud pass [X].")
    return items


class CloudStep(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A pipeline step that maps each cloud on its own and learns nothing."""

    def fit(self, X: Any, y: Any = None) -> Any:
        """Check the parameters; there is nothing to learn."""
        self._check_parameters()
        cloud_items(X)
        return self

    def transform(self, X: Any) -> Any:
        """Return a list with an item for each cloud; a Series in gives a Series out."""
        self._check_parameters()
        results = []
        for index, item in enumerate(cloud_items(X)):
            with naming_cloud(index):
                results.append(self._transform_cloud(item))
        return type(X)(results, index=X.index) if hasattr(X, "iloc") else results

    def set_output(self, *, transform: str | None = None) -> Any:
        """Do nothing, so that a pipeline can set the output of its later steps."""
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return one placeholder, so that a pipeline can name the columns of its last step."""
        return np.array(["cloud"], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _check_parameters(self) -> None:
        raise NotImplementedError

    def _transform_cloud(self, item: Any) -> Any:
        raise NotImplementedError
