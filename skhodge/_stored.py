"""Pickles name a class by its public name, the only path that never moves.

Stored pickles call `skhodge._stored.new`, so neither this module nor that function may move.
"""

import sys
from typing import Any, SupportsIndex


def new(name: str) -> Any:
    return object.__new__(getattr(sys.modules["skhodge"], name))


class Stored:
    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        reduced, name = super().__reduce_ex__(2), type(self).__name__
        is_public = getattr(sys.modules["skhodge"], name, None) is type(self)
        return (new, (name,), *reduced[2:]) if is_public else reduced
