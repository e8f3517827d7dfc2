"""What a method hands to the solver."""

from dataclasses import dataclass
from typing import Any

from .._operators.base import Operator
from .._operators.scalars import Parameter, as_scalar
from .blocks import Block, Updates, times
from .judge import Evidence


@dataclass(frozen=True)
class Stage:
    """A method's expression, and what its steps show the judge."""

    name: str
    operator: Operator
    evidence: Evidence


@dataclass(frozen=True)
class DualStep:
    """y+ = prox of sigma g* at y + sigma v, by Moreau's identity: y+ is a subgradient of g at p."""

    normal: Operator
    point: Operator
    updates: Updates

    @staticmethod
    def of(block: Block, v: Operator, y: Operator, sigma: Parameter, weight: Any) -> "DualStep":
        sigma = as_scalar(sigma)
        shifted = v + (1 / sigma) * times(1 / weight, y)
        p, updates = block.prox(shifted, 1.0 if block.is_constraint else 1 / (sigma * weight))
        return DualStep(sigma * times(weight, shifted - p), p, updates)

    @property
    def state(self) -> Any:
        return next(iter(self.updates.values()), as_scalar(0))
