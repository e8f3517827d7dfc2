"""Every method approaches its theorem's limit, on a problem whose solution is not 0."""

import cvxpy as cp
import numpy as np
import paper_problems as data
import pytest
from numpy.linalg import norm

import opsplit as ops
from opsplit import functions, methods, sets, spaces, steps

VISCOUS = 4 / 3 * data.ANCHOR  # x* is nearest psi(x*) exactly if it is nearest this point


def alpha(n):
    return 1 / (n + 1)


def summable(n):
    return 1 / n**2


def run(T, count):
    return ops.iterate(T, data.START, max_iter=count).x


def assert_approaches(T, limit, within):
    """The error is of the order of alpha, so 8 times the steps cut it nearly by 8."""
    early, late = (norm(run(T, count) - limit) for count in (300, 2400))
    assert norm(limit) > 0.9
    assert late < min(within, early / 5)


def assert_solves(T, case, count=2000):
    """The last iterate is its own projection onto the solutions, as CVXPY finds it."""
    x = run(T, count)
    assert norm(x) > 0.9
    assert norm(case.minimizer(lambda v: cp.norm(v - x)) - x) < 1e-4


def test_minimum_norm_descent():
    case = data.gebrie()
    T = methods.minimum_norm_descent(case.problem, alpha=alpha, beta=0.9, eta=[0.1, 0.5], rho=2)
    assert_approaches(T, case.limit, 3e-3)


@pytest.mark.parametrize("step", [None, steps.AdaptiveSum(), steps.AdaptiveMax(), 0.2])
def test_minimum_norm_descent_with_one_output_term(step):
    case = data.split_pair()
    T = methods.minimum_norm_descent(case.problem, alpha=alpha, beta=0.9, eta=[0.1], step=step)
    assert_approaches(T, case.limit, 2e-2)


@pytest.mark.parametrize("step", [None, steps.Adaptive(), steps.NormFraction()])
def test_inertial_viscosity(step):
    case = data.kumar()
    T = methods.inertial_viscosity(
        case.problem,
        alpha=lambda n: 2 / (n + 3),
        beta=0.1,
        theta=0.4,
        sigma=summable,
        contraction=data.psi,
        B=np.diag(data.DIAGONAL),
        gamma=data.GAMMA,
        step=step,
    )
    assert_approaches(T, case.limit, 2e-2)


def bregman_halpern(problem, anchor, **given):
    return methods.bregman_halpern(problem, anchor=anchor, alpha=alpha, beta=0.1, **given)


def inertial_halpern(problem, anchor, **given):
    return methods.inertial_halpern(
        problem, anchor=anchor, alpha=alpha, theta=0.5, epsilon=summable, **given
    )


def test_bregman_halpern():
    case = data.jolaoso()
    assert_approaches(bregman_halpern(case.problem, data.ANCHOR), case.limit, 4e-3)


def test_inertial_halpern():
    case = data.godwin()
    assert_approaches(inertial_halpern(case.problem, data.ANCHOR), case.limit, 2e-2)


@pytest.mark.parametrize("method", [bregman_halpern, inertial_halpern])
@pytest.mark.parametrize("p", [1.5, 3, 4])
def test_the_limit_in_a_banach_space_is_the_bregman_projection(method, p):
    """The error is of the order of alpha^(1/(gauge - 1)), which is slow enough to extrapolate."""
    case = data.banach_pair(p)
    T = method(case.problem, data.FAR_ANCHOR, rho=1.3)
    early, late = run(T, 500), run(T, 4000)
    gain = 8 ** (1 / (max(p, 2) - 1))
    assert norm(late - case.limit) < 1.3 / gain * norm(early - case.limit)
    extrapolated, euclidean = late + (late - early) / (gain - 1), case.nearest(data.FAR_ANCHOR)
    assert norm(extrapolated - case.limit) < norm(euclidean - case.limit) / 2


@pytest.mark.parametrize("method", [bregman_halpern, inertial_halpern])
def test_null_point_problems(method):
    skew = np.zeros((6, 6))
    skew[0, 1], skew[1, 0] = 1, -1
    problem = ops.zeros(skew) & ops.argmin(functions.Quadratic(np.eye(4), -data.CENTER)) @ data.A
    case = data.Case(problem, lambda x: [x[:2] == 0, data.A @ x == data.CENTER], cp.sum_squares)
    x = ops.iterate(method(problem, case.limit + 1e-3, lam=5), case.limit + 0.5, max_iter=3000).x
    assert norm(x - case.limit) < 1e-2


def test_inertial_halpern_with_an_equilibrium_problem_and_an_anti_resolvent():
    """Both are minimization problems in disguise, so that CVXPY can state their solutions."""
    level = ops.monotone.Equilibrium(
        lambda x: (data.ROW @ x - data.LEVEL) * data.ROW, over=sets.Box(-data.WIDTH, data.WIDTH)
    )
    problem = (
        sets.Ball(data.CENTER, data.RADIUS) @ data.A
        & ops.fixed_points(ops.monotone.bregman_resolvent(level))
        & ops.fixed_points(ops.monotone.anti_resolvent(lambda x: x - data.swap(x), 0.5))
    )
    case = data.Case(
        problem,
        lambda x: [*with_swap().constraints(x), data.ROW @ x == data.LEVEL],
        data.bregman_from(data.ANCHOR, 2),
    )
    T = inertial_halpern(problem, data.ANCHOR)
    early, late = (norm(run(T, count) - case.limit) for count in (100, 800))
    assert late < min(0.05, early / 5)


@pytest.mark.parametrize("step", [0.15, steps.Adaptive()])
def test_relaxed_projection(step):
    case = data.xue()
    assert_solves(methods.relaxed_projection(case.problem, step=step), case)
    T = methods.relaxed_projection(case.problem, step=step, anchor=data.ANCHOR, alpha=alpha)
    assert_approaches(T, case.limit, 2e-2)


def test_relaxed_projection_with_a_contraction():
    case = data.xue()
    T = methods.relaxed_projection(case.problem, anchor=data.psi, alpha=lambda n: 2 / (n + 2))
    assert_approaches(T, case.nearest(VISCOUS), 1e-2)


def feasibility(space=None):
    A = ops.linear_map(data.A, space)
    problem = sets.Box(-data.WIDTH, data.WIDTH) & sets.Ball(data.CENTER, data.RADIUS) @ A
    return data.Case(problem, data.split_pair().constraints, cp.sum_squares)


def multiple_outputs():
    pair = feasibility()
    return data.Case(
        pair.problem & sets.Box(-data.M_WIDTH, data.M_WIDTH) @ data.M,
        lambda x: [*pair.constraints(x), cp.abs(data.M @ x) <= data.M_WIDTH],
        cp.sum_squares,
    )


def test_proximal_point():
    hessian = data.A.T @ data.A
    problem = ops.argmin(functions.Quadratic(hessian, -hessian @ data.INSIDE))
    nearest = data.START + np.linalg.pinv(data.A) @ data.A @ (data.INSIDE - data.START)
    np.testing.assert_allclose(run(methods.proximal_point(problem, lam=5), 300), nearest, atol=1e-8)


def test_proximal_point_in_a_banach_space():
    problem = ops.argmin(functions.DeadZone(1), space=spaces.SequenceLp(2, 4))
    T = methods.proximal_point(problem, lam=19)
    np.testing.assert_allclose(T([3, 0.5]), [2, 0.5])  # 3^3 - 19 = 2^3
    np.testing.assert_allclose(ops.iterate(T, [9, 0.5], max_iter=50).x, [1, 0.5])


STEPS = [
    0.15,
    lambda n: 0.1 + 0.05 / n,
    steps.Adaptive(),
    steps.NormFraction(),
    steps.Backtracking(),
    steps.BarzilaiBorwein(),
]


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(
    ("method", "case"),
    [
        (methods.cq, feasibility),
        (methods.simultaneous_cq, feasibility),
        (methods.multiple_output_cq, multiple_outputs),
        (methods.split_proximal, data.split_pair),
    ],
)
def test_weakly_convergent_methods_with_every_step(method, case, step):
    assert_solves(method(case().problem, step=step), case(), 400)


def test_relaxed_cq():
    ellipsoid, diamond, _ = data.xue().problem.terms
    case = data.Case(
        ellipsoid.set & diamond.set @ data.A, lambda x: data.xue().constraints(x)[:2], 0
    )
    assert_solves(methods.relaxed_cq(case.problem), case)


def test_relaxed_cq_cuts_at_the_iterate_even_inside_the_set():
    interval = sets.LevelSet(lambda x: x @ x - 1, lambda x: 2 * x)
    T = methods.relaxed_cq(interval & sets.Point([3.0]) @ [[1.0]])
    np.testing.assert_allclose(T([0.5]), [1.25])  # the tangent of x^2 - 1 at 1/2 is 0 there


@pytest.mark.parametrize("p", [1.5, 2])
def test_bregman_cq(p):
    case = feasibility(spaces.SequenceLp(6, p))
    assert_solves(methods.bregman_cq(case.problem), case, 300)


def test_bregman_cq_in_l4_finds_the_bregman_projection_onto_an_affine_set():
    A = ops.linear_map([[1, 8]], spaces.SequenceLp(2, 4))
    x = ops.iterate(methods.bregman_cq(sets.Point([17]) @ A), [0, 0], max_iter=3000).x
    np.testing.assert_allclose(x, [1, 2], rtol=0.05)
    assert x[1] == pytest.approx(2 * x[0])


def test_viscosity_cq():
    case = multiple_outputs()
    T = methods.viscosity_cq(case.problem, contraction=data.psi, alpha=lambda n: 2 / (n + 2))
    assert_approaches(T, case.nearest(VISCOUS), 1e-2)


@pytest.mark.parametrize("method", [methods.split_proximal, methods.inertial_split_gradient])
def test_weakly_convergent_proximal_methods(method):
    given = {} if method is methods.split_proximal else {"alpha": 0.8, "beta": 0.3}
    assert_solves(method(data.split_pair().problem, **given), data.split_pair())


@pytest.mark.parametrize(
    "method", [methods.regularized_split_proximal, methods.damped_split_proximal]
)
def test_minimum_norm_schemes(method):
    case = data.split_pair()
    assert_approaches(method(case.problem, alpha=alpha), case.limit, 1e-2)


def with_swap():
    pair = data.split_pair()
    problem = pair.problem & ops.fixed_points(data.swap)
    return data.Case(problem, lambda x: [*pair.constraints(x), x[0] == x[1]], cp.sum_squares)


def test_mann_split_proximal():
    case = with_swap()
    T = methods.mann_split_proximal(case.problem, alpha=alpha, beta=0.5)
    assert_approaches(T, case.limit, 1e-2)


def test_viscosity_split_proximal():
    case = with_swap()
    T = methods.viscosity_split_proximal(
        case.problem, alpha=lambda n: 3 / (n + 3), beta=0.6, contraction=data.psi
    )
    assert_approaches(T, case.nearest(VISCOUS), 4e-2)
