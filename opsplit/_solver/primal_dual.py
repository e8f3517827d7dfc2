"""Primal-dual splitting with reflection, Halpern anchoring and adaptive restarts.

The scheme is Lu and Yang's, "Restarted Halpern PDHG for Linear Programming". Only the norm on the
directions that the iterates move in matters. So the estimate of it is lowered at restarts, and
raised whenever a step shows it to be too low. After a few such failures it is only ever raised.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._kernels import empty
from .._operators.linear import I
from .._operators.measures import Measured, inner
from .._operators.scalars import Scalar, formula
from .._operators.state import Choice, Memory, ScalarMemory, storing
from .blocks import Updates
from .model import Model
from .scaling import Scaling
from .stage import DualStep, Evidence, Stage
from .weights import FullWeight, times


class _Control(NamedTuple):
    age: int  # steps since the last restart
    weight: float  # sigma / tau is its square
    norm: float
    first: float = math.inf  # the fixed-point residual after the restart
    last: float = math.inf
    steps: int = 0
    failures: int = 0  # how often a step has been too long


def _anchored(updates: Updates, anchors: list[Memory], age: Scalar, restart: Scalar) -> Updates:
    """Halpern's iteration on the reflection of z <- updates[z].

    A restart takes the plain update, and makes it the anchor.
    """
    pull, result = 0.5 / (age + 2), {}
    for (z, new), anchor in zip(updates.items(), anchors, strict=True):
        result[z] = Choice(restart, new, pull * anchor + 2 * (1 - pull) * new - (1 - pull) * z)
        result[anchor] = Choice(restart, new, anchor)
    return result


def primal_dual(model: Model, scaling: Scaling, duals: dict[str, Array], start: Array) -> Stage:
    first = _Control(0, _first_weight(model, scaling, duals, start), _first_norm(model))
    control = ScalarMemory(tuple(first), "control")
    age, weight, norm = (formula(f"{{0}}[{k}]", control) for k in range(3))
    tau, sigma = 0.99 / (norm * weight), 0.99 * weight / norm

    z = Memory(I, "z")
    starts = model.starting_duals(duals)
    ys = [Memory(y, "y") for y in starts]
    is_warm = duals or model.team.size > 1
    w = Memory(model.pull_back(starts) if is_warm else model.zero(), "w")  # the sum of A* y

    x = model.primal_step(z - tau * times(scaling.columns, w), tau)
    steps = [
        DualStep.of(block, block.map @ (2 * x - z), y, sigma, rows)
        for block, y, rows in zip(model.duals, ys, scaling.rows, strict=True)
    ]
    normals = [step.normal for step in steps]
    pulled = model.pull_back(normals)

    updates: Updates = {z: x, w: pulled, **dict(zip(ys, normals, strict=True))}
    moves = [x - z, *(new - y for new, y in zip(normals, ys, strict=True))]
    metric = [scaling.columns, *scaling.rows]
    squares = [inner(move, times(1 / m, move)) for move, m in zip(moves, metric, strict=True)]
    steering = _Steering(model, scaling)
    if model.convex:
        origins = [Memory(cell.initial, f"{cell.label}0") for cell in updates]
        seen = x, origins[0], *(v for pair in zip(normals, origins[2:], strict=True) for v in pair)
    else:
        origins, seen = [], ()
    following = Measured(
        "steer",
        steering.next,
        control,
        inner(x - z, pulled - w),
        squares[0],
        sum(squares[1:], 0 * tau),
        *seen,
    )
    if model.convex:
        updates = _anchored(updates, origins, age, formula("{0}[0] == 0", following))
    for step in steps:
        updates |= step.updates
    residual = (1 / tau) * times(1 / scaling.columns, z - x) + (pulled - w)
    evidence = Evidence.of(model, x, steps, pulled, following, residual, origins[:1] + origins[2:])
    name = "ADMM" if isinstance(scaling.columns, FullWeight) else "primal-dual"
    name = f"restarted Halpern {name}" if model.convex else name
    return Stage(name, storing(x, updates | {control: following}), evidence)


def _first_weight(model: Model, scaling: Scaling, duals: dict[str, Array], x: Array) -> float:
    """The likely ratio of the sizes of y and x."""
    weight = model.slope / model.length if model.has_costs else 1.0
    if model.has_costs and model.convex:
        ys = [duals.get(block.name, block.zero()) for block in model.duals]
        primal, dual = _squares(model, scaling, [x, *ys])
        if primal and dual:
            weight = min(max(math.sqrt(dual / primal), 1e-4 * weight), 1e4 * weight)
    bends = [b.entry.weak_convexity for b in model.costs if b.entry.weak_convexity < math.inf]
    return model.team.max([max(weight, 4 * max(bends, default=0.0))])[0]


def _first_norm(model: Model) -> float:
    return 1.0 if model.convex else math.sqrt(max(model.team.sum([len(model.duals)])[0], 1))


def _squares(model: Model, scaling: Scaling, points: Iterable[Array]) -> Sequence[float]:
    """The squared lengths of x and of all the y_i together, in the metric of the steps."""
    spaces = [model.space, *(block.space for block in model.duals)]
    primal, *dual = (
        space.inner(v, v) / m if isinstance(m, float) else space.inner(v, v / m)
        for space, m, v in zip(spaces, [scaling.columns, *scaling.rows], points, strict=True)
    )
    return model.team.sum([primal / model.team.size, sum(dual)])


class _Steering:
    """The choice of restarts, of the balance between the two steps, and of their size."""

    def __init__(self, model: Model, scaling: Scaling) -> None:
        self.model, self.scaling = model, scaling

    def next(
        self, old: tuple[Any, ...], cross: float, primal: float, dual: float, *pairs: Array
    ) -> tuple[Any, ...]:
        team, c = self.model.team, _Control(*old)
        cross, primal, dual = team.sum([cross / team.size, primal / team.size, dual])
        apart = c.weight * primal + dual / c.weight
        if not self.model.convex:
            return old
        residual = math.sqrt(max(apart - 2 * 0.99 * cross / c.norm, 0.0))
        first, steps = residual if c.age == 0 else c.first, c.steps + 1
        too_long = 2 * abs(cross) > c.norm * apart and min(primal, dual) > 0
        if not (
            too_long
            or residual <= 0.2 * first
            or 0.8 * first >= residual > c.last
            or c.age + 1 >= 0.36 * steps
        ):
            return c.age + 1, c.weight, c.norm, first, residual, steps, c.failures
        norm, failures = c.norm, c.failures + too_long
        if too_long:
            norm = 1.05 * abs(cross) / math.sqrt(primal) / math.sqrt(dual)
        elif failures < 4:
            norm = max(0.85 * norm, 0.2)
        weight = self._balanced(c.weight, pairs)
        if self.model.has_costs:
            # Moves follow the steps, so the weight could run away. The larger residual has a veto.
            length = max(self.model.length, self.model.space.norm(pairs[0]))
            mismatch = math.sqrt(dual) / c.weight / length
            slope = math.sqrt(primal) * c.weight / self.model.slope
            if mismatch > 10 * slope if weight < c.weight else slope > 10 * mismatch:
                weight = c.weight
        return tuple(_Control(0, weight, norm, steps=steps, failures=failures))

    def _balanced(self, weight: float, pairs: tuple[Array, ...]) -> float:
        """Half way, in logarithms, to the ratio of the distances that y and x have moved."""
        model = self.model
        moves = (
            np.subtract(new, old, out=empty(new.size, new.dtype).reshape(new.shape))
            for new, old in zip(pairs[::2], pairs[1::2], strict=True)
        )
        primal, dual = _squares(model, self.scaling, moves)
        if primal and dual:
            factor = min(max((dual / primal) ** 0.25 / math.sqrt(weight), 0.1), 10.0)
        else:  # one side is at rest, so the other's step has to grow
            factor = 3.0 if dual else 0.5 if primal else 1.0
        home = model.slope / model.length if model.has_costs else 1.0
        return min(max(weight * factor, 1e-10 * home), 1e10 * home)
