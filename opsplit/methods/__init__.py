"""Published algorithms. Each takes a problem and returns an expression for ``iterate``."""

from ._cq import cq

__all__ = [
    "cq",
]
