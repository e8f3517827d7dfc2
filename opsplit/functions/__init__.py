"""Functions with a prox. With ``f @ A`` and ``+`` they make an objective."""

from ._dead_zone import DeadZone
from ._function import Function
from ._huber import Huber
from ._l1 import L1
from ._mcp import MCP
from ._norm import Norm
from ._quadratic import Quadratic

__all__ = [
    "L1",
    "MCP",
    "DeadZone",
    "Function",
    "Huber",
    "Norm",
    "Quadratic",
]
