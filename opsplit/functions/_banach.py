"""Metric and Bregman proxes in Banach spaces."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import SpaceError
from ..sets._banach import pairing_projection
from ..spaces import Space
from ..spaces._inclusion import Backward, banach_resolvent, in_double
from ..spaces._lp import PowerNormed, signed_power
from ..spaces._powers import is_entrywise, moved, nearest_in_ball, power_resolvent, regauged
from ..spaces._roots import EPSILON, entrywise_root
from ._calculus import Translated
from ._dead_zone import DeadZone
from ._function import Function, Multiple
from ._huber import Huber
from ._l1 import L1
from ._norm import Norm
from ._of_sets import Distance, Indicator

Rule = Callable[[Any, Array, float, Space, bool], Array]


def prox_in_banach(f: Function, x: Array, lam: float, space: Space, bregman: bool) -> Array:
    """The w that minimises f(w) + |w - x|^p / (p lam), or f(w) + D(x, w) / lam."""
    if not f.convex:
        raise SpaceError(
            f"{f!r} is not convex, so it has a prox in Hilbert spaces only, not in {space!r}."
        )
    rule = _RULES.get(type(f), _general)
    return in_double(lambda x, space: rule(f, x, lam, space, bregman), x, space)


def pairing_prox(f: Function, space: Space) -> Backward:
    """The prox in the pairing's Hilbert norm, of the function that f is in ``space``."""
    if isinstance(f, Multiple):
        inner = pairing_prox(f.function, space)
        return lambda z, t: inner(z, t * f.factor)
    if isinstance(f, Translated):
        inner = pairing_prox(f.function, space)
        return lambda z, t: f.shift + inner(z - f.shift, t)
    if isinstance(f, Norm) and not space.is_hilbert:
        return lambda z, t: z - nearest_in_ball(z, t * f.weight, space.dual)
    if isinstance(f, Indicator):
        return pairing_projection(f.set, space)
    if f._uses_norm:
        space._require_hilbert(f"the prox of {f!r}")
    hilbert = space._hilbert
    return lambda z, t: f._guarded_prox(z, t, hilbert)


def _general(f: Function, x: Array, lam: float, space: Space, bregman: bool) -> Array:
    backward = pairing_prox(f, space)
    if f._separable and isinstance(space, PowerNormed) and x.dtype.kind != "c":
        solve = functools.partial(_separable, backward, p=space.p, bregman=bregman)
        return regauged(solve, x, lam, space, bregman)
    return banach_resolvent(backward, x, lam, space, bregman, f)


def _separable(backward: Backward, x: Array, lam: float, p: float, bregman: bool) -> Array:
    """As z runs along the line, w = backward(z, t) and (z - w) / t trace the subdifferential."""
    # Any t does, but both are accurate only if z - w is about as large as w.
    t, size = lam, float(np.abs(x).max())
    if not (move := float(np.abs(x - backward(x, t)).max())):
        return x
    if move < size / 100:
        t *= size / move / 10
    else:
        while size and t > 1e-100 * lam and np.abs(x - backward(x, t / 100)).max() > move / 2:
            t /= 100

    def excess(z: Array) -> Array:
        w = backward(z, t)
        return w - moved(x, signed_power(lam / t * (z - w), 1 / (p - 1)), p, bregman)

    step = np.abs(x - backward(x, t))
    return backward(entrywise_root(excess, x, 4 * EPSILON * np.abs(x), step), t)


def _shrunk(sizes: Array, force: Any, p: float, bregman: bool) -> Array:
    """The moduli after a step against a constant slope, which ends at 0."""
    return moved(sizes, np.minimum(force ** (1 / (p - 1)), sizes), p, bregman)


def _of_moduli(formula: Callable[..., Array]) -> Rule:
    """A rule from a formula for the moduli of the prox, in the gauge of the exponent p."""

    def rule(f: Function, x: Array, lam: float, space: Space, bregman: bool) -> Array:
        if not isinstance(space, PowerNormed):
            return _general(f, x, lam, space, bregman)
        solve = functools.partial(formula, f, p=space.p, bregman=bregman)
        sizes = regauged(solve, np.abs(x), lam, space, bregman)
        return np.sign(x) * sizes

    return rule


@_of_moduli
def _soft_threshold(f: L1, sizes: Array, lam: float, p: float, bregman: bool) -> Array:
    return _shrunk(sizes, lam * f.weight, p, bregman)


@_of_moduli
def _dead_zone(f: DeadZone, sizes: Array, lam: float, p: float, bregman: bool) -> Array:
    return np.maximum(np.minimum(sizes, f.width), _shrunk(sizes, lam, p, bregman))


@_of_moduli
def _huber(f: Huber, sizes: Array, lam: float, p: float, bregman: bool) -> Array:
    if not bregman:
        quadratic = sizes - power_resolvent(sizes, 1 / lam, p)
    else:  # an entry whose power overflows is far out on the linear part
        with np.errstate(over="ignore"):
            quadratic = power_resolvent(np.minimum(sizes ** (p - 1) / lam, 1e300), 1 / lam, p)
    return np.maximum(quadratic, _shrunk(sizes, lam * f.delta, p, bregman))


def _l1(f: L1, x: Array, lam: float, space: Space, bregman: bool) -> Array:
    if not bregman or is_entrywise(space):
        return _soft_threshold(f, x, lam, space, bregman)
    y = space.duality_map(x)
    return space.dual.duality_map(np.sign(y) * np.maximum(np.abs(y) - lam * f.weight, 0))


def _norm(f: Norm, x: Array, lam: float, space: Space, bregman: bool) -> Array:
    length, cut = space.norm(x), (lam * f.weight) ** (1 / (space._gauge - 1))
    if length <= cut:
        return np.zeros_like(x)
    return moved(np.ones(()), cut / length, space._gauge, bregman) * x


def _distance(f: Distance, x: Array, lam: float, space: Space, bregman: bool) -> Array:
    if bregman:
        return _general(f, x, lam, space, bregman)
    nearest = f.set._nearest(x, space)
    return nearest + _norm(Norm(), x - nearest, lam, space, False)


# By exact type: a subclass may be another function.
_RULES: dict[type, Rule] = {
    DeadZone: _dead_zone,
    Distance: _distance,
    Huber: _huber,
    L1: _l1,
    Norm: _norm,
}
