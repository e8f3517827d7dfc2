"""The l1 norm."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array
from .._graph import Node, Vector
from ..spaces import Space
from ._function import Function


class L1(Function):
    """sum weight_i |x_i|. In a weighted space the sum is weighted too, like an integral."""

    def __init__(self, weight: ArrayLike = 1, *, space: Space | None = None) -> None:
        self.weight = as_array(weight, "the l1 weight", real=True)
        if (self.weight < 0).any():
            raise ValueError(
                f"the l1 weight is negative ({self.weight.min():g}). It must be at least 0."
            )
        super().__init__(space, weight=self.weight)

    def value(self, x: Array, space: Space) -> float:
        return float(space._weighted(self.weight * np.abs(x)).sum(dtype=float))

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return (np.sign(x) * np.maximum(np.abs(x) - lam * self.weight, 0)).astype(x.dtype)

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        if x.space._is_complex:
            return super()._trace_hilbert_prox(x, lam)
        clipped = "minimum(maximum({0}, -{1} * {2}), {1} * {2})"
        return x.pointwise("{0} - " + clipped, lam, x.data(self.weight))
