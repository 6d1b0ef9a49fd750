import os

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from skhodge._kernels import switch

os.environ["MPLBACKEND"] = "Agg"

# The test workers fill the cores, so BLAS threads, here or in a child, only wait for each other.
threadpool_limits(1)
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["compiled", "scipy"])
def path(request, monkeypatch):
    """Run a test with the kernels, and without."""
    monkeypatch.setenv("SKHODGE_NUMBA", str(int(request.param == "compiled")))
    assert switch.compiled() == (request.param == "compiled")
    return request.param
