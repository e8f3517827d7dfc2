"""The base class of sets, and the projections onto them."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._arrays import Array, retyped
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.leaves import Foreign
from .._operators.properties import UNKNOWN, Properties
from .._operators.resolvent import Entry, Resolvent
from ..spaces import Space
from ._problem import Problem, Term


class Set(Entry, Problem, ABC):
    """A closed set. Subclass it with ``project``; set ``convex = False`` if it is not convex.

    Examples
    --------
    >>> class Constant(Set):
    ...     def project(self, x, space):
    ...         ones = np.ones_like(x)
    ...         return space.inner(ones, x) / space.inner(ones, ones) * ones
    >>> project(Constant())([1, 3])
    array([2., 2.])
    """

    # False for a set that is known only as the fixed points of its resolvent.
    _projectable = True
    # True for a set of real points: a complex point's imaginary part counts as distance.
    _real = False
    # True if ``project`` only projects onto a larger set, chosen anew for each point.
    _relaxed = False

    @abstractmethod
    def project(self, x: Array, space: Space) -> Array:
        """A point of the set that is nearest to ``x`` in the Hilbert space ``space``."""

    def support(self, y: Array, space: Space) -> float:
        """The supremum of ``space.inner(y, x)`` over the set."""
        raise NotImplementedError(f"{self!r} has no support function.")

    @property
    def terms(self) -> tuple[Term, ...]:
        return (Term(self._noun, self),)

    def _resolvent(self, lam: Any = 1.0, bregman: bool = False) -> Operator:
        """The operator whose fixed points are this set. Only a prox or a resolvent uses ``lam``."""
        return (Relaxed if self._relaxed else Resolvent)(self, None, bregman)

    def _trace_prox(self, x: Vector, lam: Node, bregman: bool) -> Vector:
        if not x.space.is_hilbert:
            return x.call(self._project_in_banach, x.space, bregman)
        return self._trace_projection(x)

    def _trace_projection(self, x: Vector) -> Vector:
        """The Hilbert projection. A set whose formula can be fused overrides this."""
        return x.call(self.project if self._is_ours else Foreign(self.project, repr(self)), x.space)

    def _project_in_banach(self, x: Array, space: Space, bregman: bool) -> Array:
        from ._banach import project_in_banach

        return project_in_banach(self, x, space, bregman)

    def _nearest(self, x: Array, space: Space) -> Array:
        """The metric projection, in any space."""
        if not space.is_hilbert:
            return self._project_in_banach(x, space, False)
        return (self.project if self._is_ours else Foreign(self.project, repr(self)))(x, space)

    def _distance(self, x: Array, space: Space) -> float:
        return space.norm(x - self._nearest(x, space))

    def _scale(self, space: Space) -> float:
        """The size of the set's data, below which rounding hides a distance."""
        return self._distance(np.zeros(space.shape, space.dtype), space)

    def _bounds(self) -> tuple[Array, Array] | None:
        """The lower and upper bounds, if the set is a box."""
        return None


class RealSet(Set):
    """A set of real points, whose projection is computed in double precision."""

    _real = True

    @abstractmethod
    def _project_real(self, x: Array, space: Space) -> Array:
        """The projection of an array of doubles, which is a copy and may be overwritten."""

    def project(self, x: Array, space: Space) -> Array:
        return self._project_real(x.real.astype(float), space).astype(x.dtype, copy=False)


class Relaxed(Resolvent):
    """A subgradient projection. It has the set's fixed points, but need not even be continuous."""

    def __init__(self, entry: Set, lam: None, bregman: bool) -> None:
        super().__init__(entry, lam, bregman)
        self._is_prox = self._is_bregman_projection = False

    def _infer(self) -> Properties:
        return UNKNOWN


def widened(x: Array) -> Array:
    """``x`` in double precision. It may be ``x`` itself."""
    return x.astype(retyped(float, x.dtype.kind == "c"), copy=False)


def negligible(part: float, whole: float, dtype: np.dtype[Any]) -> bool:
    """Whether rounding explains ``part``. Unbounded sets ask this of a direction's stray part."""
    return part <= (1e-9 if dtype.char in "dD" else 1e-4) * whole


def _projection(C: Any, bregman: bool) -> Operator:
    if not isinstance(C, Problem):
        raise TypeError(f"only a set has a projection, not a {type(C).__name__}. Try prox(f).")
    term, *others = C.terms
    if others or not term.is_input or not (term.set._projectable or term.set._relaxed):
        raise TypeError(f"{C!r} has no projection in closed form.")
    return term.set._resolvent(bregman=bregman)


def project(C: Problem) -> Operator:
    """The metric projection onto one set. For a ``LevelSet`` it is the relaxed projection."""
    return _projection(C, bregman=False)


def bregman_project(C: Problem) -> Operator:
    """The Bregman projection onto one set."""
    return _projection(C, bregman=True)
