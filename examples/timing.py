"""What the parts of benchmark.py time with."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

from skhodge import HodgeSpectralFeatures


def race(rounds, *rivals, warm_up=True):
    seconds = np.empty((rounds + warm_up, len(rivals)))
    for row, column in np.ndindex(seconds.shape):
        start = time.perf_counter()
        rivals[column]()
        seconds[row, column] = time.perf_counter() - start
    return np.median(seconds[-rounds:], axis=0)


def without_numba(function, *arguments):
    with mock.patch.dict(os.environ, SKHODGE_NUMBA="0"):
        return function(*arguments)


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def features(options, clouds):
    return HodgeSpectralFeatures(**options).fit_transform(clouds)


# Runs beside another version's source, and so imports that.
SERVER = """
import os, pickle, sys, skhodge, threadpoolctl, warnings
threadpoolctl.threadpool_limits(1)
warnings.simplefilter("ignore", UserWarning)
while sys.stdin.buffer.peek():
    options, clouds, os.environ["SKHODGE_NUMBA"] = pickle.load(sys.stdin.buffer)
    pickle.dump(skhodge.HodgeSpectralFeatures(**options).fit_transform(clouds), sys.stdout.buffer)
    sys.stdout.flush()
"""


@contextmanager
def features_in(folder):
    """`features`, as computed by the source in a folder."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SERVER], cwd=folder, **pipes) as server:

        def ask(options, clouds):
            pickle.dump((options, clouds, os.environ.get("SKHODGE_NUMBA", "1")), server.stdin)
            server.stdin.flush()
            return pickle.load(server.stdout)

        yield ask


def peak_gib():
    status = Path("/proc/self/status")  # getrusage would report the parent's peak
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    return float(peak) / 2**20
