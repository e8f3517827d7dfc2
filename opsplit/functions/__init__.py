"""Functions with a prox. With ``f @ A`` and ``+`` they make an objective."""

from ._function import Function
from ._l1 import L1

__all__ = [
    "L1",
    "Function",
]
