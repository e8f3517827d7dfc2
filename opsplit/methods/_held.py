"""A step length that is measured at one point and used at others."""

from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.combinations import Around
from .._operators.scalars import Scalar, Wrapped


class Held(Wrapped):
    """A scalar that keeps one value throughout an operator.

    A scalar is normally measured at the argument of the factor in which it stands. In
    prox_{mu f}(x - mu d), though, the prox needs the mu that was measured at x.
    """

    def __init__(self, name: str, scalar: Scalar) -> None:
        super().__init__(scalar)
        self._name = name

    def throughout(self, T: Operator) -> Operator:
        """T, with this scalar measured at the argument of T wherever it stands."""
        return Holding(self, T)

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return x.graph.traced["held", id(self)]


class Holding(Around):
    def __init__(self, held: Held, inner: Operator) -> None:
        super().__init__(inner)
        self.held = held

    def _trace(self, x: Vector) -> Vector:
        x.graph.traced["held", id(self.held)] = self.held.scalar._trace(x, None)
        return self.inner._at(x)
