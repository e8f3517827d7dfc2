"""How far from its set a term may be."""

import functools
from dataclasses import dataclass

from .._arrays import Array
from .blocks import Block
from .model import Model


@dataclass(frozen=True)
class Tolerance:
    """A distance of atol + tol |Ax|.

    If Ax tends to 0, no relative test can pass. So a term whose set contains 0 is also met once
    |Ax| is within tol of a floor: a small ``share`` of |A| |x|.
    """

    model: Model
    tol: float
    atol: float
    share: float = 1e-3

    @functools.cached_property
    def _least_length(self) -> float:
        """If 0 solves the problem, x itself may tend to 0. The start then sets the scale."""
        model = self.model
        apart = model.team.max([any(block.from_origin for block in model.constraints)])[0]
        return 0.0 if apart else model.length

    def allowed(self, block: Block, size: float, length: float) -> float:
        """The distance allowed where |Ax| is ``size`` and |x| is ``length``."""
        floor = self.share * block.norm * max(length, self._least_length)
        vanishes = size <= self.tol * floor and block.from_origin <= self.tol * floor
        return self.atol + self.tol * (floor if vanishes else size)

    def measure(self, block: Block, image: Array, length: float) -> tuple[float, float]:
        """The term's distance, and what is allowed."""
        image = image.reshape(block.space.shape).astype(block.space.dtype, copy=False)
        return block.distance(image), self.allowed(block, block.home.norm(image), length)
