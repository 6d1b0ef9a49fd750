"""Sharing clouds among joblib's workers."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._input.cloud import Cloud
from .._types import Array
from .progress import Progress
from .worker import Notice, Result, run_batch


def balanced_batches(
    sizes: list[int], n_workers: int, largest_share: float = 1.0
) -> list[list[int]]:
    """Largest clouds first, in batches that shrink, so that all workers finish together."""
    costs = [size**2 + 400 for size in sizes]
    left = total = sum(costs)
    batches: list[list[int]] = []
    room = 0.0
    for index in sorted(range(len(sizes)), key=lambda i: -costs[i]):
        if costs[index] > room:
            batches.append([])
            room = min(max(left / (3 * n_workers), total / (40 * n_workers)), largest_share * total)
        batches[-1].append(index)
        room -= costs[index]
        left -= costs[index]
    return batches


def compute_rows(
    compute: Callable[[Cloud], Array], clouds: list[Cloud], n_jobs: int | None, verbose: int
) -> Array:
    n_workers = effective_n_jobs(n_jobs)
    if n_workers == 1 and not verbose:
        indices = [list(range(len(clouds)))]
    else:
        sizes = [len(cloud.points) for cloud in clouds]
        indices = balanced_batches(sizes, max(n_workers, 1), 0.02 if verbose else 1.0)
    batches = [[(index, clouds[index]) for index in batch] for batch in indices]
    finished: Iterable[list[Result]]
    if n_workers == 1:
        finished = (run_batch(compute, batch) for batch in batches)
    else:
        finished = _pool(n_jobs, verbose)(delayed(run_batch)(compute, batch) for batch in batches)

    rows: dict[int, Array] = {}
    warned: dict[Notice, set[int]] = defaultdict(set)
    progress = Progress(len(clouds)) if verbose else None
    try:
        for results in finished:
            for index, row, notices in results:
                rows[index] = row
                for notice in notices:
                    warned[notice].add(index)
            if progress:
                progress.advance(len(results))
    finally:
        if progress:
            progress.close()
    for (category, message), where in warned.items():
        _warn(category, message, sorted(where))
    return np.array([rows[index] for index in range(len(clouds))])


def _pool(n_jobs: int | None, verbose: int) -> Parallel:
    options = {"n_jobs": n_jobs, "batch_size": 1}
    if verbose:
        try:
            return Parallel(return_as="generator_unordered", **options)
        except ValueError:  # this backend reports only at the end
            pass
    return Parallel(**options)


def _warn(category: type[Warning], message: str, where: list[int]) -> None:
    """One warning for all the clouds that gave it."""
    text = f"Cloud {where[0]}: {message}"
    if len(where) > 1:
        more = f" and {len(where) - 11} more" if len(where) > 11 else ""
        text += f" (Also cloud {', '.join(map(str, where[1:11]))}{more}.)"
    try:
        warning = category(text)
    except TypeError:  # a category with a constructor of its own
        warning = UserWarning(text)
    warnings.warn(warning, stacklevel=5)
