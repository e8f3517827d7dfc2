"""Equations in the duality map of l^p, which Banach projections and proxes reduce to."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array
from ._lp import PowerNormed, signed_power
from ._product import Product
from ._roots import crossing
from ._space import Space


def moved(x: Array, b: Any, p: float, bregman: bool) -> Array:
    """The w with j(x - w) = j(b), or with j(x) - j(w) = j(b), where j(t) = |t|^(p - 1) sign t.

    Each entry is scaled by itself, so no power leaves the range of a double.
    """
    if not bregman:
        return x - b
    scale = np.maximum(np.maximum(np.abs(x), np.abs(b)), 1e-300)
    difference = signed_power(x / scale, p - 1) - signed_power(b / scale, p - 1)
    return scale * signed_power(difference, 1 / (p - 1))


def is_entrywise(space: Space) -> bool:
    """Whether the duality map acts on each entry alone."""
    return isinstance(space, PowerNormed) and space._gauge == space._exponent


def regauged(
    solve: Callable[[Array, float], Array], x: Array, lam: float, space: Space, bregman: bool
) -> Array:
    """A prox in the space's gauge, from ``solve(x, lam)``, the prox in the gauge of its exponent.

    The two duality maps differ by a power of one length, which a root finds.
    """
    p, gauge = space._exponent, space._gauge
    if gauge == p:
        return solve(x, lam)
    size = space.norm(x)
    bregman = bregman and size > 0

    def trial(length: float) -> tuple[Array, float]:
        start = (size / length) ** ((gauge - p) / (p - 1)) * x if bregman else x
        w = solve(start, lam * length ** (p - gauge))
        found = space.norm(w if bregman else w - x)
        return w, found and math.log(length / found)

    return crossing(trial, size or 1.0, 1e-14)


def power_resolvent(z: Array, t: float, p: float) -> Array:
    """The w with w + t |w|^(p - 1) sign w = z."""
    # Whichever term has the lower power is the unknown u: then Newton's method falls monotonically.
    power, unit = (p - 1, t ** (-1 / (p - 1))) if p > 2 else (1 / (p - 1), t)
    sizes = np.maximum(np.abs(z), 1e-300)
    u = np.maximum(np.minimum(sizes, unit * sizes ** (1 / power)), 1e-300)
    for _ in range(100):
        other = (u / unit) ** power
        change = (u + other - sizes) / (u + power * other)
        u = np.maximum(u - u * change, 1e-300)
        if change.max() < 1e-8 / power:
            break
    return np.sign(z) * (u if p > 2 else (u / unit) ** power)


def duality_resolvent(z: Array, t: float, space: Space) -> Array:
    """The w with w + t J(w) = z."""
    if space.is_hilbert:
        return z / (1 + t)
    if isinstance(space, Product):
        blocks = zip(space.split(z), space.spaces, strict=True)
        return np.concatenate(
            [duality_resolvent(b, t, s._replace(_gauge=2.0)).ravel() for b, s in blocks]
        )
    p, size = space._exponent, space.norm(z)
    if space._gauge == p or not size:
        return power_resolvent(z, t, p)

    def trial(length: float) -> tuple[Array, float]:
        unit = power_resolvent(z / length, t, p)  # in the gauge 2, J is homogeneous of degree 1
        return length * unit, -math.log(max(space.norm(unit), 1e-300))

    return crossing(trial, size / (1 + t), 1e-15)


def nearest_in_ball(z: Array, radius: float, space: Space) -> Array:
    """The point of the space's ball about 0 that is nearest to ``z`` in the pairing's norm."""
    size = space.norm(z)
    if size <= radius or radius == 0:
        return z * (radius > 0)
    if isinstance(space, PowerNormed):
        space = space._replace(_gauge=space._exponent)

    def trial(t: float) -> tuple[Array, float]:
        w = duality_resolvent(z / radius, t, space)
        return radius * w, 1 - space.norm(w)

    return crossing(trial, (size - radius) / radius, 1e-15)
