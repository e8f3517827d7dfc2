"""Several maps of one point, as one map into a product."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._graph import Vector
from .._graph.vector import combine
from .._operators.expression import SUM
from .._operators.fields import is_real
from .._operators.linear import Derived, LinearMap
from ..spaces import Product, Space
from ..spaces._inference import unify
from ._convert import linear_map


def _joined(*blocks: Array) -> Array:
    return np.concatenate([block.ravel() for block in blocks])


def _block(x: Array, first: int, last: int) -> Array:
    return x[first:last]


def _into(space: Space, x: Vector) -> Vector:
    """The adjoint of reading a real point as a complex one takes the real part."""
    return x.cast(x.real_type) if is_real(space) else x


class _Stack(Derived):
    def __init__(self, maps: list[LinearMap]) -> None:
        self._parts: tuple[LinearMap, ...] = tuple(maps)
        for k, A in enumerate(maps):
            self.domain = unify(self.domain, A.domain, "the stack's domain", f"that of map {k}")
        if self.domain is None:
            raise TypeError("stack needs at least one map whose spaces are known.")
        self.blocks = [A.codomain or self.domain for A in maps]
        self.codomain = Product(*self.blocks)._replace(_open=frozenset({"field"}))
        if self.domain._is_complex and not all(map(is_real, self.blocks)):
            self.codomain = self.codomain._typed(self.codomain.dtype, True)

    def _trace(self, x: Vector) -> Vector:
        first, *others = images = [A._at(x) for A in self._parts]
        is_complex = any(image.space._is_complex for image in images)
        return first.call(_joined, *others, space=self._spaces[1]._typed(x.space.dtype, is_complex))

    def _adjoint(self) -> LinearMap:
        return _Row(self)

    def _text(self) -> str:
        return f"[{'; '.join(A._within(SUM) for A in self._parts)}]"


class _Row(Derived):
    """The adjoint of a stack."""

    def __init__(self, stack: _Stack) -> None:
        self.stack, self._parts = stack, (stack,)
        self.codomain, self.domain = (space.dual for space in stack._spaces)

    def _trace(self, x: Vector) -> Vector:
        terms, first = [], 0
        for A, space in zip(self.stack._parts, self.stack.blocks, strict=True):
            dual = space.dual._typed(x.space.dtype, x.space._is_complex)
            block = _into(space, x.call(_block, first, first + space.size, space=dual))
            terms.append((1.0, _into(self._spaces[1], A.H._at(block))))
            first += space.size
        return combine(terms)

    def norm(self) -> float:
        return self.stack.norm()

    def _text(self) -> str:
        return f"{self.stack._text()}*"


def stack(*maps: Any) -> LinearMap:
    """x -> (A_1 x, A_2 x, ...), a point of the product of the codomains.

    Examples
    --------
    >>> from opsplit import I
    >>> stack([[1.0, 1.0]], I)([1, 2])
    array([3., 1., 2.])
    """
    return _Stack([linear_map(A) for A in maps])
