"""Projected quasi-Newton descent on the sum of the squared distances.

A(x + t d) is Ax + t Ad, so the line search applies no map. Where the problem has no solution, the
method finds the point of least violation, and its residuals are the Farkas vector.
"""

from typing import Any

import numpy as np

from .._arrays import Array
from .._operators.base import Operator
from .._operators.leaves import constant
from .._operators.linear import I
from .._operators.measures import Measured
from .._operators.scalars import Number, formula
from .._operators.state import Computed, Memory, ScalarMemory, storing
from .blocks import Block
from .curvature import Curvature
from .model import Model
from .scaling import Scaling
from .stage import Evidence, Stage
from .weights import times


def quasi_newton(model: Model, scaling: Scaling) -> Stage:
    """The primal step must be a clip."""
    curvature, search = Curvature(model, scaling.columns), _LineSearch(model, scaling)
    images = [block.map for block in model.duals]
    residuals = [Memory(_residual(block), "r") for block in model.duals]
    normals = [times(rows, r) for rows, r in zip(scaling.rows, residuals, strict=True)]
    gradient = model.pull_back(normals)

    pairs = ScalarMemory(curvature.empty, "pairs")
    proposal = Measured("L-BFGS", curvature.propose, pairs, I, gradient)
    trial = Computed("trial", _part, I, proposal, Number(0.0))
    ahead = [A @ trial for A in images]
    # A rank without terms must also search, and only after the gradient has been summed.
    found = Measured("search", search.run, proposal, *images, *ahead, *residuals)
    t = formula("{0}[0]", found)
    x = (1 - t) * I + t * trial

    updates = {r: Computed("r", _part, r, found, Number(k + 1.0)) for k, r in enumerate(residuals)}
    evidence = Evidence(
        I,
        list(images),
        normals,
        [A - r for A, r in zip(images, residuals, strict=True)],
        gradient,
        found,
    )
    return Stage(
        "projected quasi-Newton",
        storing(x, updates | {pairs: formula("{0}[1]", proposal)}),
        evidence,
    )


def _residual(block: Block) -> Operator:
    def residual(_: Array, v: Array) -> Array:
        v = v.reshape(block.space.shape).astype(block.space.dtype, copy=False)
        return v - block.nearest(v)

    return Computed("r", residual, constant(block.zero(), space=block.space), block.map)


def _part(_: Array, values: tuple[Any, ...], index: float) -> Array:
    return values[int(index)]


class _LineSearch:
    def __init__(self, model: Model, scaling: Scaling) -> None:
        self.model, self.rows = model, scaling.rows

    def run(self, _: Any, *arrays: Array) -> tuple[Any, ...]:
        """A step t towards ``trial`` at which the slope is nearly 0, and the residuals there."""
        model, count = self.model, len(self.model.duals)
        images, ahead, residuals = (
            [
                v.reshape(b.space.shape)
                for b, v in zip(model.duals, arrays[k * count :], strict=False)
            ]
            for k in range(3)
        )
        moves = [new - old for new, old in zip(ahead, images, strict=True)]
        weighted = [rows * move for rows, move in zip(self.rows, moves, strict=True)]

        def slope(rs: list[Array]) -> float:
            terms = (
                b.space.inner(r, move) for b, r, move in zip(model.duals, rs, weighted, strict=True)
            )
            return model.team.sum([sum(terms)])[0]

        def at(t: float) -> list[Array]:
            points = (
                ahead if t == 1 else [v + t * move for v, move in zip(images, moves, strict=True)]
            )
            return [v - block.nearest(v) for block, v in zip(model.duals, points, strict=True)]

        first = slope(residuals)
        if not first < 0:
            return 0.0 * first, *residuals  # NaN stays, and ends the run as diverged
        low, high, t = (0.0, first), (1.0, 0.0), 1.0
        for _ in range(12):
            residuals, taken = at(t), t
            now = slope(residuals)
            if now <= -0.1 * first and (t == 1 or now >= 0.5 * first):
                break
            low, high = (low, (t, now)) if now > 0 else ((t, now), high)
            share = float(np.clip(low[1] / (low[1] - high[1]), 0.05, 0.95))
            t = low[0] + share * (high[0] - low[0])
        return taken, *residuals
