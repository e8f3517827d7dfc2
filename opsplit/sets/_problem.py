"""Problems: intersections of preimages of sets."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array, nonnegative
from .._errors import ShapeError
from .._operators.base import Operator
from .._operators.combinations import product
from .._operators.expression import ATOM
from .._operators.linear import I, LinearMap
from ..maps._convert import linear_map
from ..spaces import Space
from ..spaces._inference import holding, unify

if TYPE_CHECKING:
    from ._set import Set


@dataclass(frozen=True, eq=False)
class Term:
    """The condition that ``map`` takes x into ``set``. An input term has the map I."""

    name: str
    set: "Set"
    map: LinearMap = I
    _is_named: bool = False

    def __str__(self) -> str:
        return f"term {self.name!r}"

    @property
    def is_input(self) -> bool:
        return self.map is I

    @property
    def _domain(self) -> Space | None:
        return self.set.space if self.map._keeps_space and not self.map.domain else self.map.domain

    @property
    def _what(self) -> str:
        """What fixes the space of x in this term, in words."""
        by_map = self.map.domain is not None
        return f"{self}: {'the domain of its map' if by_map else self.set._data}"

    def _require_shape(self, given: Space | None) -> None:
        """Refuse a map in front of this term that returns points of another shape."""
        own = self._domain
        if own is None or given is None or own.shape == given.shape:
            return
        if own.size != given.size or "shape" not in own._open | given._open:
            source = "its map" if self.is_input else "the map after it"
            raise ShapeError(
                f"{self._what} has shape {own.shape}, but {source} returns {given.shape}. "
                "Reshape the data, or give the map the right codomain."
            )

    def _admit(self, space: Space | None) -> None:
        """Let the set refuse the shape that it will get, once nothing can change that."""
        given = self.map.codomain or (space if space and "shape" not in space._open else None)
        if given is not None:
            try:
                self.set._admit(unify(self.set.space, given, self.set._data, "its argument").shape)
            except ShapeError as error:
                raise ShapeError(f"{self}: {error}") from None

    def _residual(self, lam: Any = 1.0) -> Operator:
        """x -> Ax - P(Ax), where P is the metric projection, prox or resolvent."""
        return (I - self.set._resolvent(lam)) @ self.map

    def _target(self, space: Space) -> Space:
        """The space in which the set meets Ax, for x in ``space``."""
        own = self.map.codomain or space
        target = unify(self.set.space, own, f"{self}: {self.set._data}", "what it is applied to")
        return target._typed(space.dtype, target._is_complex or space._is_complex)


class Problem:
    """The set of points that satisfy every term. Build one with ``&`` and ``@``.

    Attributes
    ----------
    terms
        In order, each with a ``name``, a ``set`` and a ``map``.
    space
        The space of x, or None if nothing in the problem fixes it.
    """

    __array_ufunc__ = None
    space: Space | None = None

    def __init__(self, terms: Iterable[Term]) -> None:
        self._terms = _distinctly_named(tuple(terms))
        declared = (term._domain for term in self._terms)
        home = next((space for space in declared if space and not space._open), None)
        self._terms = tuple(replace(term, map=adopting(term.map, home)) for term in self._terms)
        for term in self._terms:
            self.space = unify(term._domain, self.space, term._what, "x in the terms before it")
        for term in self._terms:
            term._admit(self.space)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self._terms

    def __and__(self, other: "Problem") -> "Problem":
        return Problem(self.terms + as_problem(other, "each side of &").terms)

    def __bool__(self) -> bool:
        raise TypeError("sets and problems are joined with &, not with `and`.")

    def __matmul__(self, A: Any) -> "Problem":
        if isinstance(A, Problem):
            raise TypeError("`@` takes a linear map on its right, not a set. Join sets with &.")
        inner = linear_map(A)
        for term in self.terms:
            term._require_shape(inner.codomain)
        if self.space is not None and not self.space._open and is_plain(inner.codomain):
            inner = linear_map(inner, codomain=self.space)
        for term in self.terms:
            unify(term._domain, inner.codomain, term._what, "what its map returns")
        terms = [replace(t, map=product([t.map, inner])) for t in self.terms]  # type: ignore[arg-type]
        return Problem(terms)

    def __rmatmul__(self, A: Any) -> "Problem":
        raise TypeError("the set stands on the left of its map: Q @ A is {x : Ax in Q}.")

    def named(self, name: str) -> "Problem":
        """The same problem, with its term called ``name`` in results and errors.

        Several terms get ``name`` as a prefix.
        """
        if not isinstance(name, str) or not name:
            raise TypeError(f"a term's name must be a string with something in it, not {name!r}.")
        names = [name] if len(self.terms) == 1 else [f"{name}.{t.name}" for t in self.terms]
        pairs = zip(self.terms, names, strict=True)
        return Problem(replace(term, name=new, _is_named=True) for term, new in pairs)

    def on(self, indices: Any) -> "Problem":
        """Only a set can be restricted to some entries."""
        raise TypeError("on() restricts one set. Call it before named, & and @: C.on(rows) @ A.")

    def violations(self, x: ArrayLike) -> dict[str, float]:
        """For each term, the distance from its map's value at ``x`` to its set."""
        return {term.name: term.set._distance(*image) for term, image in self._images(x)}

    def contains(self, x: ArrayLike, tol: float | None = None) -> bool:
        """Whether each term's distance is within ``tol`` of the size of the point and the data.

        The default allows for rounding at the precision of ``x``.
        """
        point, home = self._held(x)
        default = 1e-9 if home.dtype.char in "dD" else 1e-5
        slack = default if tol is None else nonnegative(tol, "tol")
        for term, (image, space) in self._images(point):
            distance = term.set._distance(image, space)
            if distance == 0:
                continue
            excess = distance - slack * (space.norm(image) + term.set._scale(space))
            if not excess <= 0 and (term.is_input or not excess <= _rounding(term, point, space)):
                return False
        return True

    __contains__ = contains

    def _held(self, x: ArrayLike) -> tuple[Array, Space]:
        point = as_array(x, "the point")
        space = holding(point, self.space, "the point", "the problem's x")
        return point.astype(space.dtype, copy=False).reshape(space.shape), space

    def _images(self, x: ArrayLike) -> Iterable[tuple[Term, tuple[Array, Space]]]:
        (point, space), known = self._held(x), {}
        for term in self.terms:
            if term.map not in known:
                known[term.map] = point if term.is_input else term.map(point)
            target = term._target(space)
            image = known[term.map].astype(target.dtype, copy=False)
            yield term, (image.reshape(target.shape), target)

    def __repr__(self) -> str:
        return " & ".join(
            repr(term.set) if term.is_input else f"({term.set!r} @ {term.map._within(ATOM)})"
            for term in self.terms
        )


def _rounding(term: Term, x: Array, target: Space) -> float:
    """About how far rounding moves Ax, which matters where its sums cancel, as in Ax = 0."""
    noise = np.random.default_rng(0).standard_normal(x.shape)
    return float(
        100 * np.finfo(x.dtype).eps * target.norm(term.map(noise * x).reshape(target.shape))
    )


def is_plain(space: Space | None) -> bool:
    """Whether a side of a map has a default space, which gives way to one that is declared."""
    return (
        space is not None and "field" in space._open and space.weights is None and space.is_hilbert
    )


def adopting(A: LinearMap, home: Space | None) -> LinearMap:
    """A with the domain ``home``, if it has none of its own that says otherwise."""
    if home is None or A.domain is None or not is_plain(A.domain):
        return A
    if A.domain._geometry == home._geometry and A.domain._is_complex == home._is_complex:
        return A
    fits = A.domain.shape == home.shape or (
        "shape" in A.domain._open and A.domain.size == home.size
    )
    return linear_map(A, domain=home) if fits else A


def _distinctly_named(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    given = Counter(term.name for term in terms if term._is_named)
    for name, count in given.items():
        if count > 1:
            raise ValueError(f"{count} terms are named {name!r}. Give each a name of its own.")
    taken, result = set(given), []
    counts: Counter[str] = Counter()
    for term in terms:
        name = term.name
        if not term._is_named:
            name = stem = term.set._noun
            while name in taken:
                counts[stem] += 1
                name = f"{stem} {counts[stem] + 1}"
            taken.add(name)
        result.append(term if name == term.name else replace(term, name=name))
    return tuple(result)


def as_problem(value: Any, what: str = "the problem") -> Problem:
    if isinstance(value, Problem):
        return value
    raise TypeError(
        f"{what} must be a set, or sets joined by & and @, not {type(value).__name__}. "
        "argmin(f), zeros(M) and fixed_points(T) make sets of functions and operators."
    )
