"""Compiling a kernel once, and keeping it on disk where that is possible."""

import hashlib
from collections.abc import Callable
from importlib import resources
from typing import Any

import numba

# Numba checks only a kernel's own file for changes, but kernels inline their neighbours. With the
# folder's digest in each name, code compiled from other sources is never found.
_DIGEST = hashlib.sha256(
    b"".join(
        file.read_bytes()
        for file in sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
        if file.name.endswith(".py")
    )
).hexdigest()[:8]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


class _Kernel:
    """Numba writes its cache atomically, beside the source or else in the user's cache folder."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        function.__qualname__ += f"_{_DIGEST}"
        self._uncached = numba.njit(function, **_OPTIONS, **options)
        try:
            self._compiled = numba.njit(function, cache=True, **_OPTIONS, **options)
        except RuntimeError:  # no folder can be written to
            self._compiled = self._uncached

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._compiled(*arguments)
        except MemoryError:
            raise
        except Exception:  # a full disk or a damaged entry; any other error will come again
            self._compiled = self._uncached
            return self._compiled(*arguments)


def kernel(function: Callable[..., Any]) -> Any:
    """For a function that Python calls."""
    return _Kernel(function)


def fused_kernel(function: Callable[..., Any]) -> Any:
    """For one in which a product and a sum may be rounded as one."""
    return _Kernel(function, fastmath={"contract"})


def helper(function: Callable[..., Any]) -> Any:
    """For a function that kernels call."""
    return numba.njit(function, **_OPTIONS)
