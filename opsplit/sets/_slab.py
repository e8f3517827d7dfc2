"""Bounds on one linear functional: the slab, and its two extremes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array, as_number
from ..spaces import Space
from ._set import Set, negligible, widened


class _Strip(Set):
    """{x : lower <= <normal, x> <= upper}."""

    def __init__(self, normal: ArrayLike, lower: float, upper: float, space: Space | None) -> None:
        self.normal = as_array(normal, f"the {self._noun}'s normal")
        self.lower, self.upper = lower, upper
        if not self.normal.any():
            raise ValueError(
                f"the {self._noun}'s normal is zero. Give it a direction, or drop the term."
            )
        super().__init__(space, normal=self.normal)
        self._normalised: dict[Space, tuple[Array, float, float]] = {}

    def _unit(self, space: Space) -> tuple[Array, float, float]:
        """The normal of length 1, and the bounds that go with it."""
        if space not in self._normalised:
            normal = np.broadcast_to(widened(self.normal), space.shape)
            length = Space.norm(space, normal)
            self._normalised[space] = normal / length, self.lower / length, self.upper / length
        return self._normalised[space]

    def project(self, x: Array, space: Space) -> Array:
        unit, lower, upper = self._unit(space)
        height = space.inner(unit, x)
        target = min(max(height, lower), upper)
        if height == target or math.isnan(height):
            return x.copy()
        y = x - (height - target) * unit
        # A step far longer than its result leaves a rounding error that is large beside that.
        for _ in range(40):
            if not abs(height - target) > 1e3 * space.norm(y):
                break
            height = space.inner(unit, y)
            y -= (height - target) * unit
        return y.astype(x.dtype, copy=False)

    def support(self, y: Array, space: Space) -> float:
        unit, lower, upper = self._unit(space)
        multiple = space.inner(unit, y)
        if not negligible(space.norm(y - multiple * unit), space.norm(y), y.dtype):
            return math.inf
        return multiple and multiple * (upper if multiple > 0 else lower)


class Slab(_Strip):
    """{x : lower <= <normal, x> <= upper}, in the pairing of the space. A bound may be infinite.

    Examples
    --------
    >>> from opsplit import project
    >>> project(Slab([0, 2], -2, 2))([5, -3])
    array([ 5., -1.])
    """

    def __init__(
        self, normal: ArrayLike, lower: float, upper: float, *, space: Space | None = None
    ) -> None:
        lower = as_number(lower, "the slab's lower bound", infinite=True)
        upper = as_number(upper, "the slab's upper bound", infinite=True)
        if lower > upper or lower == math.inf or upper == -math.inf:
            raise ValueError(
                f"the slab is empty: its lower bound is {lower:g} and its upper bound {upper:g}. "
                "Swap or mend them."
            )
        super().__init__(normal, lower, upper, space)


class HalfSpace(_Strip):
    """{x : <normal, x> <= offset}, in the pairing of the space.

    Examples
    --------
    >>> from opsplit import project
    >>> project(HalfSpace([0, 2], 1))([2, 3])
    array([2. , 0.5])
    """

    _noun = "half-space"

    def __init__(self, normal: ArrayLike, offset: float, *, space: Space | None = None) -> None:
        self.offset = as_number(offset, "the half-space's offset")
        super().__init__(normal, -math.inf, self.offset, space)


class Hyperplane(_Strip):
    """{x : <normal, x> = offset}, in the pairing of the space.

    Examples
    --------
    >>> from opsplit import project
    >>> project(Hyperplane([1, 1], 3))([1, 0])
    array([2., 1.])
    """

    def __init__(self, normal: ArrayLike, offset: float, *, space: Space | None = None) -> None:
        self.offset = as_number(offset, "the hyperplane's offset")
        super().__init__(normal, self.offset, self.offset, space)
