"""Stars: a positive weight for every simplex."""
