"""The one way in which the work on a cloud is shared: a function, and its arguments in turn."""

from collections.abc import Callable, Iterable
from typing import Any

# Calls a function with each tuple of arguments, perhaps on several workers.
Spread = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterable[Any]]


def in_turn(function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterable[Any]:
    return [function(*task) for task in arguments]
