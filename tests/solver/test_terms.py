"""Every kind of term, in every kind of space."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.linalg import norm

import opsplit as ops
from opsplit import functions as f
from opsplit import maps, monotone, sets, spaces

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
_rng = np.random.default_rng(4)
A, U, WEIGHTS = _rng.standard_normal((2, 4)), np.array([3.0, -2, 2.5, 1]), _rng.uniform(0.3, 3, 4)
INSIDE = np.array([0.4, 0.4, 0.3, 0.2])
LOWER, UPPER = A @ INSIDE - 0.3, A @ INSIDE + 0.3
ROW, x = np.array([1.0, -1, 0, 0]), cp.Variable(4)


def disc(weights=1.0):
    return sets.LevelSet(lambda v: v @ v - 1, lambda v: 2 * v / weights)


def halved(v):
    """Half way to the unit cube, which is firmly nonexpansive in every weighted l^p."""
    return (v + v.clip(-1, 1)) / 2


def overshoot(v):
    return 4 * v.clip(-1, 1) - 3 * v


class Outside(monotone.Monotone):
    def resolvent(self, x, lam, space):
        return (x + lam * x.clip(-1, 1)) / (1 + lam)


CUBE = [cp.abs(x) <= 1]
# For each: the set as a function of the weights, and the same for CVXPY.
TERMS = {
    "level set": (disc, [cp.norm(x) <= 1]),
    "shifted level set": (lambda w: 2 * disc(w) + 0.5, [cp.norm(x - 0.5) <= 2]),
    "restricted level set": (lambda w: disc(w[[0, 2]]).on([0, 2]), [cp.norm(x[[0, 2]]) <= 1]),
    "kinked level set": (
        lambda w: sets.LevelSet(lambda v: abs(v).sum() - 2, lambda v: np.sign(v) / w),
        [cp.norm1(x) <= 2],
    ),
    "dead zone": (lambda w: ops.argmin(f.DeadZone(1)), CUBE),
    "indicator": (lambda w: ops.argmin(f.Indicator(sets.Box(-1, 1))), CUBE),
    "hinge": (lambda w: ops.argmin(f.Hinge().translated(-1)), [x >= 0]),
    "quadratic": (lambda w: ops.argmin(f.Quadratic(np.outer(ROW, ROW))), [ROW @ x == 0]),
    "fixed points": (lambda w: ops.fixed_points(halved), CUBE),
    "averaged": (lambda w: ops.fixed_points(ops.operator(halved, averaged=0.5)), CUBE),
    "pseudocontraction": (
        lambda w: ops.fixed_points(ops.operator(overshoot, strictly_pseudocontractive=0.5)),
        CUBE,
    ),
    "undeclared pseudocontraction": (lambda w: ops.fixed_points(overshoot), CUBE),
    "zeros": (lambda w: ops.zeros(lambda v: v - v.clip(-1, 1)), CUBE),
    "zeros of a subclass": (lambda w: ops.zeros(Outside()), CUBE),
    "resolvent": (lambda w: ops.fixed_points(monotone.bregman_resolvent(Outside())), CUBE),
}
SPACES = {
    "plain": (spaces.Euclidean(4), np.ones(4), 2),
    "weighted": (spaces.Euclidean(4, weights=WEIGHTS), WEIGHTS, 2),
    "l3": (spaces.SequenceLp(4, 3), np.ones(4), 3),
}


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("kind", TERMS)
def test_nearest_point(kind, space):
    (build, constraints), (home, weights, p) = TERMS[kind], SPACES[space]
    cost = weights @ cp.abs(x) ** p / p - (weights * U * abs(U) ** (p - 2)) @ x
    program = cp.Problem(cp.Minimize(cost), [*constraints, A @ x >= LOWER, A @ x <= UPPER])
    program.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    problem = build(weights) & sets.Box(LOWER, UPPER) @ ops.linear_map(A, home)
    result = ops.solve(problem, nearest_to=U, max_iter=3000)
    assert result.converged, result
    np.testing.assert_allclose(result.x, x.value, atol=3e-5)


@pytest.mark.parametrize("kind", TERMS)
def test_any_point_or_none(kind):
    build, constraints = TERMS[kind]
    result = ops.solve(build(np.ones(4)) & sets.Box(LOWER, UPPER) @ A, U)
    x.value = result.x
    assert result.converged and max(c.violation().max() for c in constraints) < 1e-5
    apart = build(np.ones(4)) & sets.Ball([-9, 9, 0, 0], 1) @ np.eye(4)
    result = ops.solve(apart, U, max_iter=3000)
    if kind in ("fixed points", "undeclared pseudocontraction"):
        assert result.status == "stalled" and "Declare its constants" in result.message
    else:
        assert result.status == "infeasible"


# For each function, the minimiser that is nearest to U.
MINIMISERS = [
    (f.L1([1, 0, 1, 0]), [0, -2, 0, 1]),
    (f.Norm().translated(INSIDE), INSIDE),
    (f.SquaredNorm(center=INSIDE), INSIDE),
    (f.SquaredNorm([1, 1e-12, 1e12, 0], INSIDE), [0.4, 0.4, 0.3, 1]),
    (f.LInf().translated(1), 1),
    (f.ElasticNet().translated(1), 1),
    (f.Huber(1e-6).translated(1), 1),
    (1e-20 * f.L1().translated(1), 1),
    (f.NegativeEntropy(), np.exp(-1)),
    (f.KullbackLeibler(INSIDE), INSIDE),
    (f.LogBarrier().tilted(2), 0.5),
    (f.Linear(0), U),
    (f.LeastSquares(A, LOWER), U + np.linalg.pinv(A) @ (LOWER - A @ U)),
    (f.Distance(sets.Box(0, 1)), U.clip(0, 1)),
    (f.SquaredDistance(sets.Box(0, 1)), U.clip(0, 1)),
    (f.Support(sets.Box(0, 1)), U.clip(None, 0)),
    (f.Indicator(sets.Box(0, 1)).tilted(ROW), [0, 1, 1, 1]),
    (f.L1().conjugate(), U.clip(-1, 1)),
    (f.DeadZone(1).envelope(), U.clip(-1, 1)),
]


@pytest.mark.parametrize(("function", "expected"), MINIMISERS, ids=lambda v: repr(v)[:30])
def test_argmin(function, expected):
    result = ops.solve(ops.argmin(function), nearest_to=U, max_iter=2000)
    assert result.converged, result
    np.testing.assert_allclose(result.x, expected, atol=1e-5)


@pytest.mark.parametrize(
    "function",
    [f.Linear(U), f.Linear(1e-9 * U), f.LogBarrier(), f.Logistic(), f.Quadratic(A.T @ A, U)],
    ids=repr,
)
def test_a_function_without_a_minimiser(function):
    with pytest.raises(ValueError, match="has no minimiser"):
        ops.solve(ops.argmin(function), U)


@pytest.mark.parametrize("gain", [1e-9, 1, 1e9])
def test_zeros_do_not_depend_on_the_operators_units(gain):
    M = np.array([[1.0, 2, 0, 0], [-2, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]])
    result = ops.solve(ops.zeros(gain * M), nearest_to=U, max_iter=1000)
    assert result.converged
    np.testing.assert_allclose(result.x, [0, 0, 0, 1], atol=1e-5)


def _onto_the_ball(v):
    return v / max(norm(v), 1)


@pytest.mark.parametrize(
    "C", [ops.fixed_points(_onto_the_ball), ops.zeros(lambda v: v - _onto_the_ball(v))], ids=repr
)
def test_a_curved_set_that_is_known_by_an_operator(C):
    result = ops.solve(C & sets.Hyperplane(ROW, 0), nearest_to=U, max_iter=300)
    level = U - (ROW @ U) / 2 * ROW
    assert result.converged
    np.testing.assert_allclose(result.x, level / norm(level), atol=2e-6)


def test_operators_without_fixed_points_or_zeros():
    for C in ops.fixed_points(lambda v: v + 1), ops.zeros(lambda v: 1 + 0 * v):
        assert not ops.solve(C, U, max_iter=30).converged


def test_an_expansive_map_is_not_called_infeasible():
    """Its fixed point 1 repels, so half-spaces that rely on nonexpansiveness cut it off."""
    problem = ops.fixed_points(lambda v: 2 * v - 1) & sets.Box(0, 3)
    assert ops.solve(problem, U, max_iter=1000).status != "infeasible"


def test_an_empty_level_set():
    empty = sets.LevelSet(lambda v: v @ v + 1, lambda v: 2 * v)
    for start in U, np.zeros(4):
        assert ops.solve(empty, start, max_iter=300).status in (
            "infeasible",
            "stalled",
            "max_iter",
        )
    assert ops.solve(empty, np.zeros(4)).status == "infeasible"


def test_a_game():
    payoff = [[0, 1, -1], [-1, 0, 1], [1, -1, 0]]
    game = monotone.Equilibrium(payoff, over=sets.Simplex())
    result = ops.solve(ops.zeros(game), [1.0, 0, 0])
    assert result.converged and np.allclose(result.x, 1 / 3, atol=1e-5)


def test_function_space():
    """The least function with two given moments is a straight line."""
    X = spaces.L2(0, 1, 33)
    moments = ops.linear_map(np.array([X.weights, X.weights * X.nodes]), X)
    result = ops.solve(sets.NonNegative() & sets.Point([2, 7 / 6]) @ moments, nearest_to=0)
    assert result.converged
    np.testing.assert_allclose(result.x, 1 + 2 * X.nodes, atol=1e-4)


def test_product_space():
    X = spaces.Product(spaces.Euclidean(2, weights=[1, 3]), spaces.Euclidean(2))
    problem = sets.Product(sets.Box(0, 1), sets.Ball(0, 1), space=X) & sets.Box(LOWER, UPPER) @ A
    constraints = [x[:2] >= 0, x[:2] <= 1, cp.norm(x[2:]) <= 1, A @ x >= LOWER, A @ x <= UPPER]
    cp.Problem(cp.Minimize(np.array([1, 3, 1, 1]) @ (x - U) ** 2), constraints).solve(cp.CLARABEL)
    np.testing.assert_allclose(ops.solve(problem, nearest_to=U).x, x.value, atol=1e-4)


COMPLEX = A + 1j * _rng.standard_normal((2, 4))


@pytest.mark.parametrize("kind", ["ball", "level set", "fixed points", "argmin"])
def test_complex_unknown(kind):
    z, u, b = cp.Variable(4, complex=True), U + 1j * U[::-1], COMPLEX @ INSIDE
    C, constraint = {
        "ball": (sets.Ball(0, 1), cp.norm(z) <= 1),
        "level set": (sets.LevelSet(lambda v: norm(v) ** 2 - 1, lambda v: 2 * v), cp.norm(z) <= 1),
        "fixed points": (ops.fixed_points(lambda v: v / max(norm(v), 1)), cp.norm(z) <= 1),
        "argmin": (ops.argmin(f.DeadZone(0.6)), cp.abs(z) <= 0.6),
    }[kind]
    cp.Problem(cp.Minimize(cp.norm(z - u)), [constraint, COMPLEX @ z == b]).solve(cp.CLARABEL)
    result = ops.solve(C & sets.Point(b) @ COMPLEX, nearest_to=u)
    assert result.converged
    np.testing.assert_allclose(result.x, z.value, atol=2e-4)


@pytest.mark.parametrize("options", [{}, {"nearest_to": U}, {"minimize": f.L1()}], ids=list)
def test_real_unknown_with_complex_data(options):
    data = sets.Point(COMPLEX @ INSIDE)
    real = ops.linear_map(COMPLEX, spaces.Euclidean(4))
    for problem in sets.Box(0, 1) & data @ COMPLEX, data @ real:
        result = ops.solve(problem, **options)
        assert result.converged and result.x.dtype == float
        np.testing.assert_allclose(result.x, INSIDE, atol=1e-5)


def test_a_complex_anchor_for_a_real_unknown():
    result = ops.solve(sets.Box(0, 1), nearest_to=U + 1j)
    assert result.converged and np.allclose(result.x, U.clip(0, 1))


class Single(ops.LinearMap):
    """A map that computes in single precision, whatever it is given."""

    def forward(self, x):
        return np.float32(A) @ np.float32(x)

    def backward(self, y):
        return np.float32(A).T @ np.float32(y)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("task", ["x", "nearest_to"])
@pytest.mark.parametrize("kind", ["level set", "dead zone", "fixed points", "zeros"])
def test_single_precision(kind, task):
    for M in np.float32(A), Single(4, 2):
        problem = TERMS[kind][0](1.0) & sets.Box(np.float32(LOWER), np.float32(UPPER)) @ M
        result = ops.solve(problem, tol=1e-4, **{task: np.float32(U)})
        assert result.converged and result.x.dtype == np.float32
        assert problem.contains(result.x, 1e-4)


def test_arrays_keep_their_shape():
    volume = np.random.default_rng(0).uniform(size=(3, 4, 2))
    M = np.random.default_rng(1).standard_normal((5, 24))
    problem = (
        sets.Box(0, 1)
        & sets.Point(M @ volume.ravel()) @ M
        & sets.Ball(0, 9) @ maps.Gradient(volume.shape)
    )
    result = ops.solve(problem, nearest_to=volume + 1)
    assert result.converged and result.x.shape == volume.shape
    assert [y.shape for y in result.multipliers.values()] == [(3, 4, 2), (5,), (3, 3, 4, 2)]
    assert ops.solve(sets.Point(M @ volume.ravel()) @ M, volume).x.shape == volume.shape


@pytest.mark.parametrize("task", ["nearest_to", "minimize"])
def test_a_real_unknown_with_a_real_map_and_complex_data(task):
    data = A @ INSIDE + 0.3j
    if task == "minimize":
        result = ops.solve(sets.Box(0, 1), minimize=f.LeastSquares(A, data))
        assert norm(A @ result.x - data.real) < 1e-5
    else:
        result = ops.solve(sets.Box(0, 1) & sets.Ball(data, 0.5) @ A, nearest_to=U)
        rest = sets.Box(0, 1) & sets.Ball(data.real, np.sqrt(0.25 - 0.18)) @ A
        np.testing.assert_allclose(result.x, ops.solve(rest, nearest_to=U).x, atol=1e-5)
    assert result.converged and result.x.dtype == float


def test_a_stalled_run_returns_its_last_iterate():
    seen = []
    problem = sets.Ball([1, 1], 0.1) @ np.diag([1, 1e-10])
    result = ops.solve(problem, callback=lambda state: seen.append(state.x.copy()))
    np.testing.assert_array_equal(result.x, seen[-1])
