"""Metric and Bregman projections in Banach spaces."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import SpaceError
from ..spaces import Space
from ..spaces._inclusion import Backward, banach_resolvent, in_double
from ..spaces._lp import PowerNormed, signed_power
from ..spaces._powers import is_entrywise, moved, nearest_in_ball, power_resolvent, regauged
from ..spaces._roots import EPSILON, crossing, entrywise_root
from ._ball import Ball
from ._box import Box, NonNegative
from ._l1_ball import L1Ball
from ._lp_ball import LpBall
from ._set import Set
from ._slab import HalfSpace, Hyperplane, Slab


def project_in_banach(C: Set, x: Array, space: Space, bregman: bool) -> Array:
    """The point w of C at which |w - x|, or the Bregman distance D(x, w), is least."""
    if not C.convex:
        raise SpaceError(
            f"{C!r} is not convex, so it has a projection in Hilbert spaces only, not in {space!r}."
        )
    rule = _RULES.get(type(C), _general)
    # From 0 the two projections are the same.
    return in_double(lambda x, space: rule(C, x, space, bregman and bool(x.any())), x, space)


def pairing_projection(C: Set, space: Space) -> Backward:
    """The projection in the pairing's Hilbert norm, onto the set that C is in ``space``."""
    if isinstance(C, Ball) and not space.is_hilbert:
        return lambda z, t: C.center + nearest_in_ball(z - C.center, C.radius, space)
    if C._uses_norm:
        space._require_hilbert(f"the projection onto {C!r}")
    hilbert = space._hilbert
    return lambda z, t: C._nearest(z, hilbert)


def _general(C: Set, x: Array, space: Space, bregman: bool) -> Array:
    return banach_resolvent(pairing_projection(C, space), x, None, space, bregman, C)


def _box(C: Box, x: Array, space: Space, bregman: bool) -> Array:
    if not bregman:
        return C.project(x, space)
    if not isinstance(space, PowerNormed):
        return _general(C, x, space, bregman)
    if x.dtype.kind == "c":  # a real w sees only the real part of Jx
        x = space.dual.duality_map(space.duality_map(x).real)
    if ((C.lower <= x) & (x <= C.upper)).all():
        return x
    return regauged(lambda start, _: C.project(start, space), x, 1.0, space, bregman)


def _strip(C: Slab, x: Array, space: Space, bregman: bool) -> Array:
    normal = np.broadcast_to(C.normal, x.shape).astype(x.dtype)
    height = space.inner(normal, x)
    target = min(max(height, C.lower), C.upper)
    if height == target:
        return x
    dual, side = space.dual, math.copysign(1, height - target)
    unit = normal * (side / dual.norm(normal))
    direction = dual.duality_map(unit)
    distance = (height - target) / space.inner(normal, direction)
    if not bregman:
        return x - distance * direction
    y = None if is_entrywise(space) else space.duality_map(x)

    def trial(t: float) -> tuple[Array, float]:
        if y is None:
            w = moved(x, t * direction, space._exponent, True)
        else:
            w = dual.duality_map(y - t * unit)
        return w, side * (target - space.inner(normal, w))

    return crossing(trial, _multiplier(distance, space.norm(x), space._gauge))


def _multiplier(distance: float, size: float, gauge: float) -> float:
    """About the t for which Jx - t^(gauge - 1) moves a point of this size by ``distance``."""
    return distance * max(size / distance, 1) ** ((gauge - 2) / (gauge - 1))


def _l1_ball(C: L1Ball, x: Array, space: Space, bregman: bool) -> Array:
    if not bregman and isinstance(space, PowerNormed):
        return C.project(x, space._hilbert)  # every entry moves equally far, whatever p is
    if not bregman or C.radius == 0:
        return _general(C, x, space, bregman) if C.radius else np.zeros_like(x)
    signs, sizes = np.sign(x), np.abs(x)
    if space._weighted(sizes).sum() <= C.radius:
        return x
    dual, y = space.dual, None if is_entrywise(space) else space.duality_map(sizes)

    def trial(t: float) -> tuple[Array, float]:
        if y is None:
            w = moved(sizes, np.minimum(t, sizes), space._exponent, True)
        else:
            w = dual.duality_map(np.maximum(y - t, 0))
        return w, C.radius - float(space._weighted(w).sum())

    return signs * crossing(trial, float((sizes if y is None else y).max()))


def _ball(C: Ball, x: Array, space: Space, bregman: bool) -> Array:
    if not bregman or not C.center.any() or space.norm(x - C.center) <= C.radius or not C.radius:
        return C.project(x, space)
    if not isinstance(space, PowerNormed) or x.dtype.kind == "c":
        return _general(C, x, space, bregman)
    return _power_ball(C.center, C.radius, space.p, x, space, bregman)


def _lp_ball(C: LpBall, x: Array, space: Space, bregman: bool) -> Array:
    if C.p == 1 or C.radius in (0, math.inf):
        return _l1_ball(L1Ball(C.radius), x, space, bregman) if C.radius < math.inf else x
    if not isinstance(space, PowerNormed):
        return _general(C, x, space, bregman)
    if C.p == space.p:
        return Ball(0, C.radius).project(x, space)
    if C.p == math.inf:
        return np.sign(x) * _box(Box(0, C.radius), np.abs(x), space, bregman)
    return np.sign(x) * _power_ball(np.zeros(()), C.radius, C.p, np.abs(x), space, bregman)


def _power_ball(
    center: Array, radius: float, r: float, x: Array, space: PowerNormed, bregman: bool
) -> Array:
    """The projection of a real point onto a ball of the l^r norm."""
    p, norm = space.p, space._replace(_exponent=r).norm
    # No entry of the answer is this far out. The cap keeps a high power finite.
    cap = 2 ** (1 / r) * float(space._weighted(np.ones(x.shape)).min()) ** (-1 / r)
    if norm(x - center) <= radius:
        return x
    power, latest = (r - 1) / (p - 1), [x]

    def solve(start: Array, _: float) -> Array:
        outside = 1 - radius / max(norm(start - center), radius)
        if outside == 0:
            return start
        step = np.abs(start - center)
        tol = 4 * EPSILON * (np.minimum(step, cap * radius) + np.abs(center))

        def trial(t: float) -> tuple[Array, float]:
            def excess(w: Array) -> Array:
                offset = np.minimum(np.maximum((w - center) / radius, -cap), cap)
                return w - moved(start, t * signed_power(offset, power), p, bregman)

            if bregman:
                w = latest[0] = entrywise_root(excess, latest[0], tol)
            else:
                w = center + radius * power_resolvent((x - center) / radius, t / radius, power + 1)
            return w, 1 - norm(w - center) / radius

        distance = outside * space.norm(step)
        return crossing(trial, _multiplier(distance, space.norm(start) * bregman, p), 2e-15)

    return regauged(solve, x, 1.0, space, True) if bregman else solve(x, 1.0)


# By exact type: a subclass may be another set.
_RULES: dict[type, Callable[[Any, Array, Space, bool], Array]] = {
    Ball: _ball,
    Box: _box,
    HalfSpace: _strip,
    Hyperplane: _strip,
    L1Ball: _l1_ball,
    LpBall: _lp_ball,
    NonNegative: _box,
    Slab: _strip,
}
