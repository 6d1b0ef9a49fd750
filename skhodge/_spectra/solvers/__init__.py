"""From a block to its nonzero eigenvalues. `choice.py` says which solver gets it, and why."""
