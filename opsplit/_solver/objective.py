"""The objective's value, and whether it has a lower bound."""

import math

from .._arrays import Array
from .blocks import Block
from .model import Model


def is_ray(model: Model, x: Array, direction: Array) -> bool:
    """Whether the objective keeps falling along a direction that no constraint limits."""
    size = model.space.norm(direction)
    if not size:
        return False
    distance = 1e9 * max(model.space.norm(x), model.length)
    near, far = (x + t * distance / size * direction for t in (0.5, 1.0))
    free = all(
        block.distance(block.image(far)) <= 1e-8 * block.norm * distance
        for block in model.constraints
    )
    fall = sum(
        _value(block, near) - _value(block, far) for block in model.costs if _counts(model, block)
    )
    limited, fall = model.team.sum([not free, fall])
    return not limited and 1e-5 * model.slope * distance < fall < math.inf


def _counts(model: Model, block: Block) -> bool:
    """A cost that every rank holds is counted once."""
    return block is not model.direct or model.team.rank == 0


def _value(block: Block, x: Array) -> float:
    return float(block.entry.value(block.image(x), block.space))


def objective_value(model: Model, x: Array) -> float:
    return model.team.sum([sum(_value(b, x) for b in model.costs if _counts(model, b))])[0]
