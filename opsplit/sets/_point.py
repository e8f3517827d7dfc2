"""One point: an equation."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array
from .._graph import Node, Vector
from ..spaces import Space
from ._set import Set


class Point(Set):
    """{value}. ``Point(b) @ A`` is the equation Ax = b."""

    def __init__(self, value: ArrayLike, *, space: Space | None = None) -> None:
        self.value = as_array(value, "the point's value")
        super().__init__(space, value=self.value)

    def project(self, x: Array, space: Space) -> Array:
        return np.broadcast_to(self.value, x.shape).astype(x.dtype, order="C")

    def _project_in_banach(self, x: Array, space: Space, bregman: bool) -> Array:
        return self.project(x, space)

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        return Vector.of(x.graph, self.value, x.space)

    def support(self, y: Array, space: Space) -> float:
        return space.inner(y, np.broadcast_to(self.value, y.shape))

    def _bounds(self, space: Space | None = None) -> tuple[Array, Array] | None:
        return None if self._has_complex_data else (self.value, self.value)
