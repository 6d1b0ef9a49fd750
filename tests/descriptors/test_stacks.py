"""Small clouds are computed together, and nobody can tell."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist

from skhodge._descriptors.spectral import SpectralRecipe

from ..clouds import lattice, random_cloud, raw
from ..reference import STARS

CLOUDS = [random_cloud(12, 2, seed) for seed in range(5)]
CLOUDS += [0.3 * lattice(3, 4), (0.3 * lattice(3, 4) + 9).astype(np.float32), np.zeros((12, 2))]
CLOUDS += [50 * CLOUDS[0], random_cloud(30, 2), random_cloud(30, 2, seed=1), random_cloud(1, 2)]


@pytest.mark.parametrize(
    ("options", "form"),
    [
        *(({"star": star}, lambda x: x) for star in STARS),
        ({"t": "scale", "form": "cochain"}, lambda x: (x, x[:5] + 0.1)),
        ({"metric": "precomputed"}, lambda x: cdist(x, x)),
        ({"degrees": 2, "eps": 0.3, "descriptors": ("quantiles", "relative_heat")}, lambda x: x),
    ],
)
def test_no_bit_depends_on_the_batch_or_the_order(options, form, monkeypatch):
    clouds, sizes, compute = [*map(form, CLOUDS)], [], SpectralRecipe.compute_stack
    monkeypatch.setattr(
        SpectralRecipe, "compute_stack", lambda r, some: sizes.append(len(some)) or compute(r, some)
    )
    model = raw([0.3, 0.45, 0.6]).set_params(**options)
    together = model.fit_transform(clouds)
    assert max(sizes) == 9
    assert_array_equal(model.transform(clouds[::-1])[::-1], together)
    assert_array_equal([model.transform([cloud])[0] for cloud in clouds], together)


def test_an_error_in_a_stack_names_its_cloud():
    with pytest.raises(ValueError, match="Cloud 7: star='volume' gives a 1-simplex the weight 0"):
        raw(0.5, star="volume", eta=0, degrees=0).fit_transform(CLOUDS)
