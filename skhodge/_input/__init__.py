"""Input: turns what users pass into checked float64 clouds and parameters."""
