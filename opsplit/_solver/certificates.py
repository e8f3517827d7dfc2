"""Proofs that a problem has no solution, or no least value."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from .blocks import Block
from .model import Model
from .tolerance import Tolerance


@dataclass(frozen=True)
class Farkas:
    """Normals y_i whose supports sum to -``gap``, while the A_i* y_i sum to a remainder e.

    Every solution has <e, x> <= -gap, so none lies within gap / |e| of the origin.
    ``strength`` is that radius over the size of the present x, and 0 if there is no gap.
    """

    normals: dict[str, Array]
    gap: float
    strength: float


def _support(block: Block, y: Array) -> float:
    try:
        return block.entry.support(y, block.space)
    except NotImplementedError:
        return math.inf


def _absorbed(block: Block, y: Array, x: Array, length: float) -> tuple[Array, float]:
    """As much of ``y`` as the primal set has a finite support for, and that support."""
    if block.bounds:
        lower, upper = block.bounds
        y = np.where(np.isfinite(np.where(y > 0, upper, lower)), y, 0.0)
        return y, block.space.inner(y, np.where(y > 0, upper, np.where(y < 0, lower, 0.0)))
    if math.isfinite(support := _support(block, y)):
        return y, support
    y, point = cleaned(block, y, x, length)
    return y, block.space.inner(y, point)


def cleaned(
    block: Block, y: Array, near: Array, length: float, state: Any = None
) -> tuple[Array, Array]:
    """A true normal of the set that is close to ``y``, and a point at which it is one."""
    size = block.space.norm(y)
    if not size:
        return y, near
    stretch = 1e8 * (block.space.norm(near) + block.norm * length) / size
    far = near + stretch * y
    point = block.nearest(far, state)
    return (far - point) / stretch, point


def farkas(
    model: Model, x: Array, normals: list[Array], points: list[Array], pulled: Array
) -> Farkas:
    """The proof from normals at points of the dual blocks' sets. ``pulled`` is sum A_i* y_i."""
    length = max(model.space.norm(x), model.length)
    triples = list(zip(model.duals, normals, points, strict=True))
    support = sum(block.space.inner(y, p) for block, y, p in triples)
    size = sum(b.space.norm(y) * max(b.space.norm(p), b.from_origin) for b, y, p in triples)
    support, size = model.team.sum([support, size])
    found = {block.name: y for block, y, _ in triples}
    if model.within is not None:
        y, own = _absorbed(model.within, -pulled, x, length)
        found[model.within.name], pulled = y, pulled + y
        support, size = support + own, size + abs(own)
    remainder = model.space.norm(pulled) * length
    strength = 0.0 if -support <= 1e-9 * size else -support / remainder if remainder else math.inf
    return Farkas(
        {block.name: found[block.name] for block in model.constraints}, -support, strength
    )


def is_ray(tolerance: Tolerance, x: Array, direction: Array) -> bool:
    """Whether the objective keeps falling along a direction that no constraint limits."""
    model = tolerance.model
    size = model.space.norm(direction)
    if not size:
        return False
    distance = 1e9 * max(model.space.norm(x), model.length)
    near, far = (x + t * distance / size * direction for t in (0.5, 1.0))
    free = all(
        block.distance(_image(block, far)) <= 1e-8 * block.norm * distance
        for block in model.constraints
    )
    fall = sum(
        _value(block, near) - _value(block, far) for block in model.costs if _counts(model, block)
    )
    limited, fall = model.team.sum([not free, fall])
    return not limited and 1e-5 * model.slope * distance < fall < math.inf


def _image(block: Block, x: Array) -> Array:
    return block.map(x).reshape(block.space.shape).astype(block.space.dtype, copy=False)


def _counts(model: Model, block: Block) -> bool:
    """A cost that every rank holds is counted once."""
    return block is not model.direct or model.team.rank == 0


def _value(block: Block, x: Array) -> float:
    return float(block.entry.value(_image(block, x), block.space))


def objective_value(model: Model, x: Array) -> float:
    return model.team.sum([sum(_value(b, x) for b in model.costs if _counts(model, b))])[0]
