"""Running a task's methods on the same splits and printing its table."""

import time
from typing import NamedTuple

import numpy as np
from joblib import Memory, Parallel, delayed, effective_n_jobs
from learners import tune_and_test


class Split(NamedTuple):
    train: np.ndarray
    test: np.ndarray
    inner: list  # pairs (fit, validation) within train, for tuning


class Task(NamedTuple):
    title: str
    clouds: list
    y: np.ndarray
    splits: list
    classify: bool
    hodge: dict  # name: candidates, each a function from clouds to rows
    baselines: dict
    plain: object = None  # a pipeline to run as it comes, untuned
    groups: object = None  # each cloud's test set, where there are several


def featurise(key, function, clouds, n_jobs):
    start = time.perf_counter()
    chunks = np.array_split(np.arange(len(clouds)), min(4 * effective_n_jobs(n_jobs), len(clouds)))
    parts = Parallel(n_jobs)(delayed(function)([clouds[i] for i in chunk]) for chunk in chunks)
    return np.vstack(parts), time.perf_counter() - start


def run_plain(key, pipeline, task):
    clouds, y = task.clouds, task.y
    start, losses = time.perf_counter(), []
    for split in task.splits:
        pipeline.fit([clouds[i] for i in split.train], y[split.train])
        predicted = pipeline.predict([clouds[i] for i in split.test])
        losses.append(
            predicted != y[split.test] if task.classify else np.abs(predicted - y[split.test])
        )
    return losses, time.perf_counter() - start


def summary(task, losses):
    """Mean ± standard deviation over folds, or ± standard error over the clouds of one test set."""
    digits = 3 if task.classify else 2
    scores = [1.0 - loss if task.classify else loss for loss in losses]
    if len(scores) > 1:
        means = [score.mean() for score in scores]
        return f"{np.mean(means):.{digits}f} ± {np.std(means, ddof=1):.{digits}f}"
    test = task.splits[0].test
    groups = np.zeros(len(test)) if task.groups is None else task.groups[test]
    parts = [scores[0][groups == group] for group in np.unique(groups)]
    return " | ".join(
        f"{p.mean():.{digits}f} ± {p.std() / np.sqrt(len(p)):.{digits}f}" for p in parts
    )


def report(task, n_jobs, cache):
    memory, start = Memory(cache, verbose=0), time.perf_counter()
    key = task.title, len(task.clouds)  # stands for the clouds, which are slow to hash
    cached = memory.cache(featurise, ignore=["clouds", "n_jobs"])
    print(f"## {task.title}; {len(task.clouds):,} clouds\n")
    print("method | validation loss | test | seconds", flush=True)
    if task.plain is not None:
        losses, seconds = memory.cache(run_plain, ignore=["task"])(key, task.plain, task)
        print(f"skhodge defaults, untuned | | {summary(task, losses)} | {seconds:.0f}", flush=True)

    computed = {
        name: [cached(key, function, task.clouds, n_jobs) for function in candidates]
        for name, candidates in (task.baselines | task.hodge).items()
    }
    sizes = np.array([len(cloud) for cloud in task.clouds])
    outcomes = Parallel(n_jobs, return_as="generator")(
        delayed(tune_and_test)(
            [rows for rows, _ in candidates], sizes, task.y, split, task.classify
        )
        for candidates in computed.values()
        for split in task.splits
    )
    inner, losses = {}, {}
    for name, candidates in computed.items():
        inner[name], losses[name] = zip(*(next(outcomes) for _ in task.splits), strict=True)
        seconds = np.mean([seconds for _, seconds in candidates])
        print(
            f"{name} | {np.mean(inner[name]):.3f} | {summary(task, losses[name])} | {seconds:.0f}",
            flush=True,
        )
    chosen = [
        min(task.hodge, key=lambda name, k=k: inner[name][k]) for k in range(len(task.splits))
    ]
    best = summary(task, [losses[name][k] for k, name in enumerate(chosen)])
    print(f"skhodge, chosen on validation ({'; '.join(dict.fromkeys(chosen))}) | | {best} |")
    print(f"\n{time.perf_counter() - start:.0f} s in all\n", flush=True)
