"""The alpha complex. A birth is a diameter, so that a Gabriel edge enters at its length."""

from .births import alpha_levels, has_alpha_complex

__all__ = ["alpha_levels", "has_alpha_complex"]
