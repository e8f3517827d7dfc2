"""Sets. ``Q @ A`` is the preimage of Q under A, and ``&`` intersects: that is a problem."""

from ._ball import Ball
from ._box import Box
from ._l1_ball import GroupL1Ball, L1Ball
from ._level_set import LevelSet
from ._lp_ball import LpBall
from ._point import Point
from ._set import Set
from ._slab import HalfSpace, Hyperplane, Slab

__all__ = [
    "Ball",
    "Box",
    "GroupL1Ball",
    "HalfSpace",
    "Hyperplane",
    "L1Ball",
    "LevelSet",
    "LpBall",
    "Point",
    "Set",
    "Slab",
]
