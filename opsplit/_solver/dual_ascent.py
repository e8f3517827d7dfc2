"""Accelerated ascent on the dual of a projection: FISTA with greedy momentum and restarts.

The objective |x - u|^2 / 2 makes the dual smooth, and x = P_C(u - sum A_i* y_i) follows from y.
See Liang, Luo and Schoenlieb, "Improving Fast Iterative Shrinkage-Thresholding Algorithm".
"""

from typing import Any

from .._arrays import Array
from .._operators.leaves import constant
from .._operators.measures import Measured, inner
from .._operators.scalars import Number, formula
from .._operators.state import Memory, ScalarMemory, storing
from .blocks import Updates
from .model import Model
from .scaling import Scaling
from .stage import DualStep, Evidence, Stage
from .weights import times

# Momentum near 1 is stable for steps up to 4/3 of the usual one.
_LONG = 1.28


def dual_ascent(model: Model, scaling: Scaling, duals: dict[str, Array]) -> Stage:
    assert model.direct is not None
    control = ScalarMemory((0, 0.0, 1.0), "control")
    momentum, curvature = formula("{0}[1]", control), formula("{0}[2]", control)

    starts = model.starting_duals(duals)
    firsts = [model.pull_back(starts) if duals or model.team.size > 1 else model.zero(), *starts]
    now, before = ([Memory(first, name) for first in firsts] for name in ("y", "earlier y"))
    w, *vs = ((1 + momentum) * y - momentum * old for y, old in zip(now, before, strict=True))

    x = constant(model.direct.entry.u, space=model.space) - w
    x = x if model.within is None else model.within.prox(x, 1)[0]
    steps = [
        DualStep.of(block, block.map @ x, v, _LONG / curvature, rows)
        for block, v, rows in zip(model.duals, vs, scaling.rows, strict=True)
    ]
    normals = [step.normal for step in steps]
    pulled = model.pull_back(normals)

    moves = [
        (y - v, times(1 / rows, y - v))
        for y, v, rows in zip(normals, vs, scaling.rows, strict=True)
    ]
    square = sum((inner(*move) for move in moves), Number(0.0))
    onward = sum(
        (inner(m[1], y - old) for m, y, old in zip(moves, normals, now[1:], strict=True)),
        Number(0.0),
    )

    def steer(old: tuple[Any, ...], square: float, onward: float, pull: float) -> tuple[Any, ...]:
        age, _, curvature = old
        square, onward, pull = model.team.sum([square, onward, pull / model.team.size])
        if pull > curvature * square > 1e-28 * model.length**2:  # the step was too long
            return 0, 0.0, 1.05 * pull / square
        return (age + 1, 1 - 1 / (age + 3), curvature) if onward >= 0 else (0, 0.0, curvature)

    following = Measured("steer", steer, control, square, onward, inner(pulled - w, pulled - w))
    updates: Updates = dict(zip(now + before, [pulled, *normals, *now], strict=True))
    for step in steps:
        updates |= step.updates
    evidence = Evidence.of(model, x, steps, pulled, following, residual=pulled - w)
    return Stage("accelerated dual ascent", storing(x, updates | {control: following}), evidence)
