"""Projection onto a set that is known only by the half-spaces which separate points from it.

Level sets, fixed points and zeros are such sets. The half-spaces found so far form a polyhedron
around the set, and are kept from step to step. As a run settles, the polyhedron closes in where
it matters, and its projection becomes the set's.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import EmptySetError
from .._operators.base import Operator
from .._operators.measures import Measured
from .._operators.scalars import Parameter, formula
from .._operators.state import Computed, ScalarMemory
from ..sets import LevelSet
from ..sets._implicit import FixedPoints
from ..spaces._anderson import Anderson
from .blocks import Block, Updates
from .polyhedron import Polyhedron

_NEW_CUTS = 2  # in one step
_ROUNDING = 1e-15
_EXACT = 1e-13  # a cut that is shallower than this, relative to the point, is not worth making


class _Cut(NamedTuple):
    """<normal, z - p> <= -depth for every z of the set, with a unit normal."""

    normal: Array
    depth: float
    error: float = 0.0  # the angle by which rounding may have turned the normal


@dataclass(eq=False)
class CutBlock(Block):
    """A block whose entry is an implicit set, in the user's space."""

    @functools.cached_property
    def memory(self) -> ScalarMemory:
        """The polyhedron, the latest projection, and its uncertainty."""
        point = self._flat(self.zero())
        return ScalarMemory((tuple(Polyhedron.everything(point.size)), point, math.inf), "cuts")

    @functools.cached_property
    def _roots(self) -> Array:
        return np.sqrt(self.space._weighted(np.ones(self.space.shape)))

    @functools.cached_property
    def _resolvent(self) -> Operator:
        return self.entry._resolvent()

    @functools.cached_property
    def _share(self) -> float:
        """The multiple of I - T that is a firm step: 1 / 2a if T is a-averaged, even for a > 1."""
        if not isinstance(self.entry, FixedPoints):
            return 1.0
        known = self._resolvent.properties
        if known.averaged:
            return 0.5 / known.averaged
        return (1 - (known.strictly_pseudocontractive or 0)) / 2

    def _flat(self, v: Array) -> Array:
        return (self._roots * v).astype(self.space.dtype).ravel().view(float)

    def _point(self, flat: Array) -> Array:
        return flat.view(self.space.dtype).reshape(self.space.shape) / self._roots

    def _cut(self, p: Array) -> _Cut:
        home, error = self.home, 0.0
        if isinstance(self.entry, LevelSet):
            depth, normal = self.entry._cut(p, home)
        else:
            q = self._resolvent._in(home)(p).reshape(p.shape)
            error = _ROUNDING * (home.norm(p) + home.norm(q)) / (home.norm(p - q) or math.inf)
            if isinstance(self.entry, FixedPoints) and not home.is_hilbert:  # D(Tp, z) <= D(p, z)
                normal, depth = home.duality_map(p) - home.duality_map(q), home.bregman(q, p)
            else:
                normal = home.duality_map(p - q)
                depth = self._share * home.inner(normal, p - q)
        if not depth > 0:
            return _Cut(0 * p, 0.0)
        if not (length := self.space.norm(normal)):
            raise EmptySetError(f"the set of term {self.name!r} is empty.")
        return _Cut(normal / length, depth / length, error)

    def _deep_cut(self, p: Array) -> _Cut:
        """An operator's cut at p can be shallow. One from just outside nearly touches the set."""
        cut = self._cut(p)
        if isinstance(self.entry, LevelSet) or cut.error > 1e-3 or not cut.depth:
            return cut
        q = self._approach(p)
        z = q + min(max(1e-3, 1e3 * cut.error), 1.0) * (p - q)
        deep = self._cut(z)
        depth = (
            deep.depth + self.space.inner(deep.normal, p - z) - deep.error * self.space.norm(p - z)
        )
        return deep._replace(depth=depth) if depth > cut.depth else cut

    def _approach(self, p: Array) -> Array:
        """A point much nearer to the set than p is."""
        T, anderson, first = self._resolvent._in(self.home), Anderson(self.space), 0.0
        for _ in range(20):
            move = self._share * (T(p).reshape(p.shape) - p)
            size = self.space.norm(move)
            if size <= 1e-4 * (first := first or size):
                break
            p = anderson.propose(p, p + move)
        return p

    def _project(self, v: Array, state: tuple[Any, ...]) -> tuple[Array, tuple[Any, ...]]:
        faces, last, target = Polyhedron(*state[0]), state[1], self._flat(v)
        for count in range(_NEW_CUTS + 1):
            if (found := faces.project(target)) is None:  # rounding, unless the set is empty
                faces, found = Polyhedron.everything(target.size), (target, np.zeros(0))
            point, weights = found
            moved = faces.pruned(weights).relaxed(float(np.linalg.norm(point - last)))
            give = float(np.linalg.norm(point - last) * faces.errors[weights > 0].max(initial=0))
            faces, last = moved, point
            cut, rounding = self._deep_cut(self._point(point)), np.linalg.norm(point)
            depth = cut.depth if cut.depth > _EXACT * rounding else 0.0
            if not depth or count == _NEW_CUTS:
                break
            normal = self._flat(cut.normal)
            faces = faces.with_face(
                normal, normal @ point - depth + 10 * _ROUNDING * rounding, cut.error
            )
        # Along a curved boundary the error is the root of the depth.
        doubt = give + depth + math.sqrt(depth * np.linalg.norm(target - point))
        return self._point(point), (tuple(faces), point, doubt)

    def prox(self, v: Operator, lam: Parameter) -> tuple[Operator, Updates]:
        both = Measured("cuts({0})", self._project, v, self.memory)
        return Computed("P({0})", _first, v, both), {self.memory: formula("{0}[1]", both)}

    def nearest(self, v: Array, state: Any = None) -> Array:
        """The projection onto the polyhedron of ``state``, or else onto the cut at ``v``."""
        if state is None:
            cut = self._cut(v)
            return v - cut.depth * cut.normal
        found = Polyhedron(*state[0]).project(self._flat(v))
        return v if found is None else self._point(found[0])

    def distance(self, v: Array) -> float:
        return self.entry._distance(v, self.home)

    def uncertainty(self, state: Any) -> float:
        return state[2]


def _first(_: Array, both: tuple[Array, Any]) -> Array:
    return both[0]
