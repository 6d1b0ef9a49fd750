"""What is solved: weighted boundary maps, their parts, and the subspaces that they span."""
