"""Warnings that point at the user's own line, however deep they arise."""

import inspect
import warnings

_PASSED_OVER = ("skhodge", "sklearn", "joblib", "contextlib")


def warn(message: str | Warning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
