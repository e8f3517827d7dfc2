"""A run with every kind of state. As a script, it runs until it is killed."""

import sys

import numpy as np

import opsplit as ops
from opsplit import I, previous, project, sets, steps, stop


def declare(size=6, radius=0.5, entry=0.0, upper=1.0, inertia=0.3, alpha=None, dtype=float):
    """The expression, the start and the rule. The problem has no solution, so x keeps moving."""
    draw = np.random.RandomState(0)
    matrix = draw.uniform(-1, 1, (8, size))
    matrix[0, 0] += entry
    A, C, Q = ops.linear_map(matrix), sets.Box(0, upper), sets.Ball(size * np.ones(8), radius)
    step = I - steps.BarzilaiBorwein() * A.H @ (I - project(Q)) @ A
    mean, count = ops.memory(I, "mean"), ops.memory(1, "count")
    alpha = alpha or (lambda n: 1 / (n + 1))
    moved = project(C) @ step @ (I + inertia * (I - previous))
    T = moved + alpha * (mean - moved)
    T = ops.storing(T, {mean: mean + (1 / count) * (I - mean), count: count + 1})
    return T, draw.uniform(0, 1, size).astype(dtype), stop.Violation(C & Q @ A)


if __name__ == "__main__":
    T, x, rule = declare()
    ops.iterate(T, x, stop=rule, checkpoint=sys.argv[1], checkpoint_every=0)
