"""Composition with a tight frame."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.expression import ATOM
from ..maps._convert import linear_map
from ..sets._frame import _frame_constant
from ..spaces import Space
from ..spaces._inference import unify
from ._function import Function


class Composed(Function):
    """f(Ax), where A A* = nu I."""

    _uses_norm = True

    def __init__(self, f: Function, A: Any) -> None:
        self._whole = f @ A
        self.function, self.A = self._whole._summands[0]
        for side in (self.A.domain, self.A.codomain):
            if side is not None:
                side._require_hilbert("composition with a tight frame")
        # A map without spaces, such as 2 * I, is the same in any.
        self.bound = _frame_constant(self.A if self.A.domain else linear_map(self.A, domain=1))
        self.space, self._data = self._whole.space, "the frame's domain"
        self.convex, self.weak_convexity = f.convex, self.bound * f.weak_convexity
        self._real = f._real
        is_complex = f._has_complex_data or bool(self.A.codomain and self.A.codomain._is_complex)
        self._has_complex_data = is_complex and (not self.space or "field" in self.space._open)

    def _target(self, image: Array, space: Space) -> Space:
        f = self.function
        target = unify(f.space, self.A.codomain or space, f._data, "what the frame returns")
        return target._typed(space.dtype, image.dtype.kind == "c")

    def value(self, x: Array, space: Space) -> float:
        return self._whole._value(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        image = self.A(x)
        target = self._target(image, space)
        image = image.reshape(target.shape)
        moved = self.function._guarded_prox(image, self.bound * lam, target)
        return (x + self.A.H(moved - image).reshape(x.shape) / self.bound).astype(x.dtype)

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        image = self.A._at(x)
        image = image.seen_in(unify(image.space, self.function.space, "Ax", self.function._data))
        moved = self.function._trace_prox(
            image, x.graph.formula("{0} * {1}", self.bound, lam), False
        )
        return x + (1 / self.bound) * self.A.H._at(moved - image)

    @property
    def gradient(self) -> Operator:
        return self._whole.gradient

    def _conjugate_value(self, y: Array, space: Space) -> float:
        image = self.A(y) / self.bound
        stray = space.norm(y - self.A.H(image).reshape(y.shape))
        if stray > np.sqrt(np.finfo(space.dtype).eps) * space.norm(y):
            return np.inf
        target = self._target(image, space)
        return self.function._conjugate_value(image.reshape(target.shape), target)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        image = self.A(x) / self.bound
        target = self._target(image, space)
        moved = self.function._conjugate_prox(image.reshape(target.shape), lam / self.bound, target)
        return self.A.H(moved).reshape(x.shape).astype(x.dtype, copy=False)

    def __repr__(self) -> str:
        return f"{self.function._as_operand}.composed({self.A._within(ATOM)})"
