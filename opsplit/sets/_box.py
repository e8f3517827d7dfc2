"""Bounds on each entry."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array
from .._graph import Vector
from ..spaces import Space
from ._set import Set


class Box(Set):
    """{x real : lower <= x <= upper}. A bound is a number or an array, and may be infinite.

    Examples
    --------
    >>> from opsplit import project
    >>> project(Box(0, [1, np.inf]))([2, 2])
    array([1., 2.])
    """

    _real = True

    def __init__(self, lower: ArrayLike, upper: ArrayLike, *, space: Space | None = None) -> None:
        self.lower = as_array(lower, "the box's lower bound", infinite=True, real=True)
        self.upper = as_array(upper, "the box's upper bound", infinite=True, real=True)
        super().__init__(space, lower_bound=self.lower, upper_bound=self.upper)
        low, high = np.broadcast_arrays(self.lower, self.upper)
        if (empty := (low > high) | (low == np.inf) | (high == -np.inf)).any():
            index = tuple(int(i) for i in np.argwhere(empty)[0])
            raise ValueError(
                f"the box is empty{f' at index {index}' if index else ''}: its lower bound is "
                f"{low[index]:g} and its upper bound {high[index]:g}. Swap or mend them."
            )

    def project(self, x: Array, space: Space) -> Array:
        return np.minimum(np.maximum(x.real, self.lower), self.upper).astype(x.dtype, copy=False)

    def _trace_projection(self, x: Vector) -> Vector:
        y = x.cast(x.real_type)
        if np.isfinite(self.lower).any():
            y = y.pointwise("maximum({0}, {1})", y.data(self.lower))
        if np.isfinite(self.upper).any():
            y = y.pointwise("minimum({0}, {1})", y.data(self.upper))
        return y.cast(x.space.dtype)

    def support(self, y: Array, space: Space) -> float:
        return space.inner(
            y.real, np.where(y.real > 0, self.upper, np.where(y.real < 0, self.lower, 0))
        )

    def _bounds(self, space: Space | None = None) -> tuple[Array, Array]:
        return self.lower, self.upper

    def _moved(self, factor: float, shift: Array) -> Set:
        moved = super()._moved(factor, shift)
        bounds = moved._bounds()
        return moved if bounds is None else Box(*bounds, space=moved.space)


class NonNegative(Box):
    """{x real : x >= 0}.

    Examples
    --------
    >>> from opsplit import project
    >>> project(NonNegative())([2, -1])
    array([2., 0.])
    """

    _noun = "non-negative"

    def __init__(self, *, space: Space | None = None) -> None:
        super().__init__(0, np.inf, space=space)

    def _project_in_banach(self, x: Array, space: Space, bregman: bool) -> Array:
        return Box(0, np.inf)._project_in_banach(x, space, bregman)
