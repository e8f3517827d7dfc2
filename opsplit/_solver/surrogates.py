"""Sets and functions that stand in for those which have no Hilbert projection or prox."""

import math

from .._arrays import Array
from .._graph import Node, Vector
from .._operators.norms import random_point
from ..functions import Function
from ..functions._banach import pairing_prox
from ..sets import Set
from ..sets._banach import pairing_projection
from ..spaces import Space
from ..spaces._powers import duality_resolvent, is_entrywise

_AT_REST = 1e-7


class Minimisers(Set):
    """The minimisers of a convex function, whose projection is the limit of its prox.

    ``drift`` is how much that limit is in doubt, relative to the move.
    """

    def __init__(self, function: Function, lam: float, repeats: int, drift: float = 0.0) -> None:
        self.function, self.lam, self.repeats, self.drift = function, lam, repeats, drift

    def project(self, x: Array, space: Space) -> Array:
        for _ in range(self.repeats):
            x = self.function._guarded_prox(x, self.lam, space)
        return x

    @property
    def is_exact(self) -> bool:
        return self.drift <= _AT_REST

    @property
    def is_empty(self) -> bool:
        return self.drift > 1e-3

    @staticmethod
    def of(function: Function, space: Space) -> "Minimisers":
        """Where rounding spoils a large lam, several steps with a smaller one get nearer."""
        once = _settled(function, space, 1)
        return once if once.drift < 1e-12 or once.is_empty else _settled(function, space, 3)


def _settled(function: Function, space: Space, repeats: int) -> Minimisers:
    """Raise lam until the prox of a probe has moved and come to rest."""
    for size in (1.0, 1e15):  # a small probe may be a minimiser itself
        probe = size * random_point(space)
        start = before = function._guarded_prox(probe, 1e-40, space)
        best = Minimisers(function, 1.0, repeats, math.inf)
        for lam in (10.0**power for power in range(-30, 61, 2)):
            point = Minimisers(function, lam, repeats).project(probe, space)
            moved, change = space.norm(point - start), space.norm(point - before)
            if moved > 1e-9 * space.norm(probe) and change <= best.drift * moved:
                best = Minimisers(function, lam, repeats, max(change / moved, 1e-14))
            elif best.is_exact:  # rounding has taken over
                break
            before = point
        if best.drift < math.inf:
            return best
    return Minimisers(function, 1.0, 1)  # the function is constant on its domain


class HalfSquare(Function):
    """|x - u|^2 / 2."""

    _separable = True

    def __init__(self, u: Array) -> None:
        self.u = u

    def value(self, x: Array, space: Space) -> float:
        return space.bregman(self.u, x)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return (x + lam * self.u) / (1 + lam)

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        share = x.graph.formula("1 / (1 + {0})", lam)
        rest = x.graph.formula("{0} * {1}", lam, share)
        return x.pointwise("{1} * {0} + {2} * {3}", share, rest, x.data(self.u))


class BregmanDistance(Function):
    """D(u, x) of a Banach space, as a function on the Hilbert space with the same weights."""

    def __init__(self, u: Array, home: Space) -> None:
        self.u, self.home, self.pull = u, home, home.duality_map(u)
        self._separable = is_entrywise(home)

    def value(self, x: Array, space: Space) -> float:
        return self.home.bregman(self.u, x)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return duality_resolvent(x + lam * self.pull, lam, self.home)


class FlatFunction(Function):
    """A function on a Banach space, with its prox in the Hilbert space of the same weights."""

    def __init__(self, original: Function, home: Space) -> None:
        self.original, self.home, self.backward = original, home, pairing_prox(original, home)
        self.convex, self.weak_convexity = original.convex, original.weak_convexity
        self._separable = original._separable

    def value(self, x: Array, space: Space) -> float:
        return self.original.value(x, self.home)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return self.backward(x, lam)


class FlatSet(Set):
    """A set of a Banach space, with its projection in the Hilbert space of the same weights."""

    def __init__(self, original: Set, home: Space) -> None:
        self.original, self.home, self.convex = original, home, original.convex
        self.backward = pairing_projection(original, home)

    def project(self, x: Array, space: Space) -> Array:
        return self.backward(x, 1.0)

    def support(self, y: Array, space: Space) -> float:
        return self.original.support(y, self.home)

    def _distance(self, x: Array, space: Space) -> float:
        """In the Banach norm. Near the set, an inner solve is less exact than the plain bound."""
        bound = self.home.norm(x - self.project(x, space))
        if (
            bound <= 1e-7 * self.home.norm(x)
            or not self.convex
            or isinstance(self.original, Minimisers)
        ):
            return bound
        return min(bound, self.original._distance(x, self.home))

    def _bounds(self, space: Space | None = None) -> tuple[Array, Array] | None:
        return self.original._bounds(space)
