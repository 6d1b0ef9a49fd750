"""Spectra: weighted boundary maps and their eigenvalues, dense or sparse."""
