"""Complexes: distances, simplices sorted by birth, volumes and exact ranks."""
