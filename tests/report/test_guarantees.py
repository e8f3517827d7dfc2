"""What explain guarantees must happen."""

import numpy as np
import pytest
from expressions import expressions
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from schemes import MATRIX, SPLIT, C, Q

import opsplit as ops
from opsplit import I, methods, n, previous, project, steps

A, ANCHOR = ops.linear_map(MATRIX), np.array([3.0, 3.0])
GRADIENT = A.H @ (I - project(Q)) @ A
ALPHAS = [(n + 1) ** -0.75, 1 / (n + 1), 1 / (n + 1) ** 2]

fixed = st.sampled_from([0.1, 0.2, 0.25, 0.1 + 0.1 / n, 0.15 - 0.1 / n, -0.1, 0.4, 0.1 / n**2])
adaptive = st.builds(
    lambda c, policy: c * policy,
    st.sampled_from([1, 0.5, 0.8, 1.2, -1, 3]),
    st.sampled_from([steps.Adaptive(), steps.Adaptive(1.5), steps.Backtracking()]),
)
weights = st.sampled_from([0.5, 0.3, 0.9, n / (2 * n + 1), 1.2, 2.5, 1 / (n + 1) ** 2])
cores = st.one_of(
    st.builds(lambda step: project(C) @ (I - step * GRADIENT), fixed | adaptive),
    st.builds(lambda step: I - step * (GRADIENT + (I - project(C))), fixed | adaptive),
    st.builds(lambda step, c: (1 - c) * project(C) + c * (I - step * GRADIENT), fixed, weights),
)
relaxed = cores | st.builds(lambda T, c: (1 - c) * I + c * T, cores, weights)
inertial = st.one_of(
    relaxed,
    st.builds(methods.inertial, relaxed, st.just(0.9), st.sampled_from([n**-2, n**-3, 9 / n])),
    st.builds(lambda T, c: T @ (I + c * (I - previous)), relaxed, st.sampled_from([0.1, 1.5])),
)


@pytest.fixture(scope="module")
def nearest():
    cvxpy = pytest.importorskip("cvxpy")
    x = cvxpy.Variable(2)
    inside = [x >= -1, x <= 1.5, cvxpy.norm(MATRIX @ x - Q.center) <= Q.radius]
    cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(x - ANCHOR)), inside).solve()
    return x.value


@pytest.mark.filterwarnings("error")
@settings(max_examples=15)
@given(inertial)
def test_a_guaranteed_scheme_reaches_a_solution(T):
    assume(ops.explain(T).guaranteed)
    result = ops.iterate(T, [-9.0, 7.0], max_iter=1000)
    assert max(SPLIT.violations(result.x).values()) < 1e-6
    assert result.history["change"][-1] < 1e-5


@settings(max_examples=6)
@given(T=inertial, alpha=st.sampled_from(ALPHAS))
def test_a_guaranteed_anchored_scheme_reaches_the_projection(nearest, T, alpha):
    T = alpha * ops.constant(ANCHOR) + (1 - alpha) * T
    assume(ops.explain(T).guaranteed)
    assert np.linalg.norm(ops.iterate(T, [-9.0, 7.0], max_iter=3000).x - nearest) < 0.05


@settings(max_examples=50)
@given(expressions())
def test_a_guaranteed_expression_settles(pair):
    T, naive = pair
    assume(ops.explain(T, space=4).guaranteed)
    x = before = np.array([3.0, -1, 2, 0.5])
    moves = []
    for k in range(1, 401):
        x, before = naive(x, before, k), x
        moves.append(x - before)
    # Without the fixed point that is assumed, an averaged map drifts at a steady pace.
    assert np.linalg.norm(moves[-1] - moves[-2]) < 1e-3
    assert np.linalg.norm(moves[-1]) <= max(map(np.linalg.norm, moves[:20])) + 1e-12
