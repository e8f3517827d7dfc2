"""The l1 norm."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._graph import Node, Vector
from ..spaces import Space
from ._entrywise import Radial, at_most, nonnegative_array


def clipped(x: Array, bound: Any) -> Array:
    """``x`` with no modulus above ``bound``."""
    if x.dtype.kind != "c":
        return np.clip(x, -bound, bound).astype(x.dtype, copy=False)
    return np.where(np.abs(x) > bound, bound * np.sign(x), x).astype(x.dtype, copy=False)


class L1(Radial):
    """sum weight_i |x_i|. In a weighted space the sum is weighted too, like an integral.

    Examples
    --------
    >>> L1([1, 2])([3, -4])
    11.0
    """

    def __init__(self, weight: ArrayLike = 1, *, space: Space | None = None) -> None:
        self.weight = nonnegative_array(weight, "the l1 weight")
        super().__init__(space, weight=self.weight)

    def _values(self, x: Array) -> Array:
        return self.weight * x

    def _proxes(self, x: Array, lam: Any) -> Array:
        return np.maximum(x - lam * self.weight, 0)

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        if x.space._is_complex:
            return super()._trace_hilbert_prox(x, lam)
        cut = "minimum(maximum({0}, -{1} * {2}), {1} * {2})"
        return x.pointwise("{0} - " + cut, lam, x.data(self.weight))

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return 0.0 if at_most(np.abs(y), self.weight, space).all() else np.inf

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return clipped(x, self.weight)
