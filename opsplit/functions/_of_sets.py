"""Functions made of a set: its indicator, support function, distance and squared distance."""

import math
from typing import Any

from .._arrays import Array
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.linear import I
from ..sets._problem import as_problem
from ..sets._set import Set, project
from ..spaces import Space
from ._entrywise import at_most
from ._function import Function
from ._gradient import GradientFormula


class _OfSet(Function):
    _uses_norm = True

    def __init__(self, C: Any) -> None:
        name = type(self).__name__
        term, *others = as_problem(C, f"{name}'s argument").terms
        if others or not term.is_input or not term.set._projectable:
            raise TypeError(
                f"{name} takes one set that has a projection, not {C!r}. "
                f"Write {name}(Q) @ A for a set behind a map, and add one function for each set."
            )
        self.set: Set = term.set
        self.space, self._data, self.convex = self.set.space, self.set._data, self.set.convex
        self._has_complex_data = self.set._has_complex_data

    def _indicator(self, x: Array, space: Space) -> float:
        scale = space.norm(x) + self.set._scale(space)
        return 0.0 if at_most(scale + self.set._distance(x, space), scale, space) else math.inf

    def _support_prox(self, x: Array, lam: float, space: Space) -> Array:
        scaled = x / lam  # the difference is then exactly 0 wherever the projection moves nothing
        return lam * (scaled - self.set._nearest(scaled, space))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.set!r})"


class Indicator(_OfSet):
    """0 on the set C, up to rounding, and infinite elsewhere.

    Examples
    --------
    >>> from opsplit.sets import Box
    >>> Indicator(Box(0, 1))([0.5, 2])
    inf
    """

    def value(self, x: Array, space: Space) -> float:
        return self._indicator(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return self.set._nearest(x, space)

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        return self.set._trace_prox(x, lam, bregman)

    def _prox_in_banach(self, x: Array, lam: float, space: Space, bregman: bool) -> Array:
        return self.set._project_in_banach(x, space, bregman)

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.set.support(y, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return self._support_prox(x, lam, space)


class Support(_OfSet):
    """The supremum of <x, c> over the convex set C.

    Examples
    --------
    >>> from opsplit.sets import Box
    >>> Support(Box(-1, 2))([3, -4])
    10.0
    """

    def __init__(self, C: Any) -> None:
        super().__init__(C)
        if not self.convex:
            raise ValueError(f"Support needs a convex set, not {C!r}. Pass its convex hull.")

    def value(self, x: Array, space: Space) -> float:
        return self.set.support(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return self._support_prox(x, lam, space)

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self._indicator(y, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return self.set._nearest(x, space)


class Distance(_OfSet):
    """The distance to the set C, in the norm of the space.

    Examples
    --------
    >>> from opsplit.sets import Ball
    >>> Distance(Ball(0, 1))([3, 4])
    4.0
    """

    def value(self, x: Array, space: Space) -> float:
        return self.set._distance(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        nearest = self.set._nearest(x, space)
        length = space.norm(x - nearest)
        return nearest if length <= lam else x + float(lam / length) * (nearest - x)

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.set.support(y, space) if at_most(space.norm(y), 1, space) else math.inf

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        y = self._support_prox(x, lam, space)
        return y / max(space.norm(y), 1)


class SquaredDistance(_OfSet):
    """Half the squared distance to the set C. If C is convex, its gradient is I - project(C).

    Examples
    --------
    >>> from opsplit.sets import Ball
    >>> SquaredDistance(Ball(0, 1))([3, 4])
    8.0
    """

    def value(self, x: Array, space: Space) -> float:
        return self.set._distance(x, space) ** 2 / 2

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return (x + lam * self.set._nearest(x, space)) / (1 + lam)

    @property
    def gradient(self) -> Operator:
        return GradientFormula(self, I - project(self.set)) if self.convex else super().gradient

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.set.support(y, space) + space.inner(y, y) / 2

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return self._support_prox(x, lam, space) / (1 + lam)
