"""The norm of the space."""

import math

from .._arrays import Array, nonnegative
from .._graph import Node, Vector
from ..spaces import Space
from ._entrywise import at_most
from ._function import Function


class Norm(Function):
    """weight |x|, in the norm of the space.

    Examples
    --------
    >>> Norm(2)([3, 4])
    10.0
    """

    _uses_norm = True

    def __init__(self, weight: float = 1, *, space: Space | None = None) -> None:
        self.weight = nonnegative(weight, "the norm's weight")
        super().__init__(space)

    def value(self, x: Array, space: Space) -> float:
        return self.weight * space.norm(x)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        length, cut = space.norm(x), float(lam * self.weight)
        return (0.0 if length <= cut else (length - cut) / length) * x

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        share = "0.0 if {0} <= {1} * {2} else ({0} - {1} * {2}) / {0}"
        return x.graph.formula(share, x.norm(), lam, self.weight) * x

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return 0.0 if at_most(space.norm(y), self.weight, space) else math.inf

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        length = space.norm(x)
        return (1.0 if length <= self.weight else self.weight / length) * x
