"""Scalars that are computed from points."""

from collections.abc import Callable
from typing import Any

from .._graph import Node, Vector
from .._graph.vector import evaluate
from ..spaces._inference import unify
from .base import Operator, operand
from .expression import SUM, Expression
from .scalars import Scalar, as_scalar


def traced(operands: tuple[Expression, ...], x: Vector) -> list[Any]:
    """The values of operators and scalars at a symbolic point."""
    return [
        part._at(x) if isinstance(part, Operator) else as_scalar(part)._trace(x, None)
        for part in operands
    ]


class Norm(Scalar):
    def __init__(self, T: Operator) -> None:
        self._parts: tuple[Operator] = (T,)

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return self._parts[0]._at(x).settled().norm()

    def _text(self) -> str:
        return f"|{self._parts[0]._within(SUM)}|"


class Inner(Scalar):
    def __init__(self, S: Operator, T: Operator) -> None:
        self._parts: tuple[Operator, Operator] = (S, T)

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        a, b = (part._at(x).settled() for part in self._parts)
        other = b.space if a.space == b.space else b.space.dual
        space = unify(a.space, other, "one side of an inner product", "the other")
        return a.seen_in(space).inner(b.seen_in(space))

    def _text(self) -> str:
        return f"<{', '.join(part._within(SUM) for part in self._parts)}>"


def norm(T: Operator) -> Scalar:
    """The norm of T(x), as a parameter."""
    return Norm(operand(T, "norm"))


def inner(S: Operator, T: Operator) -> Scalar:
    """The pairing of S(x) and T(x), as a parameter."""
    return Inner(operand(S, "inner"), operand(T, "inner"))


class Measured(Scalar):
    """``function`` of the operands' values, which are arrays and numbers. It returns anything."""

    def __init__(self, label: str, function: Callable[..., Any], *operands: Expression) -> None:
        self.label, self.function, self._parts = label, function, operands

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return evaluate(x.graph, self.function, *traced(self._parts, x))

    def _text(self) -> str:
        return self.label.format(*(part._within(SUM) for part in self._parts))
