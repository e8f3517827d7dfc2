"""Published algorithms. Each takes a problem and returns an expression for ``iterate``."""

from ._bregman_halpern import bregman_halpern
from ._classical import (
    anderson,
    block_projections,
    cyclic_projections,
    davis_yin,
    douglas_rachford,
    dykstra,
    fista,
    forward_backward,
    haugazeau,
    linearized_admm,
    primal_dual,
    simultaneous_projections,
    superiorize,
)
from ._cq import (
    bregman_cq,
    cq,
    multiple_output_cq,
    proximal_point,
    relaxed_cq,
    simultaneous_cq,
    viscosity_cq,
)
from ._inertial_halpern import inertial_halpern
from ._inertial_viscosity import inertial_viscosity
from ._minimum_norm_descent import minimum_norm_descent
from ._relaxed_projection import relaxed_projection
from ._split_proximal import (
    damped_split_proximal,
    inertial_split_gradient,
    mann_split_proximal,
    regularized_split_proximal,
    split_proximal,
    viscosity_split_proximal,
)
from ._wrappers import halpern, inertial, relaxed, viscosity

__all__ = [
    "anderson",
    "block_projections",
    "bregman_cq",
    "bregman_halpern",
    "cq",
    "cyclic_projections",
    "damped_split_proximal",
    "davis_yin",
    "douglas_rachford",
    "dykstra",
    "fista",
    "forward_backward",
    "halpern",
    "haugazeau",
    "inertial",
    "inertial_halpern",
    "inertial_split_gradient",
    "inertial_viscosity",
    "linearized_admm",
    "mann_split_proximal",
    "minimum_norm_descent",
    "multiple_output_cq",
    "primal_dual",
    "proximal_point",
    "regularized_split_proximal",
    "relaxed",
    "relaxed_cq",
    "relaxed_projection",
    "simultaneous_cq",
    "simultaneous_projections",
    "split_proximal",
    "superiorize",
    "viscosity",
    "viscosity_cq",
    "viscosity_split_proximal",
]
