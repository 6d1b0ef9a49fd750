"""Spectra: the `operators`, the `solvers` that take them, and the public `functions`."""
