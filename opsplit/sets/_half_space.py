"""One linear inequality."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array, as_number
from ..spaces import Space
from ._set import Set


class HalfSpace(Set):
    """{x : <normal, x> <= offset}, in the pairing of the space.

    Examples
    --------
    >>> from opsplit import project
    >>> project(HalfSpace([1, 1], 1))([2, 1])
    array([1., 0.])
    """

    def __init__(self, normal: ArrayLike, offset: float, *, space: Space | None = None) -> None:
        self.normal = as_array(normal, "the half-space's normal")
        self.offset = as_number(offset, "the half-space's offset")
        if not self.normal.any():
            raise ValueError(
                "the half-space's normal is zero. Give it a direction, or drop the term."
            )
        super().__init__(space, normal=self.normal)

    def project(self, x: Array, space: Space) -> Array:
        normal = np.broadcast_to(self.normal, x.shape)
        excess = max(space.inner(normal, x) - self.offset, 0.0)
        return (x - excess / space.inner(normal, normal) * normal).astype(x.dtype, copy=False)

    def support(self, y: Array, space: Space) -> float:
        normal = np.broadcast_to(self.normal, y.shape)
        multiple = max(space.inner(normal, y) / space.inner(normal, normal), 0.0)
        slack = 100 * np.finfo(y.dtype).eps * space.norm(y)
        return multiple * self.offset if space.norm(y - multiple * normal) <= slack else math.inf
