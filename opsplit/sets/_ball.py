"""The ball of the space's norm."""

from numpy.typing import ArrayLike

from .._arrays import Array, as_array, nonnegative
from .._graph import Vector
from ..spaces import Space
from ._set import Set


class Ball(Set):
    """{x : |x - center| <= radius}, in the norm of the space.

    Examples
    --------
    >>> from opsplit import project
    >>> project(Ball(0, 5))([6, 8])
    array([3., 4.])
    """

    _uses_norm = True

    def __init__(self, center: ArrayLike, radius: float, *, space: Space | None = None) -> None:
        self.center = as_array(center, "the ball's center")
        self.radius = nonnegative(radius, "the ball's radius", infinite=True)
        super().__init__(space, center=self.center)

    def project(self, x: Array, space: Space) -> Array:
        offset = x - self.center
        length = space.norm(offset)
        if length <= self.radius:
            return x.copy()
        return (self.center + self.radius / length * offset).astype(x.dtype, copy=False)

    def _trace_projection(self, x: Vector) -> Vector:
        center = Vector.of(x.graph, self.center, x.space)
        length = (x - center if self.center.any() else x).norm()
        share = x.graph.formula("1.0 if {0} <= {1} else {1} / {0}", length, self.radius)
        if not self.center.any():
            return share * x
        return x.pointwise(
            "{1} * {0} + {2} * {3}", share, x.graph.formula("1 - {0}", share), center
        )

    def _distance(self, x: Array, space: Space) -> float:
        return max(space.norm(x - self.center) - self.radius, 0.0)

    def _scale(self, space: Space) -> float:
        return space.norm(space.element(self.center))

    def support(self, y: Array, space: Space) -> float:
        length = space.dual.norm(y)
        return length and space.inner(y, space.element(self.center)) + self.radius * length
