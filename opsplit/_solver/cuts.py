"""Projection onto a set that is known only by the half-spaces which separate points from it.

Level sets, fixed points and zeros are such sets. The half-spaces found so far form a polyhedron
around the set, and are kept from step to step. As a run settles, the polyhedron closes in where
it matters, and its projection becomes the set's.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import EmptySetError
from .._operators.base import Operator
from .._operators.measures import Measured
from .._operators.scalars import Parameter, formula
from .._operators.state import Computed, ScalarMemory
from ..sets._implicit import FixedPoints
from .blocks import Block, Updates

_NEW_CUTS = 4  # in one step
_EXACT = 1e-14  # a cut that is shallower than this, relative to the point, is rounding

# The cuts' unit normals and offsets, in flat real coordinates, and the latest uncertainty.
Bundle = tuple[Array, Array, float]


@dataclass(eq=False)
class CutBlock(Block):
    """A block whose entry is an implicit set, in the user's space."""

    @functools.cached_property
    def memory(self) -> ScalarMemory:
        width = self._flat(self.zero()).size
        return ScalarMemory((np.zeros((0, width)), np.zeros(0), math.inf), f"cuts[{self.name}]")

    @functools.cached_property
    def _roots(self) -> Array:
        return np.sqrt(self.space._weighted(np.ones(self.space.shape)))

    @functools.cached_property
    def _resolvent(self) -> Operator:
        return self.entry._resolvent()

    def _flat(self, v: Array) -> Array:
        return (self._roots * v).astype(self.space.dtype).ravel().view(float)

    def _point(self, flat: Array) -> Array:
        return flat.view(self.space.dtype).reshape(self.space.shape) / self._roots

    def _cut(self, p: Array) -> tuple[Array, float]:
        """A normal a and a depth c, with <a, z - p> <= -c for every z of the set."""
        home, T = self.home, self._resolvent
        q = T._in(home)(p)
        if not isinstance(self.entry, FixedPoints):  # q is a metric projection or resolvent
            normal = home.duality_map(p - q)
            return normal, home.inner(normal, p - q)
        if not home.is_hilbert:  # D(Tp, z) <= D(p, z)
            return home.duality_map(p) - home.duality_map(q), home.bregman(q, p)
        # (I - T) / 2a is firmly nonexpansive if T is a-averaged, where a may exceed 1.
        known = T.properties
        k = known.strictly_pseudocontractive or 0.0
        a = known.averaged or 1 / (1 - k)
        return p - q, home.inner(p - q, p - q) / (2 * a)

    def _project(self, v: Array, bundle: Bundle) -> tuple[Array, Bundle]:
        normals, offsets, _ = bundle
        target = self._flat(v)
        for count in range(_NEW_CUTS + 1):
            try:
                flat, weights = _onto_polyhedron(target, normals, offsets)
            except EmptySetError:
                if self.convex:
                    raise EmptySetError(f"the set of term {self.name!r} is empty.") from None
                flat, weights, normals, offsets = target, offsets[:0], normals[:0], offsets[:0]
            normals, offsets = _pruned(normals, offsets, weights)
            normal, depth = self._cut(self._point(flat))
            length = self.space.norm(normal)
            depth = depth / length if length else 0.0
            exact = depth <= _EXACT * np.linalg.norm(flat)
            if exact or count == _NEW_CUTS:
                break
            unit = self._flat(normal) / length
            normals, offsets = np.vstack([normals, unit]), np.append(offsets, unit @ flat - depth)
        # Along a curved boundary the error is the root of the depth.
        uncertainty = depth + math.sqrt(depth * np.linalg.norm(target - flat))
        return self._point(flat), (normals, offsets, 0.0 if exact else uncertainty)

    def prox(self, v: Operator, lam: Parameter) -> tuple[Operator, Updates]:
        both = Measured("cuts({0})", self._project, v, self.memory)
        point = Computed("P({0})", _first, v, both)
        return point, {self.memory: formula("{0}[1]", both)}

    def nearest(self, v: Array, state: Any = None) -> Array:
        return self._point(_onto_polyhedron(self._flat(v), *state[:2])[0])

    def distance(self, v: Array) -> float:
        return self.entry._distance(v, self.home)

    def uncertainty(self, state: Any) -> float:
        return state[2]


def _first(_: Array, both: tuple[Array, Bundle]) -> Array:
    return both[0]


def _onto_polyhedron(v: Array, normals: Array, offsets: Array) -> tuple[Array, Array]:
    """The projection and its multipliers, by Lawson and Hanson's least-distance programming."""
    from scipy.optimize import nnls

    excess = normals @ v - offsets
    scale = excess.max(initial=0.0)
    if not scale > 0:
        return v, np.zeros_like(offsets)
    system = np.vstack([normals.T, excess / scale])
    weights, remainder = nnls(system, np.eye(1, len(system), len(v))[0], maxiter=100 * len(offsets))
    if remainder < 1e-10:
        raise EmptySetError
    weights *= scale / remainder**2
    return v - weights @ normals, weights


def _pruned(normals: Array, offsets: Array, weights: Array) -> tuple[Array, Array]:
    """The active cuts and the newest others. Too many active ones are replaced by their mean."""
    room = int(np.clip(200_000 // normals.shape[1], 6, 60))
    if len(offsets) < room:
        return normals, offsets
    kept = np.sort(np.argsort(weights > 0, kind="stable")[-(room - 2) :])
    if np.count_nonzero(weights) <= len(kept):
        return normals[kept], offsets[kept]
    mean = weights @ normals
    length = np.linalg.norm(mean)
    return np.vstack([mean / length, normals[kept]]), np.append(
        weights @ offsets / length, offsets[kept]
    )
