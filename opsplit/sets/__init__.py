"""Sets. ``Q @ A`` is the preimage of Q under A, and ``&`` intersects: that is a problem."""

from ._ball import Ball
from ._box import Box
from ._half_space import HalfSpace
from ._l1_ball import GroupL1Ball, L1Ball
from ._point import Point
from ._set import Set

__all__ = [
    "Ball",
    "Box",
    "GroupL1Ball",
    "HalfSpace",
    "L1Ball",
    "Point",
    "Set",
]
