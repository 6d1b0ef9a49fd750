"""A pickle written by the first release opens, whole, in every later one. Never regenerate it."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_transformers_give_their_stored_features():
    stored = pickle.loads(Path(__file__).with_name("stored_model.pkl").read_bytes())
    assert len(stored) == 2
    for model, clouds, names, features in stored:
        assert list(model.get_feature_names_out()) == names
        assert_allclose(model.transform(clouds), features, atol=1e-7)
        assert_allclose(model.fit_transform(clouds), features, atol=1e-7)
