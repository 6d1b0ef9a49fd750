"""Pickles written by a release open, whole, in every later one. Never regenerate them."""

import gzip
import pickle
import warnings
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

HERE = Path(__file__).parent
with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about the version of scikit-learn
    STORED = pickle.loads((HERE / "stored_model.pkl").read_bytes())
    STORED += pickle.loads(gzip.decompress((HERE / "version1.pkl.gz").read_bytes()))


@pytest.mark.parametrize(("model", "clouds", "names", "features"), STORED)
def test_stored_transformers_give_their_stored_features(model, clouds, names, features):
    assert list(model.get_feature_names_out()) == names
    assert_allclose(model.transform(clouds), features, atol=1e-7)
    assert_allclose(model.fit_transform(clouds), features, atol=1e-7)
