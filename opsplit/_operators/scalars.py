"""Scalars in expressions: numbers, schedules in n, and formulas of them."""

import math
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._arrays import as_number
from .._graph import Node, Vector
from .._graph.program import ratio
from .._graph.vector import evaluate
from .base import Operator
from .expression import ATOM, PRODUCT, SUM, Expression

if TYPE_CHECKING:
    import sympy

Parameter: TypeAlias = "float | sympy.Expr | Callable[[int], float] | Scalar"


def counter() -> Any:
    """The SymPy symbol n."""
    import sympy

    return sympy.Symbol("n", integer=True, positive=True)


class Scalar(Expression):
    """A number that may depend on n, on the point and on remembered state."""

    _value: float | None = None  # if it is the same in every step

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        """The value at a symbolic point. ``direction`` is the operator that it multiplies."""
        raise NotImplementedError

    def _at_step(self, n: int) -> float | None:
        """The value in step n, if it depends on nothing else."""
        return self._value

    def __add__(self, other: Parameter) -> "Scalar":
        return formula("{0} + {1}", self, other, binding=SUM)

    def __radd__(self, other: Parameter) -> "Scalar":
        return as_scalar(other) + self

    def __sub__(self, other: Parameter) -> "Scalar":
        return formula("{0} - {1}", self, other, binding=SUM)

    def __rsub__(self, other: Parameter) -> "Scalar":
        return as_scalar(other) - self

    def __neg__(self) -> "Scalar":
        return formula("-{0}", self, binding=SUM)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Operator):
            return NotImplemented
        return formula("{0} * {1}", self, other, binding=PRODUCT)

    def __rmul__(self, other: Parameter) -> "Scalar":
        return formula("{0} * {1}", other, self, binding=PRODUCT)

    def __truediv__(self, other: Parameter) -> "Scalar":
        return formula("{0} / {1}", self, other, binding=PRODUCT)

    def __rtruediv__(self, other: Parameter) -> "Scalar":
        return as_scalar(other) / self

    def __pow__(self, other: Parameter) -> "Scalar":
        return formula("{0} ** {1}", self, other, binding=PRODUCT)

    def __abs__(self) -> "Scalar":
        return formula("abs({0})", self)

    def __lt__(self, other: Any) -> bool:
        raise TypeError(
            f"{self!r:.60} has a value only during a run, so it cannot be compared. "
            "Use opsplit.minimum or opsplit.maximum."
        )

    __le__ = __gt__ = __ge__ = __lt__


class Number(Scalar):
    _value: float

    def __init__(self, value: float) -> None:
        self._value = value
        self._binding = SUM if value < 0 else ATOM

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return x.graph.constant(self._value)

    def _text(self) -> str:
        return f"{self._value:g}"


class Schedule(Scalar):
    """A function of n. ``expression`` is its SymPy form, if it has one."""

    def __init__(self, function: Callable[[int], Any], expression: Any = None) -> None:
        self.function, self.expression = function, expression
        self._binding = ATOM if expression is None or expression.is_Atom else SUM

    def _at_step(self, n: int) -> float:
        try:
            value = float(self.function(n))
        except ZeroDivisionError:
            value = math.nan
        except OverflowError:  # perhaps only on the way, as in 1 / exp(n)
            exact = self.expression
            value = math.inf if exact is None else float(exact.subs(counter(), n).evalf())
        if not math.isfinite(value):
            raise ValueError(f"the parameter {self!r} is not finite at n = {n}; n counts from 1.")
        return value

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return evaluate(x.graph, self._at_step, x.graph.counter)

    def _text(self) -> str:
        if self.expression is not None:
            return str(self.expression)
        return f"{getattr(self.function, '__name__', 'f').replace('<lambda>', 'f')}(n)"


class Formula(Scalar):
    """A Python expression of scalars, which may use min, max, abs, sqrt and ``ratio(a, b)``."""

    def __init__(self, template: str, parts: tuple[Scalar, ...], binding: int) -> None:
        self.template, self._binding = template, binding
        self._parts: tuple[Scalar, ...] = parts

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        template = self.template
        if template == "{0} / {1}" and self._parts[1]._at_step(1) is None:
            # What is measured can vanish. Unlike infinity, a huge number times 0 is no move.
            template = "{0} / {1} if {1} else 1e36 * (({0} > 0) - ({0} < 0))"
        elif template == "{0} ** {1}":
            template = "power({0}, {1})"  # which never gives a complex number
        return x.graph.formula(template, *(p._trace(x, direction) for p in self._parts))

    def _at_step(self, n: int) -> float | None:
        values = [part._at_step(n) for part in self._parts]
        if None in values:
            return None
        source = self.template.format(*(f"v[{k}]" for k in range(len(values))))
        return float(eval(source, {"v": values, "sqrt": math.sqrt, "ratio": ratio}))

    def _text(self) -> str:
        binding = SUM if self._binding == ATOM else self._binding + 1
        return self.template.format(*(part._within(binding) for part in self._parts))


class Wrapped(Scalar):
    """A scalar with something added to it. By default it behaves as that scalar does."""

    def __init__(self, scalar: Scalar) -> None:
        self.scalar, self._parts = scalar, (scalar,)
        self._value, self._binding = scalar._value, scalar._binding

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return self.scalar._trace(x, direction)

    def _at_step(self, n: int) -> float | None:
        return self.scalar._at_step(n)

    def _text(self) -> str:
        return self.scalar._text()


class Along(Wrapped):
    """A step policy tied to its direction, so that its value can be used elsewhere too."""

    def __init__(self, scalar: Parameter, direction: Operator) -> None:
        super().__init__(as_scalar(scalar))
        self.direction = direction

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return self.scalar._trace(x, self.direction)


class Checked(Wrapped):
    """A parameter that must lie in a range, at every n.

    ``ends`` says which ends belong to the range: one of "()", "[)", "(]" and "[]". ``printed``
    says whether formulas show the name in place of the value.
    """

    def __init__(
        self,
        name: str,
        value: Parameter,
        low: float = 0,
        high: float = math.inf,
        ends: str = "()",
        printed: bool = True,
    ) -> None:
        super().__init__(as_scalar(value, name))
        self.name, self.low, self.high, self.ends = name, low, high, ends
        self._name = name if printed else self.scalar._name
        self._at_step(1)

    def _check(self, value: float, n: int) -> float:
        at_end = (value == self.low and self.ends[0] == "[") or (
            value == self.high and self.ends[1] == "]"
        )
        if self.low < value < self.high or at_end or math.isnan(value):  # NaN ends as divergence
            return value
        when = "" if self._value is not None else f" at n = {n}"
        raise ValueError(
            f"{self.name} must lie in {self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}, "
            f"but it is {value:g}{when}. Choose another {self.name}."
        )

    def _at_step(self, n: int) -> float | None:
        value = self.scalar._at_step(n)
        return None if value is None else self._check(value, n)

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        node = self.scalar._trace(x, direction)
        if self._value is not None:
            return node
        return evaluate(x.graph, self._check, node, x.graph.counter)


class Provided(Wrapped):
    """A scalar that comes with a condition: ``check(value of subject, n)`` raises if it fails."""

    def __init__(
        self, scalar: Scalar, subject: Scalar, check: Callable[[float, int], None]
    ) -> None:
        super().__init__(scalar)
        self._name, self.subject, self.check = scalar._name, subject, check
        if (first := subject._at_step(1)) is not None:
            check(first, 1)
        if subject._value is None:
            self._value = None

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        node = self.scalar._trace(x, direction)
        if self.subject._value is not None:
            return node
        checked = evaluate(x.graph, self.check, self.subject._trace(x, None), x.graph.counter)
        return x.graph.formula("{1} or {0}", node, checked)


def formula(template: str, *parts: Parameter, binding: int = ATOM) -> Scalar:
    """A formula such as ``"min({0}, {1})"``. One of unnamed numbers is a number."""
    result = Formula(template, tuple(map(as_scalar, parts)), binding)
    if all(part._value is not None for part in result._parts):
        result._value = result._at_step(1)
    if result._value is not None and all(isinstance(part, Number) for part in result._parts):
        return Number(result._value)
    return result


def minimum(a: Parameter, b: Parameter, *others: Parameter) -> Scalar:
    """The least of the parameters, in each step.

    Examples
    --------
    >>> from opsplit import I, norm
    >>> (minimum(1, 2 / norm(I)) * I)([3.0, 4.0])
    array([1.2, 1.6])
    """
    return _extreme("min", a, b, *others)


def maximum(a: Parameter, b: Parameter, *others: Parameter) -> Scalar:
    """The greatest of the parameters, in each step."""
    return _extreme("max", a, b, *others)


def _extreme(name: str, *parts: Parameter) -> Scalar:
    return formula(f"{name}({', '.join(f'{{{k}}}' for k in range(len(parts)))})", *parts)


def as_scalar(value: Any, what: str = "a parameter") -> Scalar:
    """A number, a SymPy expression in n, a function of n or a step policy, as a scalar."""
    if isinstance(value, Scalar):
        return value
    if symbols := getattr(value, "free_symbols", None):
        return _from_sympy(value, symbols, what)
    single = isinstance(value, np.ndarray) and value.ndim == 0
    if single or isinstance(value, numbers.Number) or hasattr(value, "free_symbols"):
        return Number(as_number(value, what))
    if isinstance(value, type):
        raise TypeError(f"{what} is the class {value.__name__}. Write {value.__name__}().")
    if callable(value) and not isinstance(value, Operator):
        return Schedule(value)
    hint = " Operators are composed with @." if isinstance(value, Operator) else ""
    raise TypeError(
        f"{what} must be a number, a SymPy expression in n, a function of n or a step policy, "
        f"not {type(value).__name__}.{hint}"
    )


def _from_sympy(expression: Any, symbols: set[Any], what: str) -> Schedule:
    import sympy

    if {str(symbol) for symbol in symbols} != {"n"}:
        raise ValueError(
            f"{what} may depend on n alone, but it is {expression}. Substitute values."
        )
    expression = expression.subs(dict.fromkeys(symbols, counter()))
    return Schedule(sympy.lambdify(counter(), expression, ["math", "mpmath", "sympy"]), expression)
