"""Descriptors: from spectra to one fixed-length row for a cloud."""
