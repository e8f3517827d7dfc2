"""What a method hands to the solver."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._operators.base import Operator
from .._operators.scalars import Parameter, Scalar, as_scalar
from .blocks import Block, Updates
from .model import Model
from .weights import times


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


@dataclass(frozen=True)
class Evidence:
    """Expressions for what a step knows. Each list has an entry for each dual block.

    Attributes
    ----------
    x, images
        The candidate, and its images.
    normals, points, pulled
        y_i, which is a normal or a subgradient at the point p_i; and the sum of A_i* y_i.
    residual
        With an objective: an element of its subdifferential, given the y_i.
    anchors
        Earlier values of x and of the y_i. If either drifts away, it shows where to.
    states
        For each block, the next value of its own memory.
    after
        A scalar that must be computed first, which keeps MPI exchanges in one order.
    """

    x: Operator
    images: list[Operator]
    normals: list[Operator]
    points: list[Operator]
    pulled: Operator
    after: Scalar
    residual: Operator | None = None
    anchors: Sequence[Operator] = ()
    states: Sequence[Any] = ()

    @staticmethod
    def of(
        model: Model,
        x: Operator,
        steps: list[DualStep],
        pulled: Operator,
        after: Scalar,
        residual: Operator,
        anchors: Sequence[Operator] = (),
    ) -> "Evidence":
        """The evidence of a method that takes a dual step for each block."""
        return Evidence(
            x,
            [block.map @ x for block in model.duals],
            [step.normal for step in steps],
            [step.point for step in steps],
            pulled,
            after,
            residual if model.has_costs else None,
            anchors,
            [step.state for step in steps],
        )


@dataclass(frozen=True)
class Stage:
    """A method's expression, and what its steps show the judge."""

    name: str
    operator: Operator
    evidence: Evidence
