"""The preimage of a set under a tight frame, which has a projection in closed form."""

import math
from typing import Any

import numpy as np

from .._arrays import Array
from .._graph import Vector
from .._operators.expression import ATOM
from .._operators.linear import I, LinearMap
from ..spaces import Space
from ._calculus import Built
from ._set import Set, negligible, widened


class Framed(Built):
    """{x : Ax is in C}, where A A* = nu I."""

    def __init__(self, C: Set, frame: Any) -> None:
        self._inherit([C])
        (self._term,) = (C @ frame).terms
        self.set, self.frame = C, self._term.map
        A, (domain, codomain) = self.frame, self.frame._spaces
        for space in (domain, codomain):
            space._require_hilbert("composed")
        self.space, self._data, self._real = domain, "the domain of the frame", False
        self._has_complex_data |= codomain._is_complex
        self._has_complex_data &= domain._is_complex or "field" in domain._open
        self._nu = _frame_constant(A)
        P, back = C._resolvent(), (1 / self._nu) * A.H
        onto = domain.size == codomain.size and domain._is_complex >= codomain._is_complex
        self._projection = back @ P @ A if onto else I - back @ (I - P) @ A

    @property
    def _noun(self) -> str:
        return self.set._noun

    def _trace_projection(self, x: Vector) -> Vector:
        return self._projection._at(x)

    def project(self, x: Array, space: Space) -> Array:
        return self._projection._in(space)(x).reshape(x.shape).astype(x.dtype)

    def _image(self, x: Array, space: Space) -> tuple[Array, Space]:
        target = self._term._target(space)
        return self.frame._in(space)(x).astype(target.dtype).reshape(target.shape), target

    def _distance(self, x: Array, space: Space) -> float:
        return self.set._distance(*self._image(x, space)) / self._nu**0.5

    def _scale(self, space: Space) -> float:
        return self.set._scale(self._term._target(space)) / self._nu**0.5

    def support(self, y: Array, space: Space) -> float:
        """Finite only at y = A*z, where it is the set's own at z."""
        z, target = self._image(widened(y) / self._nu, space._typed(float))
        stray = y - self.frame.H._in(target)(z).reshape(y.shape)
        if not negligible(space.norm(stray), space.norm(y), y.dtype):
            return math.inf
        if (value := self.set.support(z.copy(), target)) < math.inf:
            return value
        # The frame turns exact zeros into rounding, which an unbounded set would count.
        parts = np.ascontiguousarray(z).view(float)
        parts[negligible(np.abs(parts), np.abs(parts).max(), y.dtype)] = 0
        return self.set.support(parts.view(z.dtype), target)

    def __repr__(self) -> str:
        return f"{self.set!r}.composed({self.frame._within(ATOM)})"


def _frame_constant(A: LinearMap) -> float:
    """The nu with A A* = nu I. One random point refutes that, if it is false."""
    codomain, rng = A._spaces[1], np.random.default_rng(0)
    z = rng.standard_normal(codomain.shape)
    if codomain._is_complex:
        z = z + 1j * rng.standard_normal(codomain.shape)
    image = A(A.H(z)).reshape(z.shape)
    nu = codomain.inner(z, image) / codomain.inner(z, z)
    error = codomain.norm(image - nu * z) / (codomain.norm(image) or 1)
    if not nu > 0 or error > 1e-9:
        raise ValueError(
            f"{A!r} is not a tight frame: A A* is not a positive multiple of I (off by "
            f"{error:.2g} of its size). Compose with @, which takes any map."
        )
    return nu
