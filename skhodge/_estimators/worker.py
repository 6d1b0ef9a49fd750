"""Running a batch of clouds on one BLAS thread, keeping each cloud's warnings."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from .._input.batch import naming_cloud
from .._input.cloud import Cloud
from .._types import Array

Notice = tuple[type[Warning], str]
Result = tuple[int, Array, list[Notice]]

_lock = threading.Lock()
_shared = ExitStack()
_users = 0
_thread = threading.local()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def _worker_settings() -> Iterator[None]:
    """Thread limits and warning hooks belong to the process: first in sets, last out restores."""
    global _users
    with _lock:
        if not _users:
            # One thread never oversubscribes, and makes every bit independent of n_jobs.
            _shared.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            _shared.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always")
            show = warnings.showwarning

            def collect(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
                if getattr(_thread, "notices", None) is None:
                    show(message, category, *args, **kwargs)
                else:
                    _thread.notices.append((category, str(message)))

            warnings.showwarning = collect
        _users += 1
    try:
        yield
    finally:
        _thread.notices = None
        with _lock:
            _users -= 1
            if not _users:
                _shared.close()


def run_batch(compute: Callable[[Cloud], Array], batch: list[tuple[int, Cloud]]) -> list[Result]:
    results = []
    with _worker_settings():
        for index, cloud in batch:
            notices: list[Notice] = []
            _thread.notices = notices
            with naming_cloud(index):
                results.append((index, compute(cloud), notices))
    return results
