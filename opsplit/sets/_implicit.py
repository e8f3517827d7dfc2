"""Sets that are known only as the fixed points of an operator."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

from .._arrays import Array
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.classes import Proximal
from .._operators.leaves import operator
from .._operators.resolvent import Entry, Resolvent
from ..functions._function import Function, bregman_prox, prox
from ..functions._objective import Objective
from ..maps._convert import linear_map
from ..spaces import Space
from ..spaces._inference import unify
from ._problem import Problem
from ._set import Set


class Implicit(Set):
    """A set without a projection. Its distance is the length of the residual at lam = 1."""

    _projectable = False

    def __init__(self, source: Any, space: Space | None) -> None:
        super().__init__(space)
        own = getattr(source, "space", None)
        if isinstance(source, Operator):
            own = unify(source.domain, source.codomain, "the operator's domain", "its codomain")
        self._data = getattr(source, "_data", f"the space of {source!r:.60}")
        self.space = unify(self.space, own, "space=", self._data)
        self.convex = getattr(source, "convex", True)
        self._has_complex_data = getattr(source, "_has_complex_data", False)

    @abstractmethod
    def _resolvent(self, lam: Any = 1.0, bregman: bool = False) -> Operator: ...

    def project(self, x: Array, space: Space) -> Array:
        raise TypeError(f"{self!r} has no projection in closed form. Use solve(nearest_to=...).")

    def _project_in_banach(self, x: Array, space: Space, bregman: bool) -> Array:
        return self.project(x, space)

    @cached_property
    def _unit_resolvent(self) -> Operator:
        return self._resolvent()

    def _distance(self, x: Array, space: Space) -> float:
        return space.norm(x - self._unit_resolvent._in(space)(x).reshape(x.shape))


class Argmin(Implicit):
    """The minimisers of ``function``."""

    def __init__(self, function: Any, space: Space | None = None) -> None:
        self.function = function
        super().__init__(function, space)

    def _resolvent(self, lam: Any = 1.0, bregman: bool = False) -> Operator:
        return (bregman_prox if bregman else prox)(self.function, lam)

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        return self.function._trace_prox(x, lam, bregman)

    def __repr__(self) -> str:
        return f"argmin({self.function!r})"


class Zeros(Implicit):
    """The points at which the monotone ``operator`` has 0 among its values."""

    def __init__(self, M: Any, space: Space | None = None) -> None:
        from ..monotone._monotone import as_monotone

        self.operator = as_monotone(M)
        super().__init__(self.operator, space)

    def _resolvent(self, lam: Any = 1.0, bregman: bool = False) -> Operator:
        from ..monotone import bregman_resolvent, resolvent

        return (bregman_resolvent if bregman else resolvent)(self.operator, lam)

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        return self.operator._trace_prox(x, lam, bregman)

    def __repr__(self) -> str:
        return f"zeros({self.operator!r})"


class FixedPoints(Implicit):
    """The points that ``operator`` leaves where they are."""

    def __init__(self, T: Operator, space: Space | None = None) -> None:
        self.operator = T
        super().__init__(T, space)
        self.convex = all(part._convex for part in T._walk() if isinstance(part, Resolvent))

    def _resolvent(self, lam: Any = 1.0, bregman: bool = False) -> Operator:
        return self.operator

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        return self.operator._at(x)

    def __repr__(self) -> str:
        return f"fixed_points({self.operator!r})"


def argmin(f: Any, *, space: Space | None = None) -> Set:
    """The set of minimisers of a function, or of the function behind a ``Proximal``.

    Methods reach it through the prox. If f is not convex, they find fixed points of the prox,
    which may be only stationary points of f.

    Examples
    --------
    >>> from opsplit import functions
    >>> argmin(functions.L1([1, 0])).contains([0, 7])
    True
    """
    if isinstance(f, Resolvent) and f.lam is not None:
        f = f.entry
    if not isinstance(f, Function | Proximal) or not hasattr(f, "_trace_prox"):
        hint = (
            "Write argmin(f) @ A for the x whose image minimises f, or minimise a sum with "
            "solve(minimize=...)."
            if isinstance(f, Objective)
            else "Take one from opsplit.functions, or subclass Function or Proximal."
        )
        raise TypeError(f"argmin needs one function with a prox, not {f!r:.60}. {hint}")
    return Argmin(f, space)


def zeros(M: Any, *, space: Space | None = None) -> Set:
    """The set of zeros of a maximal monotone operator.

    ``M`` is an object of :mod:`opsplit.monotone`, or a continuous monotone operator given as an
    expression, a function or a matrix. Methods reach the set through the resolvent.

    Examples
    --------
    >>> zeros([[1, -1], [-1, 1]]).contains([2, 2])
    True
    """
    return Zeros(M, space)


def fixed_points(T: Any, *, space: Space | None = None) -> Set:
    """The set of x with Tx = x, for an operator, a function or a matrix.

    The set is taken to be convex, as it is for every class of maps that a method accepts, unless
    T is built from a nonconvex set or function. ``operator`` declares the constants of a function.

    Examples
    --------
    >>> fixed_points(lambda x: x[::-1]).contains([1, 2, 1])
    True
    """
    if isinstance(T, Problem | Objective | Entry):
        raise TypeError(
            f"fixed_points needs an operator, not {T!r:.60}. Use project(C) for a set, prox(f) "
            "for a function and monotone.resolvent(M) for a monotone operator."
        )
    if not isinstance(T, Operator):
        T = operator(T) if callable(T) and not hasattr(T, "matvec") else linear_map(T)
    return FixedPoints(T, space)
