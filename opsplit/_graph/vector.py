"""Symbolic points: what operators are traced with."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import Array, retyped
from ..spaces import Space
from ..spaces._inference import unify
from .nodes import Graph, Kind, Node


@dataclass(frozen=True)
class Vector:
    """A node, and the space in which its entries are read."""

    graph: Graph = field(compare=False, repr=False)
    node: Node
    space: Space

    @staticmethod
    def of(graph: Graph, array: Array, space: Space) -> "Vector":
        """A constant. ``array`` must never change afterwards."""
        key = "data", id(array), space.size, space.dtype
        if key not in graph.traced:
            source = array if array.ndim else np.broadcast_to(array, space.size)
            flat = np.ascontiguousarray(source, space.dtype).reshape(-1)
            graph.traced[key] = graph.node(Kind.CONSTANT, flat, (), flat.size, flat.dtype), array
        return Vector(graph, graph.traced[key][0], space)

    def data(self, array: Array) -> "Vector | float":
        """A parameter for :meth:`pointwise`: one real number, or an array of this shape."""
        if array.ndim == 0 and array.dtype.kind != "c":
            return float(array)
        return Vector.of(
            self.graph, array, self.space._typed(self.space.dtype, array.dtype.kind == "c")
        )

    @property
    def real_type(self) -> np.dtype[Any]:
        return retyped(self.space.dtype, False)

    def seen_in(self, space: Space) -> "Vector":
        """The same entries as a point of ``space``, at no cost."""
        return Vector(self.graph, self.node, space._typed(self.space.dtype, self.space._is_complex))

    def cast(self, dtype: np.dtype[Any]) -> "Vector":
        """The same point in another type. A real type takes the real part."""
        if dtype == self.space.dtype:
            return self
        if self.space._is_complex and dtype.kind != "c":
            return self.pointwise("({0}.real + 0.0)", space=self.space._typed(dtype, False))
        space = self.space._typed(dtype, dtype.kind == "c")
        return self.pointwise("({0} + 0j)", space=space)

    def __add__(self, other: "Vector") -> "Vector":
        return combine([(1.0, self), (1.0, other)])

    def __sub__(self, other: "Vector") -> "Vector":
        return combine([(1.0, self), (-1.0, other)])

    def __rmul__(self, coefficient: Node | float) -> "Vector":
        return combine([(coefficient, self)])

    def pointwise(self, template: str, *args: Any, space: Space | None = None) -> "Vector":
        """A formula of the entries, such as ``"maximum({0}, {1})"``, which the plan can fuse.

        This vector is ``{0}``. The template may use arithmetic, abs, minimum, maximum, where,
        sqrt, exp, log and conj. Its value must have the type of ``space``, by default this one.
        """
        return self._derived(Kind.POINTWISE, template, (self, *args), space)

    def call(
        self, function: Callable[..., Any], *args: Any, space: Space | None = None
    ) -> "Vector":
        """``function(self, *args)``, a point of ``space``. It must not change its arguments."""
        return self._derived(Kind.CALL, (function, _shapes((self, *args))), (self, *args), space)

    def mapped(self, action: Any, space: Space) -> "Vector":
        """The image under ``action.apply``, a linear function of flat arrays."""
        return self._derived(Kind.MAP, action, (self,), space)

    def settled(self) -> "Vector":
        """A constant has no norm of its own: it takes the start point's if it has its shape."""
        home = self.graph.traced["start"].space
        if "geometry" in self.space._open and self.space.shape == home.shape:
            return self.seen_in(home)
        return self

    def inner(self, other: "Vector") -> Node:
        """The pairing, with the weights of this space."""
        if self.space.weights is not None:
            other = other.pointwise("{0} * {1}", other.data(self.space.weights))
        return self.graph.node(Kind.INNER, None, (self.node, other.node))

    def norm(self) -> Node:
        if self.space.is_hilbert:
            return self.graph.formula("sqrt({0})", self.inner(self))
        return evaluate(self.graph, self.space.norm, self)

    def _derived(self, kind: Kind, what: Any, args: Iterable[Any], space: Space | None) -> "Vector":
        space = space or self.space
        node = self.graph.node(kind, what, _nodes(self.graph, args), space.size, space.dtype)
        return Vector(self.graph, node, space)


_ZERO = np.zeros(())


def _nodes(graph: Graph, args: Iterable[Any]) -> list[Node]:
    return [arg.node if isinstance(arg, Vector) else graph.constant(arg) for arg in args]


def _shapes(args: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(arg.space.shape if isinstance(arg, Vector) else None for arg in args)


def evaluate(graph: Graph, function: Callable[..., Any], *args: Any) -> Node:
    """``function(*args)``, which is anything but a vector. Vectors arrive as arrays."""
    return graph.node(Kind.CALL, (function, _shapes(args)), _nodes(graph, args))


def common_space(vectors: Iterable[Vector]) -> Space:
    """The space of a combination of ``vectors``."""
    first, *others = vectors
    space, is_complex = first.space, first.space._is_complex
    for other in others:
        is_complex |= other.space._is_complex
        space = unify(space, other.space, "one term of a sum", "another")
    return space._typed(first.space.dtype, is_complex)


def combine(terms: Iterable[tuple[Node | float, Vector]]) -> Vector:
    """The linear combination of (coefficient, vector) pairs."""
    terms = list(terms)
    graph, space = terms[0][1].graph, common_space(vector for _, vector in terms)
    args: list[Node] = []
    for coefficient, vector in terms:
        factor = graph.constant(coefficient)
        if factor.number != 0:
            args += factor, vector.cast(space.dtype).node
    if not args:
        return Vector.of(graph, _ZERO, space)
    if len(args) == 2 and args[0].number == 1:
        return Vector(graph, args[1], space)
    return Vector(graph, graph.node(Kind.SUM, None, args, space.size, space.dtype), space)


def choose(condition: Node, first: Vector, second: Vector) -> Vector:
    """``first`` if ``condition`` holds, else ``second``. Nothing is copied."""
    space = common_space((first, second))
    args = condition, first.cast(space.dtype), second.cast(space.dtype)
    return first._derived(Kind.CHOICE, None, args, space)
