"""Whether the compiled kernels are in use. Ask only for work large enough to repay them."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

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


def numba_version() -> str | None:
    """None if it cannot compile. Its config can change at any time."""
    numba = _numba()
    is_off = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
    return None if numba is None or is_off or numba.config.DISABLE_JIT else str(numba.__version__)


@cache
def _numba() -> Any:
    try:
        import numba
        import numba.extending

        return numba if callable(numba.njit) and numba.config else None
    except (Exception, SystemExit):  # absent, built for another NumPy, or shadowed by a user's file
        return None
