"""A problem and its objective, arranged for the methods."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._operators.base import Operator
from .._operators.combinations import product
from .._operators.leaves import constant
from .._operators.linear import I
from .._operators.norms import random_point
from .._operators.ranks import Team
from .._operators.scalars import Parameter
from ..spaces import Space
from .blocks import Block
from .cuts import CutBlock
from .surrogates import HalfSquare, Minimisers


@dataclass(eq=False)
class Model:
    """Minimise the sum of the costs over the constraints, in the Hilbert space ``space``.

    One input constraint (``within``) and one input cost (``direct``) are handled by the primal
    step. Every other block gets a dual variable.
    """

    space: Space
    home: Space
    start: Array
    constraints: list[Block]
    costs: list[Block]
    team: Team
    soft: bool = False  # whether every block gets a dual variable

    def __post_init__(self) -> None:
        sets = [b for b in self.constraints if self._is_primal(b) and not isinstance(b, CutBlock)]
        self.within = min(sets, key=lambda b: (b.convex, not b.bounds, b.place), default=None)
        self.direct = min(
            filter(self._is_primal, self.costs), key=lambda b: b.place or 0, default=None
        )
        if self.within and self.direct and not _commute(self.direct, self.within):
            self.within, self.direct = (
                (None, self.direct) if self.within.convex else (self.within, None)
            )
        blocks = self.constraints + self.costs
        self.duals = [b for b in blocks if b not in (self.within, self.direct) and self.counts(b)]
        doubts = not all(b.convex for b in blocks), any(isinstance(b, CutBlock) for b in blocks)
        nonconvex, has_cuts, has_costs = self.team.max([*doubts, bool(self.costs)])
        self.convex, self.has_cuts, self.has_costs = not nonconvex, bool(has_cuts), bool(has_costs)

    def _is_primal(self, block: Block) -> bool:
        """The primal step must be the same on every rank, so each must hold its blocks."""
        fits = block.is_input and block.space.dtype == self.space.dtype
        return fits and not self.soft and block.place is not None

    def counts(self, block: Block) -> bool:
        """Whether this rank answers for a block. A cost that every rank holds counts once."""
        is_copy = block.place is not None and self.team.rank > 0
        return not is_copy or (block.is_constraint and block is not self.within)

    def without_costs(self) -> "Model":
        return replace(self, costs=[]) if self.has_costs else self

    def softened(self) -> "Model":
        return replace(self, soft=True)

    @property
    def primal_is_box(self) -> bool:
        """Whether the primal step is a clip of each entry, or nothing."""
        return self.direct is None and (self.within is None or self.within.bounds is not None)

    @property
    def is_projection(self) -> bool:
        return any(isinstance(block.entry, HalfSquare) for block in self.costs)

    def primal_step(self, v: Operator, lam: Parameter) -> Operator:
        for block in filter(None, (self.direct, self.within)):
            v = block.prox(v, lam)[0]
        return v

    def pull_back(self, duals: list[Operator]) -> Operator:
        """The sum of A_i* y_i over all ranks."""
        # `@` would move the factor of y outwards, and the plan would store y twice.
        terms = [product([block.map.H, y]) for block, y in zip(self.duals, duals, strict=True)]
        return self.team.total(sum(terms, 0 * I))

    def starting_duals(self, duals: dict[str, Array]) -> list[Operator]:
        values = [duals.get(block.name, np.zeros((), block.space.dtype)) for block in self.duals]
        return [constant(y, space=block.space) for y, block in zip(values, self.duals, strict=True)]

    def zero(self) -> Operator:
        return constant(np.zeros((), self.space.dtype), space=self.space)

    @functools.cached_property
    def reach(self) -> float:
        """A length in the units of x that comes from the data: 0 if the data prefer x = 0."""
        lengths = [b.from_origin / b.norm for b in self.constraints if b.norm]
        for block in self.costs:
            if (target := _resting_point(block)) is not None and block.norm:
                lengths.append(block.space.norm(target) / block.norm)
        return self.team.max([max(filter(math.isfinite, lengths), default=0.0)])[0]

    @functools.cached_property
    def length(self) -> float:
        """The likely size of x."""
        return self.reach or self.space.norm(self.start) or 1.0

    @functools.cached_property
    def _slopes(self) -> list[float]:
        """The likely size of each summand's gradient, at points of the size ``length``."""
        if self.is_projection:
            return [self.length]
        own = [b.norm * _slope(b, b.norm * self.length) for b in self.costs if b.norm]
        return [slope for some in self.team.gather(own) for slope in some if slope] or [self.length]

    @property
    def slope(self) -> float:
        return max(self._slopes)

    @property
    def least_slope(self) -> float:
        return min(self._slopes)


def _commute(cost: Block, within: Block) -> bool:
    """Whether the prox of the cost on the set is the projection of the cost's prox."""
    separable = getattr(cost.entry, "_separable", False) and within.bounds is not None
    return isinstance(cost.entry, HalfSquare) or (separable and cost.convex)


def _resting_point(block: Block) -> Array | None:
    """The cost's minimiser of least norm, if it has one."""
    if (u := getattr(block.entry, "u", None)) is not None:
        return u
    minimisers = Minimisers.of(block.entry, block.space) if block.convex else None
    if minimisers is None or not minimisers.is_exact:
        return None
    return minimisers.project(block.zero(), block.space)


def _slope(block: Block, length: float) -> float:
    """length / lam, for the lam at which the prox moves a point by a third of its ``length``."""
    probe = random_point(block.space)
    probe *= length / block.space.norm(probe)
    largest = 0.5 / (block.entry.weak_convexity or 1e-300) or 1e300

    def prox(lam: float) -> Any:
        return block.entry._guarded_prox(probe, min(lam, largest), block.space)

    low, high = -60.0, 60.0
    start = prox(10**low)  # the nearest point of the function's domain
    while high - low > 0.1:
        middle = (low + high) / 2
        far = block.space.norm(prox(10**middle) - start) > length / 3
        low, high = (low, middle) if far else (middle, high)
    if high < 60 or largest < 1e60:
        return length / min(10**high, largest)
    if block.space.norm(prox(1e60) - start) > 1e-3 * length:
        return 0.0
    # No lam was of the right size, so the function is constant or in extreme units.
    rise = abs(block.entry.value(probe, block.space) - block.entry.value(probe / 2, block.space))
    return 2 * rise / length if rise < math.inf else 0.0
