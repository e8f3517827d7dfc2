"""State beyond x: values that an expression carries from one step to the next."""

from collections.abc import Callable, Mapping
from typing import Any

from .._errors import SpaceError
from .._graph import Node, Vector
from .._graph.vector import choose, common_space
from ..spaces._inference import unify
from .base import Operator, operand
from .combinations import Around, Sum
from .expression import SUM, Expression
from .measures import traced
from .properties import UNKNOWN, Properties
from .scalars import Scalar, as_scalar


class Memory(Operator):
    """A remembered point, whatever it is applied to. It starts as ``initial`` of x_1."""

    _keeps_space = False

    def __init__(self, initial: Operator, name: str = "y") -> None:
        self.initial, self.label, self.codomain = initial, name, initial.codomain

    def _trace(self, x: Vector) -> Vector:
        first = self.initial._at(x.graph.traced["start"])
        return Vector(x.graph, x.graph.cell(self, first.node), first.space)

    def _text(self) -> str:
        return self.label


class ScalarMemory(Scalar):
    """A remembered scalar. It may also hold tuples of numbers and arrays, for ``Measured``."""

    def __init__(self, initial: Any, name: str = "t") -> None:
        self.initial, self.label = initial, name

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        first = self.initial
        if isinstance(first, Scalar):
            first = first._trace(x.graph.traced["start"], None)
        return x.graph.cell(self, x.graph.constant(first))

    def _text(self) -> str:
        return self.label


def memory(initial: Any, name: str = "y") -> Any:
    """A value that lasts from step to step; ``storing`` says how it changes.

    Parameters
    ----------
    initial
        An operator, which is applied to the start point (``I`` for a copy of it, ``0 * A`` for a
        zero in the codomain of A), or a number.
    """
    if isinstance(initial, Operator):
        return Memory(initial, name)
    return ScalarMemory(as_scalar(initial, "a memory's initial value"), name)


class Storing(Around):
    def __init__(self, inner: Operator, updates: Mapping[Any, Expression]) -> None:
        super().__init__(inner)
        self.updates = dict(updates)
        self._parts = (inner, *self.updates, *self.updates.values())
        self._binding = SUM
        for value in self.updates.values():
            if isinstance(value, Operator):
                self.domain = unify(
                    self.domain, value.domain, "the operator's domain", "an update's"
                )

    def _trace(self, x: Vector) -> Vector:
        for cell, update in self.updates.items():
            old, new = traced((cell, update), x)
            if isinstance(old, Vector):
                if common_space((old, new)).dtype != old.space.dtype:
                    raise NeedsComplex(f"the memory {cell!r} is real, but its update is complex.")
                new = new.cast(old.space.dtype).node
                old = old.node
            if x.graph.following.setdefault(old, new) is not new:
                raise ValueError(
                    f"the memory {cell!r} is given two values in one step. "
                    "Build the operator anew for each place where it is used."
                )
        return self.inner._at(x)

    def _infer(self) -> Properties:
        return UNKNOWN

    def _text(self) -> str:
        updates = (f"{cell!r} <- {value._within(SUM)}" for cell, value in self.updates.items())
        return f"{super()._text()}, with {', '.join(updates)}"


class NeedsComplex(SpaceError):
    """Complex values reach a place that started real. A complex start may mend it."""


def storing(T: Operator, updates: Mapping[Any, Any]) -> Operator:
    """T, in a step that also gives each memory its next value. All of them read the old values.

    Examples
    --------
    The heavy ball:

    >>> import opsplit as ops
    >>> v = memory(0 * ops.I, "v")
    >>> velocity = 0.5 * v - 0.25 * ops.I
    >>> ops.iterate(storing(ops.I + velocity, {v: velocity}), [8.0], max_iter=2).x
    array([3.5])
    """
    checked: dict[Any, Expression] = {}
    for cell, value in updates.items():
        if not isinstance(cell, Memory | ScalarMemory):
            raise TypeError(f"storing can update only what memory() made, not {cell!r}.")
        checked[cell] = operand(value, "storing") if isinstance(cell, Memory) else as_scalar(value)
    return Storing(operand(T, "storing"), checked)


def blocks(T: Operator) -> tuple[Operator, dict[Any, Any]]:
    """The next x, and the next value of each memory that T stores at its top level."""
    if isinstance(T, Storing):
        x, updates = blocks(T.inner)
        return x, updates | T.updates
    if isinstance(T, Around) and T._parts == (T.inner,) and (found := blocks(T.inner))[1]:
        return found
    return T, {}


class Choice(Operator):
    """``first`` if the scalar ``condition`` is true, else ``second``. Both are computed."""

    def __init__(self, condition: Scalar, first: Operator, second: Operator) -> None:
        both = Sum([first, second])
        self.domain, self.codomain, self._keeps_space = (
            both.domain,
            both.codomain,
            both._keeps_space,
        )
        self._parts, self._binding = (condition, first, second), SUM

    def _trace(self, x: Vector) -> Vector:
        return choose(*traced(self._parts, x))

    def _text(self) -> str:
        return "{1} if {0} else {2}".format(*(part._within(SUM + 1) for part in self._parts))


class Computed(Operator):
    """``function`` of the operands' values: a point of the first operand's space.

    The function gets arrays and numbers, and must not change them.
    """

    def __init__(
        self, label: str, function: Callable[..., Any], first: Operator, *others: Expression
    ) -> None:
        self.label, self.function, self._parts = label, function, (first, *others)
        self.domain, self.codomain = first.domain, first.codomain
        self._keeps_space = first._keeps_space

    def _trace(self, x: Vector) -> Vector:
        first, *others = traced(self._parts, x)
        return first.call(self.function, *others)

    def _text(self) -> str:
        return self.label.format(*(part._within(SUM) for part in self._parts))
