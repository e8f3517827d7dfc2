"""Huber's loss."""

from typing import Any

import numpy as np

from .._arrays import Array, positive
from .._operators.base import Operator
from ..spaces import Space
from ._entrywise import Radial, at_most
from ._gradient import Gradient
from ._l1 import clipped


class Huber(Radial):
    """The sum of |x_i|^2 / 2 where |x_i| <= delta, and of delta (|x_i| - delta / 2) elsewhere.

    Examples
    --------
    >>> Huber(2)([1, -5])
    8.5
    """

    def __init__(self, delta: float, *, space: Space | None = None) -> None:
        self.delta = positive(delta, "Huber's delta")
        super().__init__(space)

    def _values(self, x: Array) -> Array:
        inner = np.minimum(x, self.delta)
        return inner * (x - inner / 2)

    def _proxes(self, x: Array, lam: Any) -> Array:
        return np.maximum(x / (1 + lam), x - lam * self.delta)

    @property
    def gradient(self) -> Operator:
        return Gradient(self, self._derivative, 1.0)

    def _derivative(self, x: Array, space: Space) -> Array:
        return clipped(x, self.delta)

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return space.inner(y, y) / 2 if at_most(np.abs(y).max(), self.delta, space) else np.inf

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return clipped(x / (1 + lam), self.delta)
