"""The operator: anything that takes a point to a point."""

import functools
import inspect
from abc import ABCMeta
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array
from .._graph import Graph, Kind, Vector
from .._graph.program import Program, compile_program
from ..spaces import Space
from ..spaces._inference import holding, unify
from .expression import SUM, Expression
from .properties import UNKNOWN, Properties

if TYPE_CHECKING:
    from .gradients import Residual
    from .linear import LinearMap
    from .scalars import Parameter


class _Inferred(ABCMeta):
    """Makes ``isinstance`` also recognise an expression by what has been inferred of it."""

    def __instancecheck__(cls, instance: Any) -> bool:
        if type.__instancecheck__(cls, instance):
            return True
        recognises = cls.__dict__.get("_recognises")
        return bool(recognises and isinstance(instance, Operator) and recognises(instance))


class Operator(Expression, metaclass=_Inferred):
    """A map from points to points. Call it to evaluate it; ``+``, ``-``, ``*`` and ``@`` compose.

    Attributes
    ----------
    domain, codomain
        The spaces, or None where the operator takes them from its surroundings.
    """

    domain: Space | None = None
    codomain: Space | None = None
    _keeps_space = True  # whether the result lies in the argument's space
    _is_prox = False
    _is_bregman_projection = False

    def _trace(self, x: Vector) -> Vector:
        """The value at a symbolic point. This is the one method that a new node must have."""
        raise NotImplementedError(f"{type(self).__name__} does not say how it is evaluated.")

    def _infer(self) -> Properties:
        """The properties, supposing that every space involved is a Hilbert space."""
        return UNKNOWN

    def _at(self, x: Vector) -> Vector:
        key = id(self), x.node, x.space, x.space._open
        if key not in x.graph.traced:
            space = unify(x.space, self.domain, Mention("the argument of", self), "its domain")
            x.graph.traced[key] = self._trace(x.seen_in(space)), self
        return x.graph.traced[key][0]

    def _factors(self) -> tuple[float, list["Operator"]]:
        """This operator as a number times a product, the first factor applied last."""
        return 1.0, [self]

    def _residuals(self) -> "list[Residual] | None":
        """The residuals of which this operator is the weighted sum of gradients, if it is one."""
        return None

    @functools.cached_property
    def _in_hilbert_spaces(self) -> bool:
        parts = [part for part in self._parts if isinstance(part, Operator)]
        own = all(space is None or space.is_hilbert for space in (self.domain, self.codomain))
        return own and all(part._in_hilbert_spaces for part in parts)

    @functools.cached_property
    def properties(self) -> Properties:
        """The Lipschitz, averagedness, cocoercivity and pseudocontraction constants known."""
        return self._infer() if self._in_hilbert_spaces else UNKNOWN

    @property
    def H(self) -> "LinearMap":
        """The adjoint, which only a linear map has."""
        raise TypeError(f"{self!r} is not linear, so it has no adjoint. Use linear_map for one.")

    def named(self, name: str) -> "Operator":
        """The same operator, printed as ``name``."""
        from .combinations import named

        return named(self, name)

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate once, as in the first step of a run: n is 1 and ``previous`` is ``x``."""
        if isinstance(x, Operator):
            raise TypeError("T(x) evaluates at a point. To apply T to an operator S, write T @ S.")
        point = as_array(x, "the point")
        space = holding(point, self.domain, "the point", Mention("the domain of", self))
        return np.array(self._in(space)(point.astype(space.dtype, copy=False)))

    def _in(self, space: Space) -> Callable[[Array], Array]:
        """This operator as a function on ``space``, without checks. Do not change its results."""

        def evaluate(x: Array) -> Array:
            key = space, space._open
            if key not in self._programs:
                self._programs[key] = self._compiled(space)
            program, shape = self._programs[key]
            return program(x.ravel())[0].reshape(shape)

        return evaluate

    @functools.cached_property
    def _programs(self) -> dict[Any, tuple[Program, tuple[int, ...]]]:
        return {}

    def _compiled(self, space: Space) -> tuple[Program, tuple[int, ...]]:
        graph = Graph()
        argument = graph.node(Kind.CONSTANT, "argument", (), space.size, space.dtype)
        start = graph.traced["previous"] = begin(Vector(graph, argument, space))
        result = self._at(start)
        return compile_program([argument], graph.at_start([result.node])), result.space.shape

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_programs"}

    def __add__(self, other: "Operator") -> "Operator":
        from .combinations import add

        return add(self, operand(other, "+"))

    def __radd__(self, other: Any) -> "Operator":
        # sum() starts from 0.
        return self if isinstance(other, int) and other == 0 else operand(other, "+") + self

    def __sub__(self, other: "Operator") -> "Operator":
        return self + -operand(other, "-")

    def __rsub__(self, other: Any) -> "Operator":
        return operand(other, "-") - self

    def __neg__(self) -> "Operator":
        return -1.0 * self

    def __mul__(self, factor: "Parameter") -> "Operator":
        from .combinations import scale

        return scale(factor, self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: "Parameter") -> "Operator":
        from .scalars import as_scalar

        return (1 / as_scalar(divisor)) * self

    def __matmul__(self, other: "Operator") -> "Operator":
        from .combinations import compose

        return compose(self, operand(other, "@"))

    def __rmatmul__(self, other: Any) -> "Operator":
        return operand(other, "@") @ self


def begin(point: Vector) -> Vector:
    """Make ``point`` the start of its graph. From here on its norm is fixed."""
    start = point.seen_in(point.space._replace(_open=point.space._open - {"geometry"}))
    point.graph.traced["start"] = start
    return start


def operand(value: Any, sign: str) -> Operator:
    """``value``, which ``sign`` needs to be an operator."""
    if isinstance(value, Operator):
        return value
    if inspect.isfunction(value):
        raise TypeError(
            f"`{sign}` takes operators, but it was given the function {value.__name__}. Call a "
            "method with its problem, or wrap a function of x in operator(fn)."
        )
    raise TypeError(
        f"`{sign}` takes operators, but it was given a {type(value).__name__}. Use "
        "linear_map(A) for a matrix, constant(u) for a point, project(C) for a set and prox(f) "
        "for a function; T(x) evaluates."
    )


class Mention:
    """Words for an error message. A formula is printed only if the error occurs."""

    def __init__(self, words: str, expression: Expression) -> None:
        self.words, self.expression = words, expression

    def __str__(self) -> str:
        return f"{self.words} {self.expression._within(SUM):.80}"
