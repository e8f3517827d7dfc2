"""The base class of functions, and their proximal maps."""

import functools
import math
from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import Array, positive
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.leaves import Foreign
from .._operators.linear import I, LinearMap
from .._operators.resolvent import Entry, Resolvent
from .._operators.scalars import Checked, Parameter
from ..spaces import Space
from ..spaces._inference import of_data, unify
from ._objective import Objective


class Function(Entry, Objective, ABC):
    """A lower semicontinuous function. Subclass it with ``value`` and ``prox``.

    Set ``convex = False`` if it is not convex. ``f(x)`` is the value.

    Attributes
    ----------
    weak_convexity
        An r for which f + r |x|^2 / 2 is convex: 0 for a convex f, infinite if none is known.
    """

    # True for a sum over the entries, each term a function of its own entry alone.
    _separable = False
    # True for a function that refuses complex points.
    _real = False
    # True if the function changes with the space's norm, and not only with its pairing.
    _uses_norm = False

    @abstractmethod
    def value(self, x: Array, space: Space) -> float:
        """The value at a point of ``space``, which may be infinite."""

    @abstractmethod
    def prox(self, x: Array, lam: float, space: Space) -> Array:
        """A w that minimises f(w) + |w - x|^2 / (2 lam) in the Hilbert space ``space``."""

    @functools.cached_property
    def weak_convexity(self) -> float:
        return 0.0 if self.convex else math.inf

    @property
    def gradient(self) -> Operator:
        """The gradient in the space's pairing. A smooth subclass overrides this."""
        raise TypeError(
            f"{self!r} has no Lipschitz gradient. Use its prox, or smooth it with .envelope(lam)."
        )

    def translated(self, shift: ArrayLike) -> "Function":
        """x -> f(x - shift)."""
        from ._calculus import Translated

        return Translated(self, shift)

    def tilted(self, slope: ArrayLike) -> "Function":
        """x -> f(x) + <slope, x>."""
        from ._calculus import Tilted

        return Tilted(self, slope)

    def plus_quadratic(self, weight: float = 1, center: ArrayLike = 0) -> "Function":
        """x -> f(x) + SquaredNorm(weight, center)(x). Convex if weight >= weak_convexity."""
        from ._calculus import PlusQuadratic

        return PlusQuadratic(self, weight, center)

    def conjugate(self) -> "Function":
        """y -> the supremum of <y, x> - f(x), for a convex f."""
        from ._calculus import Conjugate

        return Conjugate(self)

    def envelope(self, lam: float = 1) -> "Function":
        """Moreau's envelope: x -> the least f(w) + |w - x|^2 / (2 lam). Smooth, if f is convex."""
        from ._calculus import Envelope

        return Envelope(self, lam)

    def composed(self, A: Any) -> "Function":
        """x -> f(Ax) for a tight frame, A A* = nu I. Unlike ``f @ A``, it has a prox."""
        from ._tight import Composed

        return Composed(self, A)

    def on(self, indices: Any) -> "Function":
        """x -> f(x[indices]), for a mask or any other NumPy index that names no entry twice."""
        from ._parts import Restricted

        return Restricted(self, indices)

    @property
    def _as_operand(self) -> str:
        return repr(self)

    def _split(self) -> tuple["Function", LinearMap]:
        """A g with a cheap prox and a map A, such that this function is g(Ax)."""
        return self, I

    def _conjugate_value(self, y: Array, space: Space) -> float:
        """The supremum of <y, x> - f(x)."""
        raise TypeError(f"the conjugate of {self!r} has a prox, but no value in closed form.")

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        """Moreau's identity. It cancels far from the conjugate's domain, so some override it."""
        return x - lam * self._guarded_prox(x / lam, 1 / lam, space)

    def _guarded_prox(self, x: Array, lam: float, space: Space) -> Array:
        """``prox``, safe from a subclass that writes into its input or returns the wrong thing."""
        if self._is_ours:
            return self.prox(x, lam, space)
        return Foreign(self.prox, repr(self))(x, lam, space).astype(x.dtype, copy=False)

    @property
    def _summands(self) -> tuple[tuple["Function", LinearMap], ...]:
        return ((self, I),)

    def __mul__(self, factor: float) -> "Function":
        return Multiple(positive(factor, "a function's multiplier"), self)

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        if not x.space.is_hilbert:
            return x.call(self._prox_in_banach, lam, x.space, bregman)
        return self._trace_hilbert_prox(x, lam)

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        """A function whose formula can be fused overrides this."""
        return x.call(self.prox if self._is_ours else Foreign(self.prox, repr(self)), lam, x.space)

    def _prox_in_banach(self, x: Array, lam: float, space: Space, bregman: bool) -> Array:
        from ._banach import prox_in_banach

        return prox_in_banach(self, x, lam, space, bregman)


class Built(Function):
    """A function made from one other and some arrays. It starts with that one's traits."""

    def __init__(self, function: Function, **data: Array) -> None:
        self.function = function
        self.space, self._data = function.space, function._data
        for name, array in data.items():
            if array.ndim:
                self.space = unify(of_data(array), self.space, f"the {name}", self._data)
                self._data = f"the {name}"
        is_complex = any(array.dtype.kind == "c" for array in data.values())
        self._has_complex_data = function._has_complex_data or is_complex
        self.convex, self.weak_convexity = function.convex, function.weak_convexity
        self._separable, self._real = function._separable, function._real
        self._uses_norm = function._uses_norm


class Multiple(Built):
    """c f, for c > 0."""

    def __init__(self, factor: float, function: Function) -> None:
        super().__init__(function)
        self.factor, self.weak_convexity = factor, factor * function.weak_convexity

    def value(self, x: Array, space: Space) -> float:
        return self.factor * self.function.value(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return self.function._guarded_prox(x, self.factor * lam, space)

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        return self.function._trace_prox(x, x.graph.formula("{0} * {1}", self.factor, lam), bregman)

    def _prox_in_banach(self, x: Array, lam: float, space: Space, bregman: bool) -> Array:
        return self.function._prox_in_banach(x, self.factor * lam, space, bregman)

    @property
    def gradient(self) -> Operator:
        return self.factor * self.function.gradient

    def _split(self) -> tuple[Function, LinearMap]:
        g, A = self.function._split()
        return (self, I) if A is I else (g * self.factor, A)

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.factor * self.function._conjugate_value(y / self.factor, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        c = self.factor
        return c * self.function._conjugate_prox(x / c, lam / c, space)

    @property
    def _as_operand(self) -> str:
        return f"({self!r})"

    def __repr__(self) -> str:
        return f"{self.factor:g} {self.function!r}"


def _proximal(f: Any, lam: Parameter, bregman: bool) -> Operator:
    if not hasattr(f, "_trace_prox") or not getattr(f, "_projectable", True):
        raise TypeError(
            f"{f!r:.80} has no prox in closed form. Pass one function of the catalogue or a "
            "subclass of Function, or give the whole sum to solve(minimize=...)."
        )
    return Resolvent(f, Checked("lam", lam, printed=False), bregman)


def prox(f: Function, lam: Parameter = 1) -> Operator:
    """The metric prox: x -> the w that minimises f(w) + |w - x|^p / (p lam).

    Examples
    --------
    >>> from opsplit import functions
    >>> prox(functions.L1(), 2)([3, -5])
    array([ 1., -3.])
    """
    return _proximal(f, lam, bregman=False)


def bregman_prox(f: Function, lam: Parameter = 1) -> Operator:
    """The Bregman prox: x -> the w that minimises f(w) + D(x, w) / lam."""
    return _proximal(f, lam, bregman=True)
