"""Compiling a kernel once, and keeping it on disk where that is possible.

Every NumPy function in a kernel is compiled too, so most kernels are handed their scratch space.
"""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import resources
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

# Numba checks only a kernel's own file for changes, but kernels inline their neighbours. With the
# folder's digest in each name, code compiled from other sources is never found.
_DIGEST = hashlib.sha256(
    b"".join(
        file.read_bytes()
        for file in sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
        if file.name.endswith(".py")
    )
).hexdigest()[:8]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Kernel:
    """Numba writes its cache atomically, beside the source or else in the user's cache folder.

    It would run damaged machine code, so each file gets a seal: an empty file named by its digest.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        function.__qualname__ += f"_{_DIGEST}"
        self._name = function.__qualname__
        self._sealed: int | None = None  # how many signatures; None before the first call
        self._uncached = numba.njit(function, **_OPTIONS, **options)
        try:
            self._compiled = numba.njit(function, cache=True, **_OPTIONS, **options)
        except RuntimeError:  # no folder can be written to
            self._compiled = self._uncached

    def __call__(self, *arguments: Any) -> Any:
        try:
            if self._sealed is None:
                self._drop_unsealed()
                with _without_collection():
                    result = self._compiled(*arguments)
            else:
                result = self._compiled(*arguments)
            if self._sealed != len(self._compiled.signatures):
                self._seal()
            return result
        except MemoryError:
            raise
        except Exception:  # a full disk or a folder that is read-only; other errors will come again
            self._compiled = self._uncached
            return self._compiled(*arguments)

    def _files(self) -> dict[Path, Path]:
        """Each with the seal that its content calls for."""
        folder = self._compiled.stats.cache_path
        return {
            file: file.with_name(f"{hashlib.sha256(file.read_bytes()).hexdigest()[:16]}.seal")
            for file in (Path(folder).glob(f"*.{self._name}-*.nb[ic]") if folder else ())
        }

    def _drop_unsealed(self) -> None:
        files = self._files()
        if not all(seal.exists() for seal in files.values()):
            for file in files:
                file.unlink(missing_ok=True)
        self._sealed = 0

    def _seal(self) -> None:
        self._sealed = len(self._compiled.signatures)
        if self._compiled.stats.cache_misses:
            with suppress(OSError):  # it is compiled again next time
                for seal in self._files().values():
                    seal.touch()


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for cycles takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def kernel(function: Callable[..., Any]) -> Any:
    """For a function that Python calls."""
    return _Kernel(function)


def fused_kernel(function: Callable[..., Any]) -> Any:
    """For one in which a product and a sum may be rounded as one."""
    return _Kernel(function, fastmath={"contract"})


def helper(function: Callable[..., Any]) -> Any:
    """For a function that kernels call. It needs no wrapper for Python, so it compiles sooner."""
    return register_jitable(**_OPTIONS)(function)


def fused_helper(function: Callable[..., Any]) -> Any:
    return register_jitable(fastmath={"contract"}, **_OPTIONS)(function)
