"""Maximal monotone operators, equilibrium problems, and their resolvents."""

from ._equilibrium import Equilibrium
from ._monotone import Monotone
from ._resolvents import anti_resolvent, bregman_resolvent, resolvent

__all__ = ["Equilibrium", "Monotone", "anti_resolvent", "bregman_resolvent", "resolvent"]
