"""The gradient of a smooth function, as an operator with its constants."""

from collections.abc import Callable

from .._arrays import Array
from .._graph import Vector
from .._operators.base import Operator
from .._operators.combinations import Around
from .._operators.properties import Properties
from .._operators.resolvent import Entry
from ..spaces import Space
from ..spaces._inference import unify


class Gradient(Operator):
    """``derivative(x, space)``, for a function whose curvature lies in [low, high]."""

    def __init__(
        self, f: Entry, derivative: Callable[[Array, Space], Array], high: float, low: float = 0.0
    ) -> None:
        self.f, self.derivative, self.known = f, derivative, Properties(float(low), float(high))
        self.domain = self.codomain = f.space

    def _trace(self, x: Vector) -> Vector:
        x = x.settled()
        x.space._require_hilbert(f"the gradient of {self.f!r}")
        if self.f._has_complex_data:
            x = x.cast(x.space._typed(x.space.dtype, True).dtype)
        return x.call(self._evaluated, x.space)

    def _evaluated(self, x: Array, space: Space) -> Array:
        return self.derivative(x, space).astype(x.dtype, copy=False)

    def _infer(self) -> Properties:
        return self.known

    def _text(self) -> str:
        return f"grad[{self.f!r}]"


class GradientFormula(Around):
    """A gradient that is written in the algebra, where it can be fused and stepped along.

    It has the constants of ``like``, if that is given.
    """

    def __init__(self, f: Entry, formula: Operator, like: Operator | None = None) -> None:
        super().__init__(formula)
        self.f, self.like = f, like or formula
        self._keeps_space = True
        self.domain = self.codomain = unify(f.space, formula.domain, f._data, "its gradient's x")

    def _trace(self, x: Vector) -> Vector:
        x.space._require_hilbert(f"the gradient of {self.f!r}")
        value = self.inner._at(x)
        return (value.cast(x.space.dtype) if x.space._is_complex else value).seen_in(x.space)

    def _infer(self) -> Properties:
        return self.like.properties
