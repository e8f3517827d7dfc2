"""Superiorization: summable steps that lower an objective on the way to a feasible point."""

import functools
import math

from ..._arrays import Array, positive, whole
from ..._graph import Node, Vector
from ..._graph.vector import evaluate
from ..._operators.base import Operator, operand
from ..._operators.combinations import product
from ..._operators.linear import I
from ..._operators.measures import norm
from ..._operators.scalars import Checked, Scalar, Schedule, formula
from ..._operators.state import Choice, Memory
from ...functions._entrywise import doubled
from ...functions._function import Function
from ...functions._gradient import Gradient
from ...functions._objective import Objective
from ...spaces import Space
from ...spaces._inference import unify
from ._parts import method


class _Value(Scalar):
    """The objective at ``point``. Its maps are part of the plan, which can share their images."""

    def __init__(self, objective: Objective, point: Operator) -> None:
        self.objective = objective
        self._parts: tuple[Operator] = (point,)

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        total = x.graph.constant(0.0)
        for f, A in self.objective._summands:
            image = A._at(self._parts[0]._at(x))
            image = image.seen_in(unify(image.space, f.space, "what its map returns", f._data))
            value = evaluate(x.graph, _value, image, f, image.space)
            total = x.graph.formula("{0} + {1}", total, value)
        return total

    def _text(self) -> str:
        return f"objective({self._parts[0]._name or 'x'})"


def _value(x: Array, f: Function, space: Space) -> float:
    return f.value(x if f._is_ours else x.copy(), space)


def _slope(f: Function, lam: float, x: Array, space: Space) -> Array:
    """The gradient of f's Moreau envelope: for a small lam, nearly its shortest subgradient."""
    z = doubled(x)
    return (z - f._guarded_prox(z, lam, space._typed(float))) / lam


def _length(size: float, decay: float, steps: int, k: int, n: int) -> float:
    return size * decay ** (steps * (n - 1) + k)


def superiorize(
    T: Operator, objective: Objective, *, size: float = 1, decay: float = 0.99, steps: int = 1
) -> Operator:
    """T, after ``steps`` trial moves down the objective. Trial k of a run has length size decay^k.

    A trial that would raise the objective is dropped. The lengths are summable, so an averaged T
    still converges to a fixed point; that point tends to have a lower objective, but need not be
    the best. ``size`` is in the units of x: try a tenth of the solution's norm.
    """
    if not isinstance(objective, Objective):
        raise TypeError(
            f"the objective must be a function or a sum of them, not {objective!r:.60}."
        )
    if any(isinstance(node, Memory) for node in operand(T, "superiorize")._walk()):
        raise ValueError(
            "superiorize moves x alone, but this method also remembers points. "
            "Use one that does not, such as cyclic_projections."
        )
    size, steps = positive(size, "size"), whole(steps, "steps", 1)
    Checked("decay", positive(decay, "decay"), 0, 1)
    split = ((*f._split(), A) for f, A in objective._summands)
    target = Objective((g, inner @ A) for g, inner, A in split)
    first, *others = (
        product([A.H, Gradient(f, functools.partial(_slope, f, 1e-6 * size), math.inf), A])
        for f, A in target._summands
    )
    slope = sum(others, first).named("v")
    moves = []
    for k in range(steps):
        beta = Schedule(functools.partial(_length, size, decay, steps, k))
        trial = (I - formula("ratio({0}, {1})", beta, norm(slope)) * slope).named(f"trial{k + 1}")
        is_lower = formula("({0} <= {1})", _Value(target, trial), _Value(target, I))
        moves.append(Choice(is_lower, trial, I))
    whole_step = product([T, *reversed(moves)])
    problem = getattr(T, "_problem", None)
    return method("superiorize", whole_step, problem, base=T, size=size, decay=decay, steps=steps)
