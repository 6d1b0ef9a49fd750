"""Saying, once a call and before the wait, which clouds are thinned and which will be slow."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._descriptors.spectral import SpectralRecipe
from .._input.batch import naming_cloud
from .._input.cloud import Cloud
from .._limits import CrowdedCloudWarning

_SHOWN = 5
_thread = threading.local()


def announce_crowding(recipe: SpectralRecipe, clouds: list[Cloud]) -> None:
    thinned, is_warned = set(), False
    for index, cloud in enumerate(clouds):
        if cloud.cell is None and recipe.is_always_light(cloud.size) and recipe.top_dim < 3:
            continue
        with naming_cloud(index):
            geometry = recipe.geometry(cloud)
            if recipe.crowded_degrees(geometry):
                thinned.add(index)
            neighbours = None if is_warned else recipe.neighbours_if_slow(geometry)
        if neighbours:
            is_warned = True
            warnings.warn(
                f"Cloud {index}: it has about {neighbours:.0f} neighbours a point at the top "
                "scale, and may take minutes. Set a lower eps, or max_neighbors=24, or thin it "
                "with skhodge.Landmarks(spacing=...).",
                UserWarning,
                stacklevel=5,
            )
    with one_warning(len(clouds)):
        _thread.thinned |= thinned


@contextmanager
def one_warning(n_clouds: int) -> Iterator[None]:
    """Gather the clouds that any transformer inside thins."""
    if getattr(_thread, "thinned", None) is not None:
        yield
        return
    _thread.thinned = set()
    try:
        yield
        indices = sorted(_thread.thinned)
    finally:
        _thread.thinned = None
    if indices:
        warnings.warn(
            f"{len(indices)} of {n_clouds} clouds (index {some_indices(indices)}) had too many "
            "neighbours a point, and were thinned to farthest points in the degrees affected. For "
            "exact features, which may take minutes, pass max_neighbors=None.",
            CrowdedCloudWarning,
            stacklevel=7,
        )


def some_indices(indices: list[int]) -> str:
    return ", ".join(map(str, indices[:_SHOWN])) + (", …" if len(indices) > _SHOWN else "")
