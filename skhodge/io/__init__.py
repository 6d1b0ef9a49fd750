"""Reading point clouds from files."""

from ._read import read_clouds

__all__ = ["read_clouds"]
