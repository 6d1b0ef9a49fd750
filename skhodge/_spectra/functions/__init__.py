"""The public functions on one complex."""
