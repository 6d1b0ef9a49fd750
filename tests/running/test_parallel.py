import os
import warnings

import joblib
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

from skhodge import HodgeSpectralFeatures
from skhodge._running.parallel import balanced_batches

from ..clouds import random_cloud, random_clouds, raw

CLOUDS = [*random_clouds(8), random_cloud(90)]


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
@pytest.mark.parametrize("verbose", [0, 1])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_n_jobs_changes_no_bit(backend, verbose):
    with joblib.parallel_config(backend):
        actual = HodgeSpectralFeatures(n_jobs=2, verbose=verbose).fit_transform(CLOUDS)
    assert_array_equal(actual, HodgeSpectralFeatures().fit_transform(CLOUDS))


def test_large_clouds_go_first_and_alone():
    sizes = [20] * 500 + [1000, 900] + [20] * 500
    batches = balanced_batches(sizes, 2)
    assert batches[:2] == [[500], [501]]
    assert sorted(index for batch in batches for index in batch) == list(range(1002))
    assert 4 < len(batches) < 100


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 1), ("loky", 2), ("threading", 2)])
def test_warnings_and_errors_carry_the_index(backend, n_jobs):
    def star(complex, dim):
        assert all(
            pool["num_threads"] == 1 for pool in threadpool_info() if pool["user_api"] == "blas"
        )
        if len(complex.points) == 18:
            warnings.warn("eighteen points", FutureWarning, stacklevel=1)
        if len(complex.points) == 21:
            raise ZeroDivisionError("twenty-one points")
        return np.ones(complex.counts[dim])

    model, before = raw(0.5, star=star, n_jobs=n_jobs), threadpool_info()
    with joblib.parallel_config(backend):
        with pytest.warns(FutureWarning, match="^Cloud 2: eighteen points$") as caught:
            model.fit_transform(CLOUDS[:3])
        assert len(caught) == 1
        assert threadpool_info() == before
        with pytest.raises(ZeroDivisionError, match="Cloud 3: twenty-one points"):
            model.fit_transform(CLOUDS)


def test_progress_shows_only_when_asked(capsys):
    raw(0.5).fit_transform(CLOUDS)
    assert capsys.readouterr() == ("", "")
    raw(0.5, verbose=1).fit_transform(CLOUDS)
    shown = capsys.readouterr()
    assert not shown.out
    assert all(f" {done}/9 clouds" in shown.err for done in (0, 1, 9))


def test_a_dask_cluster_gives_the_same_features_even_if_a_worker_is_killed(tmp_path):
    marker, parent = tmp_path / "killed", os.getpid()

    def fatal_star(complex, dim):
        if os.getpid() != parent and len(complex.points) == 24 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), 9)
        return complex.volumes(dim) + 1e-8

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster):
        for star in ("soft_witness", fatal_star):
            expected = HodgeSpectralFeatures(star=star).fit_transform(CLOUDS)
            with joblib.parallel_config("dask"):
                actual = HodgeSpectralFeatures(star=star, n_jobs=-1).fit_transform(CLOUDS)
            assert_array_equal(actual, expected)
    assert marker.exists()
