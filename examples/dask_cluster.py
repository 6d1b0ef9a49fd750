"""Compute features on a Dask cluster. It needs the extra: pip install ".[dask]".

For real machines, install skhodge on each and use Client("tcp://your-scheduler:8786").
"""

import joblib
import numpy as np
from dask.distributed import Client, LocalCluster

from skhodge import HodgeSpectralFeatures
from skhodge.datasets import make_shapes

if __name__ == "__main__":
    clouds, _ = make_shapes(10, n_points=30, random_state=0)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster), joblib.parallel_config("dask"):
        features = HodgeSpectralFeatures(n_jobs=-1, verbose=1).fit_transform(clouds)
    same = np.array_equal(features, HodgeSpectralFeatures().fit_transform(clouds))
    print(f"Features of shape {features.shape}; identical to a local run: {same}")
