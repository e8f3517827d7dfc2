import numpy as np
import pytest

import opsplit as ops
from opsplit import functions, monotone, sets, spaces


class Shrink(ops.Proximal):
    def prox(self, x, lam):
        return x / (1 + lam)


def distance(problem, x):
    (value,) = problem.violations(x).values()
    return value


def test_the_distance_is_the_residual_at_lam_one():
    assert distance(ops.argmin(functions.L1()), [3, 0.75]) == pytest.approx(1.25)
    assert distance(ops.argmin(Shrink()), [6, 8]) == pytest.approx(5)
    assert distance(ops.argmin(ops.prox(functions.L1(), 9)), [3]) == pytest.approx(1)
    assert distance(ops.zeros(3 * ops.I), [0, 4]) == pytest.approx(3)
    assert distance(ops.fixed_points(np.flip), [0, 1]) == pytest.approx(2**0.5)
    assert distance(ops.fixed_points([[0, 1], [1, 0]]) @ [[2, 0], [0, 1]], [1, 2]) == 0


def test_the_distance_is_in_the_norm_of_the_space():
    space = spaces.SequenceLp(2, 3)
    # Each entry moves by the t with t^2 = 4.
    assert distance(ops.argmin(functions.L1(4), space=space), [5, -7]) == pytest.approx(
        16 ** (1 / 3)
    )


def test_the_space_and_the_convexity_follow_the_source():
    assert ops.argmin(functions.L1([1, 2, 3])).space.shape == (3,)
    assert ops.zeros(np.eye(2)).space.size == 2
    assert ops.argmin(functions.L1()).convex
    assert not ops.argmin(functions.MCP()).convex
    assert ops.fixed_points(ops.project(sets.Box(0, 1))).convex
    assert not ops.fixed_points(ops.project(sets.Sparse(1))).convex


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: ops.argmin(functions.L1() + functions.Norm()), "minimize"),
        (lambda: ops.argmin(np.sum), "subclass Function"),
        (lambda: ops.argmin(monotone.resolvent(np.eye(2))), "one function"),
        (lambda: ops.zeros(functions.L1()), "argmin"),
        (lambda: ops.zeros(np.ones((2, 3))), "shape"),
        (lambda: ops.fixed_points(sets.Box(0, 1)), "project"),
        (lambda: ops.fixed_points(np.ones((2, 3))), "shape"),
    ],
)
def test_bad_input_names_the_remedy(build, words):
    with pytest.raises((TypeError, ValueError), match=words):
        build()
