"""Time skhodge beside PETLS on noisy tori, then print a sizing guide.

    pip install ".[bench]" && python examples/benchmark.py

The workload is degrees 0 and 1 at eight even scales up to a mean of 10 neighbours, on one thread.
Rivals take turns, after one untimed round, and the median of each is reported.
"""

import argparse
import multiprocessing
import platform
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial import KDTree
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from skhodge import HodgeSpectralFeatures, Landmarks, hodge_spectrum
from skhodge.datasets import make_shape, make_shapes


def workload(n_clouds, n_points, neighbours=10, shape="torus"):
    clouds = [make_shape(shape, n_points, random_state=seed) for seed in range(n_clouds)]
    k = min(n_points, 6 * neighbours)
    near = np.concatenate([KDTree(cloud).query(cloud, k)[0][:, 1:].ravel() for cloud in clouds])
    top = np.sort(near)[neighbours * n_points * n_clouds] * (1 + 1e-6)
    return clouds, np.linspace(top / 8, top, 8)


def ours(clouds, scales, star="identity", n_jobs=None):
    return HodgeSpectralFeatures(scales, star=star, n_jobs=n_jobs, standardize=False).fit_transform(
        clouds
    )


def peer(clouds, scales):
    import petls

    for cloud in clouds:
        complex = petls.Rips(points=cloud, max_dim=2, threshold=scales[-1])
        spectra = [complex.spectra(k, eps, eps) for k in (0, 1) for eps in scales]
    return spectra


def race(rounds, *rivals, warm_up=True):
    seconds = np.empty((rounds + warm_up, len(rivals)))
    for row, column in np.ndindex(seconds.shape):
        start = time.perf_counter()
        rivals[column]()
        seconds[row, column] = time.perf_counter() - start
    return np.median(seconds[-rounds:], axis=0)


def measure(n_points, neighbours, shape):
    clouds, scales = workload(1, n_points, neighbours, shape)
    ours(*workload(1, 400))
    (seconds,) = race(1, partial(ours, clouds, scales, "soft_witness"), warm_up=False)
    status = Path("/proc/self/status")  # getrusage would report the parent's peak
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    return seconds, float(peak) / 2**20


def in_fresh_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def against_petls(rounds):
    clouds, scales = workload(1, 100)
    exact = hodge_spectrum(clouds[0], scales[-1], 1)
    np.testing.assert_allclose(
        np.sort(peer(clouds, scales)[-1]), exact, atol=1e-3
    )  # the same problem
    print("work | PETLS, s | identity, s | speed-up | soft witness, s | soft / identity")
    for n_clouds, n_points in ((200, 20), (30, 100), (4, 300), (1, 1000)):
        work = workload(n_clouds, n_points)
        rivals = partial(peer, *work), partial(ours, *work), partial(ours, *work, "soft_witness")
        theirs, identity, soft = race(rounds if n_points < 1000 else 2, *rivals)
        print(
            f"{n_clouds} of {n_points} | {theirs:.2f} | {identity:.2f} | {theirs / identity:.2f} | "
            f"{soft:.2f} | {soft / identity:.2f}",
            flush=True,
        )


def scaling(rounds):
    small, large = race(
        2, *(partial(ours, *workload(1, n), "soft_witness") for n in (1000, 10_000))
    )
    peak = in_fresh_process(10_000, 10, "torus")[1]
    print(
        f"10,000 against 1,000 points: {large:.2f} s / {small:.2f} s = {large / small:.1f}, "
        f"peak {peak:.2f} GiB"
    )


def parallel(rounds):
    work = workload(120, 100)
    one, two = race(rounds, *(partial(ours, *work, n_jobs=n_jobs) for n_jobs in (1, 2)))
    print(f"n_jobs=2 on 120 clouds of 100: {one:.2f} s / {two:.2f} s = {one / two:.2f}")


def search(rounds):
    clouds, labels = make_shapes(25, 40, shapes=("torus", "ball"), noise=0.1, random_state=0)
    scores = []

    def run(cached):
        with TemporaryDirectory() as folder:
            steps = [
                ("hodge", HodgeSpectralFeatures(memory=folder if cached else None)),
                ("svc", SVC()),
            ]
            grid = {"hodge__t": [0.5, 1.0], "svc__C": [0.1, 1, 10]}
            scores.append(
                GridSearchCV(Pipeline(steps), grid)
                .fit(clouds, labels)
                .cv_results_["mean_test_score"]
            )

    plain, cached = race(1, partial(run, False), partial(run, True), warm_up=False)
    print(
        f"5-fold search on 50 clouds of 40, cold memory=: {plain:.1f} s / {cached:.1f} s = "
        f"{plain / cached:.1f}; same scores: {np.array_equal(*scores)}"
    )


def sizing(rounds):
    print("shape | points | neighbours | seconds | peak GiB")
    sizes = [
        (100, 10),
        (100, 20),
        (1000, 5),
        (1000, 10),
        (1000, 20),
        (10_000, 5),
        (10_000, 10),
        (30_000, 10),
    ]
    for shape, n_points, neighbours in [("torus", *size) for size in sizes] + [
        ("ball", 10_000, 10)
    ]:
        seconds, peak = in_fresh_process(n_points, neighbours, shape)
        print(f"{shape} | {n_points:,} | {neighbours} | {seconds:.2f} | {peak:.2f}", flush=True)


def defaults(rounds):
    print("the default grid on a torus of | seconds")
    features = HodgeSpectralFeatures(standardize=False)
    for n_points in (20, 100, 1000, 2000):
        cloud = make_shape("torus", n_points, random_state=0)
        (seconds,) = race(1, partial(features.fit_transform, [cloud]), warm_up=n_points < 1000)
        print(f"{n_points:,} points | {seconds:.3f}", flush=True)
    scan, thin = make_shape("torus", 100_000, random_state=0), Landmarks(spacing=0.12)
    pairs = thin.fit_transform([scan])
    steps = partial(thin.fit_transform, [scan]), partial(features.fit_transform, pairs)
    thinning, rest = race(1, *steps, warm_up=False)
    print(f"100,000 points, {len(pairs[0][0]):,} landmarks | {thinning:.1f} + {rest:.1f}")


if __name__ == "__main__":
    in_order = against_petls, scaling, parallel, search, sizing, defaults
    parts = {part.__name__: part for part in in_order}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=15)
    options = parser.parse_args()
    if "against_petls" in options.only:
        import petls  # noqa: F401  (loaded first, so that the thread limit covers it)
    print(
        f"Python {platform.python_version()}",
        *(f"{name} {version(name)}" for name in ("numpy", "scipy")),
        sep=", ",
    )
    with threadpool_limits(1):
        for name in options.only:
            print()
            parts[name](options.rounds)
