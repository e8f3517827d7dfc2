"""Anderson acceleration, with safeguards."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array, positive, whole
from ..._graph import Node, Vector
from ..._graph.vector import common_space, evaluate
from ..._operators.base import Operator, operand
from ..._operators.leaves import previous
from ..._operators.linear import I
from ..._operators.measures import traced
from ..._operators.scalars import Scalar, formula
from ..._operators.state import (
    Choice,
    Computed,
    Memory,
    ScalarMemory,
    Storing,
    blocks,
    storing,
)
from ._parts import Unsettled, method


class _History(NamedTuple):
    """The last accepted step, with every block joined into one real vector."""

    value: Array  # T(u)
    residual: Array  # T(u) - u, times the roots of the weights
    value_changes: tuple[Array, ...]
    residual_changes: tuple[Array, ...]
    gram: Array  # of the residual changes
    first: float  # the length of the first residual
    jumps: int
    jumped: bool  # whether the point now under test is extrapolated


class _Mixing(Scalar):
    """From the history, the blocks u and their values T(u): (history, next u, accepted, |r|)."""

    def __init__(self, depth: int, reach: float, history: Scalar, *points: Operator) -> None:
        self.depth, self.reach, self._parts = depth, reach, (history, *points)

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        history, *points = traced(self._parts, x)
        half = len(points) // 2
        spaces = [common_space(pair) for pair in zip(points[:half], points[half:], strict=True)]
        roots = np.concatenate(
            [np.repeat(np.sqrt(s._weighted(np.ones(s.shape))), 1 + s._is_complex) for s in spaces]
        )
        typed = (p.cast(s.dtype) for p, s in zip(points, 2 * spaces, strict=True))
        return evaluate(x.graph, self._mix, history, roots, *typed)

    def _mix(self, stored: tuple[Any, ...], roots: Array, *points: Array) -> tuple[Any, ...]:
        half = len(points) // 2
        value = _joined(points[half:])
        residual = roots * (value - _joined(points[:half]))
        length = float(np.linalg.norm(residual))
        old = _History(*stored) if stored else None
        accepted = old is None or not old.jumped or length <= np.linalg.norm(old.residual)
        if old is None:
            new, u = _History(value, residual, (), (), _EMPTY, length, 0, False), value
        elif accepted:
            new, u = self._jump(self._extended(old, value, residual), roots)
        else:  # go back to the plain step that the jump replaced, and forget the rest
            new, u = _History(*old[:2], (), (), _EMPTY, old.first, old.jumps, False), old.value
            length = float(np.linalg.norm(old.residual))
        return tuple(new), _separated(u, points[:half]), bool(accepted), length

    def _extended(self, old: _History, value: Array, residual: Array) -> _History:
        values = (*old.value_changes, value - old.value)[-self.depth :]
        changes = (*old.residual_changes, residual - old.residual)[-self.depth :]
        size = len(changes)
        gram, skip = np.empty((size, size)), len(old.gram) - size + 1
        gram[:-1, :-1] = old.gram[skip:, skip:]
        gram[-1] = gram[:, -1] = [change @ changes[-1] for change in changes]
        return _History(value, residual, values, changes, gram, old.first, old.jumps, False)

    def _jump(self, past: _History, roots: Array) -> tuple[_History, Array]:
        ridge = 1e-12 * np.trace(past.gram)
        if not 0 < ridge < math.inf:
            return past, past.value
        right = [change @ past.residual for change in past.residual_changes]
        shares = np.linalg.solve(past.gram + ridge * np.eye(len(right)), right)
        jump = sum(share * change for share, change in zip(shares, past.value_changes, strict=True))
        if not np.linalg.norm(roots * jump) <= self.reach * past.first / (past.jumps + 1) ** 1.1:
            return past, past.value
        return past._replace(jumps=past.jumps + 1, jumped=True), past.value - jump

    def _text(self) -> str:
        return "mixing"


_EMPTY = np.zeros((0, 0))


def _joined(points: tuple[Array, ...]) -> Array:
    return np.concatenate([p.ravel().view(p.real.dtype) for p in points], dtype=float)


def _separated(flat: Array, like: tuple[Array, ...]) -> tuple[Array, ...]:
    ends = np.cumsum([p.nbytes // p.real.itemsize for p in like])
    pieces = zip(np.split(flat, ends[:-1]), like, strict=True)
    return tuple(q.astype(p.real.dtype).view(p.dtype).reshape(p.shape) for q, p in pieces)


def _picked(block: Array, mixed: tuple[Any, ...], k: float) -> Array:
    return mixed[1][int(k)]


def anderson(T: Operator, *, depth: int = 10, reach: float = 1e6) -> Operator:
    """T, accelerated by mixing its last ``depth`` steps. Each step evaluates T once.

    The mixing covers x and T's memories, such as dual blocks. x is always a value of T, so it
    meets the constraints that T's values meet. There are two safeguards. A jump that lengthens the
    residual is undone. And jump k may be at most ``reach`` / k^1.1 times as long as the first
    residual: such jumps are summable, so they keep the convergence of an averaged T.

    Examples
    --------
    >>> import opsplit as ops
    >>> slow = 0.999 * ops.I + ops.constant(0.001)
    >>> ops.iterate(anderson(slow), [0.0], max_iter=4).x.round(6)
    array([1.])
    """
    depth, reach = whole(depth, "depth", 1), positive(reach, "reach")
    x, updates = blocks(operand(T, "anderson"))
    for part in (x, *updates, *updates.values()):
        if any(n is previous or isinstance(n, ScalarMemory | Storing) for n in part._walk()):
            raise ValueError(
                "anderson needs a fixed map of x and of memories stored at its top level, but this "
                "has momentum or inner state. Accelerate a plain method, such as forward_backward."
            )
    u, history = Memory(I, "u"), ScalarMemory((), "history")
    cells, values = (u, *updates), [value @ u for value in (x, *updates.values())]
    mixed = _Mixing(depth, reach, history, *cells, *values)
    following: dict[Any, Any] = {history: formula("{0}[0]", mixed)}
    for k, cell in enumerate(cells):
        following[cell] = Computed("mixed({})", _picked, values[k], mixed, formula("{0}", k))
    kept = Choice(formula("{0}[2]", mixed), values[0], I)
    accelerated = storing(Unsettled(kept, formula("{0}[3]", mixed)), following)
    problem = getattr(T, "_problem", None)
    return method("anderson", accelerated, problem, base=T, depth=depth, reach=reach)
