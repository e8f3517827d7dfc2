"""``nearest_to`` and ``minimize``, against CVXPY and the optimality conditions."""

import cvxpy as cp
import numpy as np
import paper_problems
import pytest
from numpy.linalg import norm

import opsplit as ops
from opsplit import functions as f
from opsplit import maps, sets, spaces

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
_rng = np.random.default_rng(3)
A, TALL = _rng.standard_normal((5, 9)), _rng.standard_normal((12, 9))
TRUTH, U, C = _rng.uniform(0.2, 0.8, 9), _rng.normal(0, 2, 9), _rng.standard_normal(9)
b, d = A @ TRUTH, _rng.standard_normal(12)
D = np.diff(np.eye(9), axis=0)
x = cp.Variable(9)


def best(cost, *constraints):
    program = cp.Problem(cp.Minimize(cost), list(constraints))
    program.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return x.value.copy(), program.value


# For each: the problem, the objective, and CVXPY's cost and constraints.
PROGRAMS = {
    "lasso": (
        None,
        f.LeastSquares(TALL, d) + 0.8 * f.L1(),
        [cp.sum_squares(TALL @ x - d) / 2 + 0.8 * cp.norm1(x)],
    ),
    "lasso with the solution 0": (
        None,
        f.SquaredNorm(center=d) @ TALL + 99 * f.L1(),
        [cp.sum_squares(TALL @ x - d) / 2 + 99 * cp.norm1(x)],
    ),
    "least squares": (None, f.LeastSquares(TALL, d), [cp.sum_squares(TALL @ x - d) / 2]),
    "exact fit": (None, f.LeastSquares(TALL, TALL @ U), [cp.sum_squares(TALL @ (x - U)) / 2]),
    "least deviations": (None, f.L1().translated(d) @ TALL, [cp.norm1(TALL @ x - d)]),
    "one function": (None, f.L1().translated(U), [cp.norm1(x - U)]),
    "denoising": (
        None,
        f.SquaredNorm(center=U) + f.L1() @ D,
        [cp.sum_squares(x - U) / 2 + cp.norm1(D @ x)],
    ),
    "least variation": (
        sets.Ball(U, 2),
        f.L1() @ D,
        [cp.norm1(D @ x), cp.norm(x - U) <= 2],
    ),
    "basis pursuit": (sets.Point(b) @ A, f.L1(), [cp.norm1(x), A @ x == b]),
    "basis pursuit with noise": (
        sets.Ball(b, 0.3) @ A,
        f.L1(),
        [cp.norm1(x), cp.norm(A @ x - b) <= 0.3],
    ),
    "linear program": (
        sets.Box(0, 1) & sets.Point(b) @ A,
        f.Linear(C),
        [C @ x, x >= 0, x <= 1, A @ x == b],
    ),
    "linear program with one-sided bounds": (
        sets.NonNegative() & sets.Box(-np.inf, 1) @ abs(A),
        f.Linear(-abs(C)),
        [-abs(C) @ x, x >= 0, abs(A) @ x <= 1],
    ),
    "linear on a ball": (sets.Ball(U, 2), f.Linear(C), [C @ x, cp.norm(x - U) <= 2]),
    "entropy": (sets.Point(b) @ A, f.NegativeEntropy(), [-cp.sum(cp.entr(x)), A @ x == b]),
    "barrier behind a map": (
        sets.Box(-1, 1),
        f.LogBarrier() @ abs(TALL) + f.Linear(9 * abs(C)),
        [-cp.sum(cp.log(abs(TALL) @ x)) + 9 * abs(C) @ x, cp.abs(x) <= 1],
    ),
    "Poisson": (
        sets.NonNegative(),
        f.KullbackLeibler(abs(d)) @ abs(TALL),
        [cp.sum(cp.kl_div(abs(d), abs(TALL) @ x)), x >= 0],
    ),
    "indicator behind a map": (
        None,
        f.Indicator(sets.Box(b - 0.1, b + 0.1)) @ A + f.SquaredNorm(),
        [cp.sum_squares(x) / 2, cp.abs(A @ x - b) <= 0.1],
    ),
    "indicator beside a set": (
        sets.Ball(0, 0.5),
        f.Indicator(sets.Simplex()) + f.SquaredNorm(center=C),
        [cp.sum_squares(x - C) / 2, x >= 0, cp.sum(x) == 1, cp.norm(x) <= 0.5],
    ),
    "logistic": (
        None,
        f.Logistic(np.sign(d)) @ TALL + f.SquaredNorm(0.1),
        [cp.sum(cp.logistic(-cp.multiply(np.sign(d), TALL @ x))) + 0.05 * cp.sum_squares(x)],
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_minimize_agrees_with_cvxpy(name):
    problem, objective, program = PROGRAMS[name]
    expected, value = best(*program)
    result = ops.solve(problem, minimize=objective)
    assert result.converged, result
    assert norm(result.x - expected) <= 2e-5 * max(norm(expected), 1)
    assert result.objective == pytest.approx(value, rel=1e-5, abs=1e-8)


UNBOUNDED = {
    "no constraints": (None, f.Linear(C)),
    "a cone": (sets.NonNegative(), f.Linear(C)),
    "a subspace": (sets.Point(b) @ A, f.Linear(C)),
    "a polyhedron": (sets.Box(-np.inf, b) @ A & sets.Box(-1, np.inf).on([0, 1]), f.Linear(C)),
    "too weak a penalty": (None, f.Linear(C) + 0.1 * f.L1()),
    "a singular quadratic": (None, f.Quadratic(A.T @ A, C)),
}


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded(name):
    problem, objective = UNBOUNDED[name]
    result = ops.solve(problem, minimize=objective)
    assert result.status == "unbounded" and result.objective is None


@pytest.mark.parametrize("size", [1e3, 1e10, 1e14])
def test_a_far_bound_is_not_unboundedness(size):
    for problem in sets.Box(-size, size), sets.Box(-size, size) @ np.eye(9):
        result = ops.solve(problem, minimize=f.Linear(C), max_iter=1500)
        assert result.status != "unbounded"
        assert not result.converged or np.allclose(result.x, -size * np.sign(C))


@pytest.mark.parametrize("weight", [1e-3, 1e-12])
def test_a_weak_curvature_is_not_unboundedness(weight):
    result = ops.solve(minimize=f.Linear(C) + f.SquaredNorm(weight), max_iter=1500)
    assert result.status != "unbounded"
    assert not result.converged or np.allclose(result.x, -C / weight)


def test_a_thin_wedge_is_not_unboundedness():
    wedge = sets.NonNegative() & sets.Box(-np.inf, 1) @ np.array([[1e-9, 1.0]])
    result = ops.solve(wedge, minimize=f.Linear([-1.0, 0]), max_iter=1500)
    assert result.status != "unbounded"
    assert not result.converged or result.x[0] == pytest.approx(1e9, rel=1e-5)


@pytest.mark.parametrize(
    "C",
    [
        sets.LevelSet(lambda v: np.exp(v).sum() - 2 * np.exp(30), np.exp),
        ops.fixed_points(ops.operator(lambda v: v - (v - 30).clip(0, 1), averaged=0.5)),
    ],
    ids=["a function that overflows", "a bounded residual"],
)
def test_implicit_sets_that_mislead_far_away(C):
    result = ops.solve(C, [29.0, 28], minimize=f.Linear(-1), max_iter=500)
    assert result.converged and np.allclose(result.x, 30)


def test_a_start_at_which_a_level_sets_function_overflows():
    C = sets.LevelSet(lambda v: np.exp(v).sum() - 2, np.exp)
    result = ops.solve(C, nearest_to=[5000.0, 5000])
    assert result.converged and np.allclose(result.x, 0, atol=1e-3)
    assert ops.solve(C, [5000.0, 5000], max_iter=0).violations["level set"] > 1000


def test_a_barrier_is_infinite_at_its_edge():
    result = ops.solve(sets.Box(-1, 0), U, minimize=f.LogBarrier())
    assert not result.converged and result.objective == np.inf


def test_an_infeasible_problem_is_not_unbounded():
    problem = sets.Box(1, 2) @ A & sets.Box(-2, -1) @ A
    assert ops.solve(problem, minimize=f.Linear(C)).status == "infeasible"


@pytest.mark.parametrize(
    "objective", [f.LogBarrier(), f.Logistic(1), f.LogBarrier() @ abs(A)], ids=repr
)
def test_an_infimum_that_is_not_attained_is_not_called_optimal(objective):
    result = ops.solve(x=np.ones(9), minimize=objective, max_iter=1500)
    assert not result.converged or 0 <= result.objective < 1e-6


@pytest.mark.parametrize("objective", [f.LogBarrier(), f.NegativeEntropy() @ np.eye(9)], ids=repr)
def test_a_domain_that_misses_the_problem(objective):
    result = ops.solve(sets.Box(-2, -1), np.ones(9), minimize=objective, max_iter=1000)
    assert result.status in ("stalled", "max_iter", "infeasible")


def test_nonconvex_objectives_are_never_optimal():
    result = ops.solve(minimize=f.LeastSquares(TALL, d) + f.MCP(0.5))
    assert result.status == "stalled" and "not convex" in result.message


@pytest.mark.parametrize("method", ["auto", "primal-dual", "dual-ascent"])
def test_multipliers_of_a_projection(method):
    lower, upper, rows = x >= 0, x <= 1, A @ x == b
    expected, value = best(cp.sum_squares(x - U) / 2, lower, upper, rows)
    result = ops.solve(sets.Box(0, 1) & sets.Point(b) @ A, nearest_to=U, method=method)
    assert result.converged and list(result.multipliers) == ["box", "point"]
    np.testing.assert_allclose(result.x, expected, atol=1e-5)
    np.testing.assert_allclose(result.multipliers["point"], rows.dual_value, atol=1e-4)
    bounds = upper.dual_value - lower.dual_value
    np.testing.assert_allclose(result.multipliers["box"], bounds, atol=1e-4)
    assert result.objective == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("name", ["linear program", "linear program with one-sided bounds"])
def test_multipliers_close_the_duality_gap(name):
    problem, objective, _ = PROGRAMS[name]
    result = ops.solve(problem, minimize=objective)
    y, gradient = result.multipliers, objective.gradient(TRUTH)
    np.testing.assert_allclose(y["objective"], gradient, atol=1e-5)
    assert norm(gradient + sum(t.map.H(y[t.name]) for t in problem.terms)) < 1e-5
    supports = [t.set.support(y[t.name], spaces.Euclidean(len(y[t.name]))) for t in problem.terms]
    assert -sum(supports) == pytest.approx(result.objective, rel=1e-5)


def test_multipliers_of_the_lasso_are_its_subgradients():
    result = ops.solve(minimize=f.SquaredNorm(center=d) @ TALL + f.L1(0.8))
    fit, penalty = result.multipliers.values()
    np.testing.assert_allclose(fit, TALL @ result.x - d, atol=1e-5)
    assert abs(penalty).max() <= 0.80001
    assert penalty @ result.x == pytest.approx(0.8 * abs(result.x).sum(), rel=1e-5)


@pytest.mark.parametrize("options", [{"nearest_to": U}, {"minimize": f.L1()}], ids=list)
def test_warm_start(options):
    def problem(radius):
        return sets.Box(0, 1) & sets.Ball(b, radius) @ A

    first, cold = (ops.solve(problem(radius), **options) for radius in (0.3, 0.3001))
    assert ops.solve(problem(0.3), first, **options).iterations <= first.iterations / 3
    warm = ops.solve(problem(0.3001), first, **options)
    assert warm.converged and warm.iterations < cold.iterations
    np.testing.assert_allclose(warm.x, cold.x, atol=1e-5)


def test_warm_start_from_another_kind_of_problem():
    earlier = ops.solve(sets.Point(b) @ A, minimize=1e9 * f.L1())
    result = ops.solve(sets.Point(b) @ A, earlier, nearest_to=U)
    assert result.converged
    np.testing.assert_allclose(result.x, U + np.linalg.pinv(A) @ (b - A @ U), atol=1e-5)


def test_least_variation_of_an_image():
    noisy, image = np.random.default_rng(0).standard_normal((6, 5)), cp.Variable((6, 5))
    down = cp.vstack([image[1:] - image[:-1], np.zeros((1, 5))])
    across = cp.hstack([image[:, 1:] - image[:, :-1], np.zeros((6, 1))])
    variation = cp.sum(cp.norm(cp.vstack([down.flatten("C"), across.flatten("C")]), axis=0))
    value = cp.Problem(cp.Minimize(variation), [cp.norm(image - noisy, "fro") <= 2]).solve()
    result = ops.solve(sets.Ball(noisy, 2), minimize=f.GroupL1() @ maps.Gradient((6, 5)))
    assert result.converged and result.objective == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("gebrie", ()), ("kumar", ()), ("xue", ())]
    + [(name, (p,)) for name in ("jolaoso", "godwin") for p in (1.5, 2, 3)],
)
def test_problems_of_the_papers(name, arguments):
    case = getattr(paper_problems, name)(*arguments)
    result = ops.solve(case.problem, nearest_to=paper_problems.ANCHOR)
    assert result.converged
    np.testing.assert_allclose(result.x, case.nearest(paper_problems.ANCHOR, *arguments), atol=2e-4)


def test_projection_onto_a_problem_is_an_operator():
    problem = sets.Box(0, 1) & sets.Ball(b, 0.3) @ A
    expected, _ = best(cp.sum_squares(x - U), x >= 0, x <= 1, cp.norm(A @ x - b) <= 0.3)
    for P in ops.project(problem), ops.bregman_project(problem):
        assert isinstance(P, ops.FirmlyNonexpansive)
        np.testing.assert_allclose(P(U), expected, atol=1e-5)
        np.testing.assert_allclose(ops.iterate(P, U, max_iter=2).x, expected, atol=1e-5)
        assert P(U.astype(np.float32)).dtype == np.float32


@pytest.mark.parametrize("p", [1.5, 3])
def test_both_projections_in_a_banach_space(p):
    problem = sets.Box(0, 1, space=spaces.SequenceLp(9, p)) & sets.Point(b) @ A
    constraints = x >= 0, x <= 1, A @ x == b
    metric, _ = best(cp.pnorm(x - U, p), *constraints)
    bregman, _ = best(paper_problems.bregman_from(U, p)(x), *constraints)
    assert norm(metric - bregman) > 0.01
    np.testing.assert_allclose(ops.project(problem)(U), metric, atol=1e-4)
    np.testing.assert_allclose(ops.bregman_project(problem)(U), bregman, atol=1e-4)


def test_projection_onto_nothing():
    with pytest.raises(ValueError, match="nothing to project onto"):
        ops.project(sets.Box(0, 1) & sets.Box(2, 3))(U)


@pytest.mark.parametrize("weight", [1e6, 1e8])
def test_a_huge_cost_does_not_hide_a_small_one(weight):
    result = ops.solve(sets.Box(0, 1) @ np.eye(2), minimize=f.Linear([weight, -1.0]), max_iter=3000)
    assert not result.converged or np.allclose(result.x, [0, 1], atol=1e-5)


def test_a_huge_penalty_does_not_hide_the_rest():
    dose, target = np.random.default_rng(0).uniform(size=(10, 20)) ** 4, sets.Box(60, 66)
    penalised = 1e12 * f.Distance(target) @ dose + f.L1()
    result = ops.solve(sets.NonNegative(), minimize=penalised, max_iter=3000)
    exact = ops.solve(sets.NonNegative() & target @ dose, minimize=f.L1())
    assert not result.converged or result.x.sum() == pytest.approx(exact.objective, rel=1e-4)


@pytest.mark.parametrize("weight", [1e-80, 1e80])
def test_an_objective_in_extreme_units(weight):
    line = sets.Box(0, 1) & sets.Point([1]) @ np.array([[1.0, 2]])
    result = ops.solve(line, minimize=weight * f.L1())
    assert result.converged and np.allclose(result.x, [0, 0.5], atol=1e-5)
