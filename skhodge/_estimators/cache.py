"""Raw feature rows on disk, one file a cloud, named by a digest of all they depend on.

An entry is a SHA-256 of its key and payload, then the payload: little-endian float64. Nothing is
unpickled, and whatever fails the checksum is recomputed.
"""

import hashlib
import os
import warnings
from collections.abc import Callable, Iterable
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory

from .._descriptors.recipe import Recipe
from .._files import write_atomically
from .._input.cloud import Cloud
from .._input.parameters import reject
from .._types import Array

_COMPUTING_LAYERS = ("_complexes", "_stars", "_spectra", "_descriptors")


def cache_folder(memory: Any) -> Path | None:
    location = memory.location if isinstance(memory, Memory) else memory
    if location is None:
        return None
    if not isinstance(location, str | os.PathLike) or not os.fspath(location):
        reject("memory", "None, the path of a folder or a joblib.Memory", memory)
    folder = Path(location).expanduser().absolute()  # workers may have another working directory
    if folder.is_file():
        reject("memory", "the path of a folder, not of a file", memory)
    return folder / "skhodge"


@cache
def code_digest() -> str:
    """Any edit to the computation outdates every entry, with no version number to forget."""
    digest = hashlib.sha256()
    for layer in _COMPUTING_LAYERS:
        for file in sorted((resources.files("skhodge") / layer).iterdir(), key=lambda f: f.name):
            if file.is_file():
                digest.update(file.read_bytes())
    return digest.hexdigest()


class RowCache:
    def __init__(self, folder: Path, recipe: Recipe) -> None:
        self.folder, self.recipe = folder, recipe
        star = recipe.star
        self.settings = repr(
            (
                code_digest(),
                recipe.grids,
                None if star.rule == "identity" else recipe.length_scale,
                star.rule if isinstance(star.rule, str) else None,
                star.used_constants,
                None if star.rule == "identity" else recipe.form,
                recipe.complex_type,
                recipe.flag_order if recipe.complex_type == "dowker_rips" else None,
                recipe.max_dim,
                recipe.metric if isinstance(recipe.metric, str) else None,
                recipe.selection,
                recipe.solver,
            )
        ).encode()

    def row(self, cloud: Cloud) -> Array:
        recipe = self.recipe
        if isinstance(recipe.star.rule, str) and isinstance(recipe.metric, str):
            content = [cloud.points] if cloud.witnesses is None else [cloud.points, cloud.witnesses]
            return self._fetch(content, lambda: recipe.compute(cloud))
        # A function may read globals, files or other functions, so its code cannot key it.
        # Its results can: it runs every time, and the solves are what is saved.
        filtration = recipe.filtration(cloud)
        maps = list(recipe.weighted_maps(filtration))
        content = [array for level in filtration.levels for array in level]
        content += [filtration.sizes(k, s) for k, s in recipe.scales.items()]
        content += [block.entries for _, _, block in maps]
        return self._fetch(content, lambda: recipe.row(filtration, iter(maps)))

    def _fetch(self, content: Iterable[Array], compute: Callable[[], Array]) -> Array:
        digest = hashlib.sha256(self.settings)
        for array in content:
            digest.update(repr(array.shape).encode())
            digest.update(array.tobytes())
        key = digest.hexdigest()
        path = self.folder / key[:2] / key[2:]
        try:
            entry = path.read_bytes()
        except OSError:
            entry = b""
        if entry[:32] == _checksum(key, entry[32:]):
            return np.frombuffer(entry, "<f8", offset=32)
        row = compute()
        payload = row.astype("<f8").tobytes()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, _checksum(key, payload) + payload)
        except OSError as error:
            message = f"cannot write to the cache in {self.folder} ({error.strerror}); not cached."
            warnings.warn(message, UserWarning, stacklevel=2)
        return row


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()
