"""Blocks: the terms and the objective's summands, in the one form that the methods work on.

A set is the same set whatever the norm, so every block lives in a Hilbert space with the weights
of the user's space. Only the verdict uses the user's norms.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from .._graph import Vector
from .._operators.base import Operator
from .._operators.linear import LinearMap
from .._operators.scalars import Parameter, as_scalar
from ..spaces import Space

Updates = dict[Any, Any]


@dataclass(eq=False)
class Block:
    """``entry`` composed with ``map``.

    Attributes
    ----------
    entry
        A set with a projection or a function with a prox, in the Hilbert space ``space``.
    home
        The space that the user gave it.
    norm
        An estimate of the map's norm, from below.
    place
        Its position on rank 0 if every rank holds it, else None.
    """

    name: str
    entry: Any
    map: LinearMap
    space: Space
    home: Space
    is_input: bool
    is_constraint: bool
    norm: float = 1.0
    place: int | None = None

    @property
    def convex(self) -> bool:
        return bool(self.entry.convex)

    @functools.cached_property
    def bounds(self) -> tuple[Array, Array] | None:
        """The lower and upper bounds of a box of real points."""
        return (
            self.entry._bounds(self.space)
            if self.is_constraint and not self.space._is_complex
            else None
        )

    def zero(self) -> Array:
        return np.zeros(self.space.shape, self.space.dtype)

    def image(self, x: Array) -> Array:
        return self.map(x).reshape(self.space.shape).astype(self.space.dtype, copy=False)

    def prox(self, v: Operator, lam: Parameter) -> tuple[Operator, Updates]:
        """The prox or projection of v, and the updates of any memory that it needs."""
        return _Prox(self, lam) @ v, {}

    def nearest(self, v: Array, state: Any = None) -> Array:
        """The projection of ``v``. ``state`` is the value of the memory of ``prox``."""
        return self.entry._nearest(v, self.space)

    def distance(self, v: Array) -> float:
        """The distance to the set, in the user's norm."""
        return self.entry._distance(v, self.space)

    def far_distance(self, v: Array) -> float:
        """The distance of a point that is far beyond the data, or more where that is unknown."""
        return self.distance(v)

    def uncertainty(self, state: Any) -> float:
        """How far the latest value of ``prox`` may be from the true one."""
        return 0.0

    @property
    def is_presumed(self) -> bool:
        """Whether ``nearest`` relies on a property that the user has not declared."""
        return False

    @functools.cached_property
    def from_origin(self) -> float:
        return self.distance(self.zero())


class _Prox(Operator):
    def __init__(self, block: Block, lam: Parameter) -> None:
        self.block, self.lam = block, as_scalar(lam)

    def _trace(self, x: Vector) -> Vector:
        point = x.cast(self.block.space.dtype).seen_in(self.block.space)
        return self.block.entry._trace_prox(point, self.lam._trace(x, None), False)

    def _text(self) -> str:
        return f"prox[{self.block.name}]"
