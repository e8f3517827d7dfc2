"""Arrays and matrices from users' files."""

from ._load import load

__all__ = ["load"]
