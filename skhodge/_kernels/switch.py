"""Whether the compiled kernels are in use. Ask only for work large enough to repay them."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

KERNEL_ROWS = 256  # from here the kernels win; 23 atoms have at most 253 edges

_thread = threading.local()


def allowed() -> bool:
    chosen = getattr(_thread, "allowed", None)
    return os.environ.get("SKHODGE_NUMBA", "1") != "0" if chosen is None else chosen


def compiled() -> bool:
    return allowed() and numba_version() is not None


@contextmanager
def following(choice: bool) -> Iterator[None]:
    """A worker may have started before the switch was set, so it is told the caller's choice."""
    before = getattr(_thread, "allowed", None)
    _thread.allowed = choice
    try:
        yield
    finally:
        _thread.allowed = before


@cache
def numba_version() -> str | None:
    try:
        import numba
    except (ImportError, OSError):  # absent, or built for another NumPy
        return None
    return None if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0" else str(numba.__version__)
