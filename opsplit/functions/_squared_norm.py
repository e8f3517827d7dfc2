"""Half a squared distance to a point."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.leaves import constant
from .._operators.linear import I
from ..spaces import Space
from ._entrywise import Entrywise, doubled, nonnegative_array, total
from ._gradient import Gradient, GradientFormula


class SquaredNorm(Entrywise):
    """sum weight_i |x_i - center_i|^2 / 2.

    Examples
    --------
    >>> SquaredNorm(2, center=[1, 1])([4, 5])
    25.0
    """

    def __init__(
        self, weight: ArrayLike = 1, center: ArrayLike = 0, *, space: Space | None = None
    ) -> None:
        self.weight = nonnegative_array(weight, "the squared norm's weight")
        self.center = doubled(as_array(center, "the squared norm's center"))
        super().__init__(space, weight=self.weight, center=self.center)

    def _values(self, x: Array) -> Array:
        return self.weight * np.abs(x - self.center) ** 2 / 2

    def _proxes(self, x: Array, lam: Any) -> Array:
        return (x + lam * self.weight * self.center) / (1 + lam * self.weight)

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        template = "({0} + {1} * {2} * {3}) / (1 + {1} * {2})"
        return x.pointwise(template, lam, x.data(self.weight), x.data(self.center))

    @property
    def gradient(self) -> Operator:
        if self.weight.ndim:
            return Gradient(self, self._derivative, self.weight.max(), self.weight.min())
        return GradientFormula(self, float(self.weight) * (I - constant(self.center)))

    def _derivative(self, x: Array, space: Space) -> Array:
        return self.weight * (x - self.center)

    def _conjugate_value(self, y: Array, space: Space) -> float:
        if ((self.weight == 0) & (y != 0)).any():
            return np.inf
        squares = np.abs(doubled(y)) ** 2 / np.where(self.weight > 0, self.weight, 1)
        return total(squares / 2 + (y.conj() * self.center).real, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return (self.weight * (x - lam * self.center) / (self.weight + lam)).astype(x.dtype)
