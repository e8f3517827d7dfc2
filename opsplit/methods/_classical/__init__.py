"""The classical splittings, and two wrappers for any method."""

from ._anderson import anderson
from ._douglas_rachford import davis_yin, douglas_rachford
from ._forward_backward import fista, forward_backward
from ._nearest import dykstra, haugazeau
from ._primal_dual import linearized_admm, primal_dual
from ._projections import block_projections, cyclic_projections, simultaneous_projections
from ._superiorization import superiorize

__all__ = [
    "anderson",
    "block_projections",
    "cyclic_projections",
    "davis_yin",
    "douglas_rachford",
    "dykstra",
    "fista",
    "forward_backward",
    "haugazeau",
    "linearized_admm",
    "primal_dual",
    "simultaneous_projections",
    "superiorize",
]
