"""The base class of sets, and the projections onto them."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array, as_number, retyped
from .._errors import ShapeError, SpaceError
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
    # True if the set itself, not only the nearest point, depends on the norm of the space.
    _uses_norm = False

    @abstractmethod
    def project(self, x: Array, space: Space) -> Array:
        """A point of the set that is nearest to ``x`` in the Hilbert space ``space``."""

    def support(self, y: Array, space: Space) -> float:
        """The supremum of ``space.inner(y, x)`` over the set."""
        raise NotImplementedError(f"{self!r} has no support function.")

    def on(self, indices: Any) -> "Set":
        """The set of x whose entries at ``indices`` lie in this set. The others are free.

        ``indices`` is a boolean mask of the points' shape, or any other NumPy index that names no
        entry twice. The set sees ``x[indices]``.

        Examples
        --------
        >>> from opsplit import sets
        >>> project(sets.Ball(0, 5).on([0, 2]))([6, 7, 8])
        array([3., 7., 4.])
        """
        from ._restriction import Restricted

        return Restricted(self, indices)

    def composed(self, frame: Any) -> "Set":
        """``self @ frame`` as one set with a projection, for a map with A A* = nu I.

        Orthogonal transforms, and selections of their rows, are such maps.
        """
        from ._frame import Framed

        return Framed(self, frame)

    def _moved(self, factor: float, shift: Array) -> "Set":
        from ._calculus import Moved

        return Moved(self, factor, shift)

    def __mul__(self, factor: float) -> "Set":
        if isinstance(factor, Problem | Operator):
            raise TypeError(
                "a set's factor is a number. Use C @ A for a map, Product for two sets."
            )
        number = as_number(factor, "a set's factor")
        if number == 0:
            raise ValueError("a set's factor is 0, which leaves one point. Use Point(0) for that.")
        return self._moved(number, np.zeros(()))

    __rmul__ = __mul__

    def __neg__(self) -> "Set":
        return -1 * self

    def __add__(self, shift: ArrayLike) -> "Set":
        return self._moved(1.0, _as_shift(shift))

    __radd__ = __add__

    def __sub__(self, shift: ArrayLike) -> "Set":
        return self._moved(1.0, np.asarray(-_as_shift(shift)))

    def __rsub__(self, shift: ArrayLike) -> "Set":
        return self._moved(-1.0, _as_shift(shift))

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

    def _bounds(self, space: Space | None = None) -> tuple[Array, Array] | None:
        """The lower and upper bounds, if the set is a box. Some sets need ``space`` to say."""
        return None

    def _admit(self, shape: tuple[int, ...]) -> None:
        """Raise a ShapeError if the set has no points of this shape."""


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


def _as_shift(shift: Any) -> Array:
    if isinstance(shift, Problem):
        raise TypeError("a set is shifted by a point, not by a set. Use & for an intersection.")
    return as_array(shift, "a set's shift")


def checked_axis(axis: Any, owner: Set, shape: tuple[int, ...] | None = None) -> int:
    """``axis`` as an integer, and as an axis of ``shape`` if that is given."""
    if not isinstance(axis, int | np.integer):
        raise TypeError(f"the axis of {owner!r} must be a whole number, not {axis!r:.40}.")
    if shape is not None and not -len(shape) <= axis < len(shape):
        raise ShapeError(
            f"{owner!r} has axis={axis}, but gets shape {shape}. Mend the axis, or give the set "
            "its shape with space=."
        )
    return int(axis)


def require_equal_weights(owner: Set, space: Space) -> None:
    """For a set whose formula holds only if every entry counts the same."""
    if space.weights is not None and np.ptp(space.weights) > 1e-12 * space.weights.max():
        raise SpaceError(
            f"{owner!r} has no exact projection in {space!r}, whose weights differ. "
            "Use a space with equal weights."
        )


def volume(space: Space) -> float:
    """The sum of the weights."""
    return space.size if space.weights is None else float(space.weights.sum())


def widened(x: Array) -> Array:
    """``x`` in double precision. It may be ``x`` itself."""
    return x.astype(retyped(float, x.dtype.kind == "c"), copy=False)


def negligible(part: Any, whole: float, dtype: np.dtype[Any]) -> Any:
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
