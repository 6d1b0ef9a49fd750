"""Solvers that list the low end of a spectrum, and describe the rest by factorisations."""
