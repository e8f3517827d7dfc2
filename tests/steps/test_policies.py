import numpy as np
import pytest
from counting import Counting
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose

import opsplit as ops
from opsplit import I, project, sets, spaces, steps

_rng = np.random.default_rng(1)
M, SOLUTION, START = _rng.normal(size=(5, 7)), _rng.normal(size=7), 5 * _rng.normal(size=7)
LOW, HIGH = M @ SOLUTION - 0.1, M @ SOLUTION + 0.1
A, GAP = ops.linear_map(M), I - project(sets.Box(LOW, HIGH))


def residual(x):
    return M @ x - np.clip(M @ x, LOW, HIGH)


def first_step(policy, direction, x=START):
    return ops.iterate(I - policy * direction, x, max_iter=1).history["step"][0]


def test_the_adaptive_step_projects_onto_a_single_hyperplane():
    a = np.array([3.0, 4])
    row = ops.linear_map(a[None])
    T = I - steps.Adaptive() * row.H @ (I - project(sets.Point([5]))) @ row
    assert_allclose(T([0, 0]), a / 5)


@pytest.mark.parametrize("scale", [3, -3, 0.25])
@pytest.mark.parametrize("base", [I, ops.linear_map(np.eye(7))])
def test_the_adaptive_step_sees_a_scaled_map(scale, base):
    B = scale * base
    T = I - steps.Adaptive() * B.H @ (I - project(sets.Point(scale * SOLUTION))) @ B
    assert_allclose(T(START), SOLUTION)


def test_the_adaptive_step_of_a_weighted_sum():
    s, r = START - np.clip(START, 0, 1), residual(START)
    direction = 2 * (I - project(sets.Box(0, 1))) + 0.5 * A.H @ GAP @ A
    expected = 1.5 * (2 * s @ s + 0.5 * r @ r) / norm(2 * s + 0.5 * M.T @ r) ** 2
    assert first_step(steps.Adaptive(1.5), direction) == pytest.approx(expected)


POLICIES = [
    steps.Adaptive(1.9),
    steps.AdaptiveSum(1.9),
    steps.AdaptiveMax(0.99),
    steps.NormFraction(1.9),
    steps.Backtracking(),
    steps.BarzilaiBorwein(),
]


@pytest.mark.parametrize("policy", POLICIES)
@given(seed=st.integers(0, 10**6))
def test_no_step_moves_away_from_a_solution(policy, seed):
    direction = A.H @ GAP @ A + (I - project(sets.Ball(SOLUTION, 0.5)))
    x = 10 * np.random.default_rng(seed).normal(size=7)
    distances = [norm(x - SOLUTION)]
    ops.iterate(
        I - policy * direction,
        x,
        max_iter=6,
        callback=lambda s: distances.append(norm(s.x - SOLUTION)),
    )
    assert np.diff(distances).max() < 0


@pytest.mark.parametrize("policy", POLICIES)
def test_without_a_direction_there_is_no_move(policy):
    assert_allclose(ops.iterate(I - policy * A.H @ GAP @ A, SOLUTION, max_iter=3).x, SOLUTION)


@pytest.mark.parametrize("policy", POLICIES)
def test_iterates_do_not_depend_on_the_units_of_the_map(policy):
    def run(unit):
        B, gap = ops.linear_map(unit * M), I - project(sets.Box(unit * LOW, unit * HIGH))
        return ops.iterate(I - policy * B.H @ gap @ B, START, max_iter=8).x

    assert_allclose(run(1e-6), run(1), rtol=1e-7)


@pytest.mark.parametrize("policy", POLICIES)
def test_applications_in_a_step(policy):
    B = Counting(M)
    scheduler = ops.Scheduler(I - policy * B.H @ GAP @ B, START)
    next(scheduler)
    B.forwards = B.backwards = 0
    next(scheduler)
    assert (B.forwards, B.backwards) == (1 + isinstance(policy, steps.Backtracking), 1)


def test_norm_fraction():
    step = first_step(steps.NormFraction(1.5), A.H @ GAP @ A)
    assert step == pytest.approx(1.5 / norm(M, 2) ** 2)


def test_backtracking_takes_the_longest_trial_that_decreases_the_misfit_enough():
    B, b = np.diag([1.0, 10]), np.zeros(2)
    x, D = np.array([10, 0.02]), ops.linear_map(B)
    t = first_step(steps.Backtracking(0.7), D.H @ (I - project(sets.Point(b))) @ D, x)
    d = B.T @ B @ x

    def accepted(t):
        return norm(B @ (x - t * d)) ** 2 <= norm(B @ x) ** 2 - t * d @ d

    assert accepted(t)
    assert not accepted(t / 0.7)


def test_barzilai_borwein_on_a_quadratic():
    hessian = np.array([1.0, 4, 30])
    gradient = ops.operator(lambda x: hessian * x, lipschitz=30)
    result = ops.iterate(I - steps.BarzilaiBorwein() * gradient, np.ones(3), max_iter=40)
    rayleigh = hessian**2 @ hessian / (hessian @ hessian)
    assert_allclose(result.history["step"][:2], [1 / 30, 1 / rayleigh])
    assert norm(result.x) < 1e-8  # the fixed step 1/30 leaves 0.26


def test_barzilai_borwein_in_a_weighted_space():
    space = spaces.L2(0, 1, 40)
    weight = 1 + space.nodes
    gradient = ops.linear_map(np.diag(weight), space, space)
    result = ops.iterate(I - steps.BarzilaiBorwein(0.1) * gradient, np.ones(40), max_iter=2)
    assert result.history["step"][1] == pytest.approx((7 / 3) / (15 / 4))


def test_the_adaptive_step_in_a_banach_space_shortens_the_bregman_distance():
    for p in 1.5, 3, 4:
        space = spaces.SequenceLp(7, p)
        B = ops.linear_map(M, space, spaces.SequenceLp(5, 3))
        T = ops.J.inverse @ (ops.J - steps.Adaptive(1.3) * B.H @ ops.J @ GAP @ B)
        states = zip(range(30), ops.Scheduler(T, START), strict=False)
        assert np.diff([space.bregman(state.x, SOLUTION) for _, state in states]).max() < 0


class Halving(steps.Policy):
    """Halves its step whenever the misfit has grown."""

    def size(self, context):
        memory = context.memory
        memory.setdefault("step", 1.0)
        if context.misfit > memory.get("misfit", np.inf):
            memory["step"] /= 2
        memory["misfit"] = context.misfit
        return memory["step"]


def test_a_policy_of_the_user_keeps_its_memory_for_one_run():
    x, step, misfit = START, 1.0, np.inf
    for _ in range(30):
        r = residual(x)
        step, misfit = step / 2 if r @ r > misfit else step, r @ r
        x = x - step * M.T @ r
    T = ops.methods.cq(sets.Box(LOW, HIGH) @ M, step=Halving())
    for _ in range(2):
        assert_allclose(ops.iterate(T, START, max_iter=30).x, x)


class Spy(steps.Policy):
    def __init__(self, answer=0.01):
        self.answer = answer

    def size(self, context):
        self.seen = context
        return self.answer


def test_a_policy_sees_the_point_the_residual_and_the_direction():
    spy, w = Spy(), START + 1
    ops.iterate((I - spy * A.H @ GAP @ A) @ (I + ops.constant(1)), START, max_iter=1)
    assert_allclose(spy.seen.point, w)
    assert_allclose(spy.seen.residuals, [residual(w)])
    assert_allclose(spy.seen.direction, M.T @ residual(w))
    assert spy.seen.misfit_after(0.1) == pytest.approx(
        norm(residual(w - 0.1 * M.T @ residual(w))) ** 2
    )
    with pytest.raises(ValueError, match="read-only"):
        spy.seen.direction[0] = 0


@pytest.mark.parametrize("answer", [None, -1, np.nan, "short", np.ones(2)])
def test_a_policy_must_give_a_step(answer):
    with pytest.raises(ValueError, match=r"gave the step .* at n = 1"):
        first_step(Spy(answer), A.H @ GAP @ A)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: steps.Adaptive(2), "rho must lie in"),
        (lambda: steps.Adaptive(ops.norm(I)), "rho may depend on n alone"),
        (lambda: steps.NormFraction(2), "fraction must lie in"),
        (lambda: steps.Backtracking(1), "shrink must lie in"),
        (lambda: steps.BarzilaiBorwein(0), "must be positive"),
        (lambda: steps.Adaptive * I, r"Write Adaptive\(\)"),
        (lambda: first_step(steps.Adaptive(), ops.operator(np.sin)), "made of residuals"),
        (lambda: first_step(steps.NormFraction(), ops.operator(np.sin)), "Lipschitz constant"),
        (
            lambda: first_step(steps.AdaptiveMax(1), A.H @ GAP @ A + (I - project(sets.Box(0, 1)))),
            "rho below 1",
        ),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises((ValueError, TypeError), match=message):
        attempt()


@pytest.mark.parametrize("policy", POLICIES[1:])
def test_only_the_adaptive_step_works_in_a_banach_space(policy):
    problem = sets.Box(0, 1, space=spaces.SequenceLp(7, 3)) & sets.Ball(0, 1)
    with pytest.raises(ops.SpaceError, match="needs a Hilbert space"):
        ops.iterate(ops.methods.bregman_cq(problem, step=policy), START)


def test_the_misfit_of_a_trial_has_the_gauge_of_its_space():
    spy, B = Spy(), ops.linear_map(M, codomain=spaces.SequenceLp(5, 4))
    first_step(spy, B.H @ ops.J @ GAP @ B)
    assert spy.seen.misfit_after(0) == pytest.approx(norm(residual(START), 4) ** 4)
