"""Objectives: sums of functions, each composed with a map."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NoReturn

from numpy.typing import ArrayLike

from .._arrays import as_array, positive
from .._operators.base import Operator
from .._operators.combinations import product
from .._operators.expression import ATOM
from .._operators.linear import I, LinearMap
from ..maps._convert import linear_map
from ..sets._problem import adopting, is_plain
from ..spaces import Space
from ..spaces._inference import holding, unify

if TYPE_CHECKING:
    from ._function import Function


class Objective:
    """x -> the sum of f(Ax) over (f, A) pairs. Build one with ``+``, ``*`` and ``@``."""

    __array_ufunc__ = None
    space: Space | None = None

    def __init__(self, summands: Iterable[tuple["Function", LinearMap]]) -> None:
        pairs = tuple(summands)
        declared = (A.domain or f.space for f, A in pairs)
        home = next((space for space in declared if space and not space._open), None)
        self._given = tuple((f, adopting(A, home)) for f, A in pairs)
        for f, A in self._given:
            unify(f.space, A.codomain, f._data, "what its map returns")
            own = A.domain or f.space
            self.space = unify(own, self.space, f"x in {f!r}", "x in the functions before it")

    @property
    def _summands(self) -> tuple[tuple["Function", LinearMap], ...]:
        return self._given

    @property
    def gradient(self) -> Operator:
        """The sum of the A* grad f(Ax), if every f is smooth. Its constants are inferred."""
        first, *others = (product([A.H, f.gradient, A]) for f, A in self._summands)
        return sum(others, first)

    def __call__(self, x: ArrayLike) -> float:
        """The value at ``x``."""
        point = as_array(x, "the point")
        return self._value(point, holding(point, self.space, "the point", "the function's x"))

    def _value(self, x: Any, space: Space) -> float:
        total = 0.0
        for f, A in self._summands:
            target = unify(f.space, A.codomain or space, f._data, "what it is applied to")
            target = target._typed(x.dtype, target._is_complex or x.dtype.kind == "c")
            image = (x if A is I else A(x)).astype(target.dtype).reshape(target.shape)
            total += float(f.value(image, target))
        return total

    def __add__(self, other: "Objective") -> "Objective":
        if not isinstance(other, Objective):
            raise TypeError(
                f"only a function can be added to a function, not {type(other).__name__}. "
                "functions.Indicator(C) makes one of a set."
            )
        return Objective(self._summands + other._summands)

    def __neg__(self, other: Any = None) -> NoReturn:
        raise TypeError(
            "a function cannot be negated or subtracted, for the result need not be convex. "
            "To maximise <c, x>, minimise Linear(-c)."
        )

    __sub__ = __neg__

    def __radd__(self, other: Any) -> "Objective":
        return self if isinstance(other, int) and other == 0 else self + other

    def __mul__(self, factor: float) -> "Objective":
        return Objective((f * factor, A) for f, A in self._summands)

    def __rmul__(self, factor: float) -> "Objective":
        return self * factor

    def __truediv__(self, divisor: float) -> "Objective":
        return self * (1 / positive(divisor, "a function's divisor"))

    def __matmul__(self, A: Any) -> "Objective":
        inner = linear_map(A)
        if self.space is not None and not self.space._open and is_plain(inner.codomain):
            inner = linear_map(inner, codomain=self.space)
        return Objective((f, product([outer, inner])) for f, outer in self._summands)  # type: ignore[misc]

    def __repr__(self) -> str:
        return " + ".join(
            repr(f) if A is I else f"{f!r} @ {A._within(ATOM)}" for f, A in self._summands
        )
