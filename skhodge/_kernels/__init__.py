"""Compiled kernels. Only `switch` may be imported eagerly; the other modules import Numba."""
