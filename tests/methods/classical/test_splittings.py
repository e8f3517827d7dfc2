"""The classical methods against CVXPY and closed forms, and what each step costs."""

import cvxpy as cp
import numpy as np
import pytest
from counting import Counting

import opsplit as ops
from opsplit import functions as fn
from opsplit import maps, methods, sets, spaces, steps, stop

rng = np.random.default_rng(4)
A, b = rng.normal(size=(12, 8)) * np.geomspace(1, 0.1, 8), rng.normal(size=12)
D = np.diff(np.eye(8), axis=0)
zero, start = np.zeros(8), 3 * rng.normal(size=8)
box, l1, misfit = sets.Box(-0.5, 1), fn.L1(0.2), fn.LeastSquares(A, b)
w = cp.Variable(8)
cp_misfit, cp_box = cp.sum_squares(A @ w - b) / 2, [w >= -0.5, w <= 1]


def best(objective, constraints=()):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    return w.value.copy()


def run(T, x=zero, tol=1e-11):
    result = ops.iterate(T, x, stop=stop.Change(tol), max_iter=30_000)
    assert result.converged
    return result


LASSO = {
    "forward_backward": lambda f, g: methods.forward_backward(f, g),
    "fista": lambda f, g: methods.fista(f, g),
    "douglas_rachford": lambda f, g: methods.douglas_rachford(f, g, relaxation=1.5),
    "davis_yin": lambda f, g: methods.davis_yin(f, g, None),
    "chambolle_pock": lambda f, g: methods.primal_dual(f + g),
    "condat_vu": lambda f, g: methods.primal_dual(g, smooth=f),
    "linearized_admm": lambda f, g: methods.linearized_admm(f, g, penalty=0.5),
    "anderson": lambda f, g: methods.anderson(methods.forward_backward(f, g)),
    "anderson of douglas_rachford": lambda f, g: methods.anderson(methods.douglas_rachford(f, g)),
    "anderson of primal_dual": lambda f, g: methods.anderson(methods.primal_dual(f, g)),
}


@pytest.fixture(scope="module")
def lasso():
    return best(cp_misfit + 0.2 * cp.norm1(w))


@pytest.mark.parametrize("name", LASSO)
def test_lasso(name, lasso):
    T = LASSO[name](misfit, l1)
    np.testing.assert_allclose(run(T).x, lasso, atol=1e-7)
    single = run(T, zero.astype(np.float32), 5e-7).x
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, lasso, atol=1e-3)
    assert repr(T)


@pytest.mark.parametrize("name", LASSO)
def test_complex_data_in_a_weighted_space(name):
    weights, data = np.linspace(0.5, 3, 8), np.exp(1j * start) * np.abs(start)
    space = spaces.Euclidean(8, complex, weights)
    T = LASSO[name](fn.LeastSquares(2 * np.eye(8), data, space=space), fn.L1(1.5))
    expected = np.sign(data) * np.maximum(np.abs(data) / 2 - 1.5 * weights / 4, 0)
    np.testing.assert_allclose(run(T).x, expected, atol=1e-8)


@pytest.mark.parametrize("name", [name for name in LASSO if "douglas" not in name])
def test_a_step_applies_the_map_and_its_adjoint_once(name):
    counted = Counting(A)
    T = LASSO[name](fn.LeastSquares(counted, b), l1)
    assert calls_per_step(T, counted) == (1, 1)


def calls_per_step(T, counted):
    totals = []
    for count in (1, 5, 15):
        counted.forwards = counted.backwards = 0
        ops.iterate(T, start, max_iter=count)
        totals.append(np.array([counted.forwards, counted.backwards]))
    return tuple((totals[2] - totals[1]) / 10)


def test_acceleration_pays():
    plain, fast, mixed = (
        run(LASSO[name](misfit, l1)).iterations
        for name in ("forward_backward", "fista", "anderson")
    )
    unrestarted = run(methods.fista(misfit, l1, restart=False)).iterations
    assert max(fast, mixed) < min(plain, unrestarted) / 2


def test_fista_without_restart_is_beck_and_teboulles():
    x, y, t, step = start, start, 1, 0.02
    for _ in range(9):
        z = y - step * A.T @ (A @ y - b)
        new, following = z - z.clip(-0.2 * step, 0.2 * step), (1 + np.sqrt(1 + 4 * t * t)) / 2
        x, y, t = new, new + (t - 1) / following * (new - x), following
    T = methods.fista(misfit, l1, step=step, restart=False)
    np.testing.assert_allclose(ops.iterate(T, start, max_iter=9).x, x, atol=1e-13)


def test_forward_backward_takes_a_policy_for_both_halves(lasso):
    T = methods.forward_backward(misfit, l1, step=steps.NormFraction())
    np.testing.assert_allclose(run(T).x, lasso, atol=1e-7)


@pytest.mark.parametrize("name", ["fista", "anderson of primal_dual"])
def test_a_checkpoint_holds_the_memory(name, tmp_path):
    T, file = LASSO[name](misfit, l1), tmp_path / "run.npz"
    ops.iterate(T, start, max_iter=7, checkpoint=file)
    resumed = ops.iterate(T, start, max_iter=20, resume=file)
    assert resumed.iterations >= 20
    np.testing.assert_array_equal(resumed.x, ops.iterate(T, start, max_iter=resumed.iterations).x)


def test_a_monotone_operator_stands_for_a_function():
    turn = np.array([[0.0, -1], [1, 0]])

    class Turn(ops.monotone.Monotone):
        def resolvent(self, x, lam, space):
            return np.linalg.solve(np.eye(2) + lam * turn, x)

    T = methods.douglas_rachford(Turn(), fn.SquaredNorm(center=[2, 0]), step=0.5)
    np.testing.assert_allclose(run(T, [0, 0]).x, [1, -1])


def test_three_terms():
    x = run(methods.davis_yin(misfit, l1, box)).x
    np.testing.assert_allclose(x, best(cp_misfit + 0.2 * cp.norm1(w), cp_box), atol=1e-7)
    assert box.contains(x, tol=0)


@pytest.mark.parametrize(
    "build",
    [
        lambda tv, C: methods.primal_dual(tv, C, smooth=misfit),
        lambda tv, C: methods.primal_dual(tv, C, smooth=misfit, step=0.05),
        lambda tv, C: methods.primal_dual(tv + misfit, C, dual_step=1),
        lambda tv, C: methods.linearized_admm(tv + misfit, C),
    ],
)
def test_maps_and_constraints_together(build):
    T = build(l1 @ D + fn.Norm(0.1), box & sets.Point([1]) @ np.ones((1, 8)))
    cost = cp_misfit + 0.2 * cp.norm1(D @ w) + 0.1 * cp.norm(w)
    np.testing.assert_allclose(run(T).x, best(cost, [*cp_box, cp.sum(w) == 1]), atol=1e-5)


def test_a_plain_matrix_acts_in_the_objectives_space():
    L2 = spaces.L2(0, 1, nodes=16)
    mean_zero = sets.Point([0]) @ L2.weights[None]
    T = methods.primal_dual(fn.SquaredNorm(center=L2.nodes, space=L2), mean_zero)
    np.testing.assert_allclose(run(T, L2.element(0)).x, L2.nodes - 0.5, atol=1e-9)


def test_total_variation_of_an_image():
    image = np.repeat([[0.0, 0, 4, 4]], 3, axis=0)
    T = methods.primal_dual(fn.SquaredNorm(center=image), fn.GroupL1() @ maps.Gradient((3, 4)))
    np.testing.assert_allclose(run(T, image).x, 0.5 + 0.75 * image, atol=1e-8)


@pytest.mark.parametrize(
    "T",
    [
        methods.douglas_rachford(fn.SquaredNorm(0.1, [20.0]), fn.L1(), relaxation=0.2),
        methods.primal_dual(fn.L1(), fn.SquaredNorm(0.1, [20.0]) @ [[1]], dual_step=0.01),
        methods.linearized_admm(fn.L1(), fn.SquaredNorm(0.1, [20.0]) @ [[1]], penalty=0.01),
    ],
)
def test_a_resting_x_does_not_stop_the_run(T):
    assert ops.iterate(T, [0.0], max_iter=1).x == 0
    np.testing.assert_allclose(run(T, [0.0]).x, [10])


inputs = box & sets.Ball(0.3, 1.5) & sets.HalfSpace(np.ones(8), 0.5)
cp_inputs = [*cp_box, cp.norm(w - 0.3) <= 1.5, cp.sum(w) <= 0.5]


def with_output(matrix=A):
    return inputs & (sets.Ball(0, 1) @ matrix).named("data")


FEASIBILITY = {
    "cyclic": lambda p: methods.cyclic_projections(p, relaxation=1.3),
    "simultaneous": lambda p: methods.simultaneous_projections(p, weights=[1, 1, 1, 4]),
    "block": lambda p: methods.block_projections(p, [[1, "data"], [2, "box"]]),
    "anderson": lambda p: methods.anderson(methods.cyclic_projections(p)),
    "superiorize": lambda p: methods.superiorize(methods.cyclic_projections(p), l1, decay=0.9),
}


@pytest.mark.parametrize("name", FEASIBILITY)
def test_finds_a_feasible_point(name):
    x = run(FEASIBILITY[name](with_output()), start).x
    excess = [-0.5 - x.min(), x.max() - 1, np.linalg.norm(x - 0.3) - 1.5, x.sum() - 0.5]
    assert max(*excess, np.linalg.norm(A @ x) - 1) < 1e-8


@pytest.mark.parametrize("build", [*FEASIBILITY.values(), methods.haugazeau])
def test_a_sweep_applies_the_map_and_its_adjoint_once(build):
    counted = Counting(A)
    assert calls_per_step(build(with_output(counted)), counted) == (1, 1)


def test_order_and_weights():
    apart = sets.Point([0.0]) & sets.Point([4.0]) & sets.Point([8.0])
    assert methods.cyclic_projections(apart)([1]) == 8
    assert methods.simultaneous_projections(apart, weights=[2, 1, 1])([1]) == 3
    assert methods.block_projections(apart, [[2], [0, 1]])([1]) == 2


def test_dykstra_finds_the_nearest_point():
    nearest = best(cp.sum_squares(w - start), cp_inputs)
    x = run(methods.dykstra(inputs), start).x
    # On a curved boundary CVXPY has the distance to full accuracy, but the point only to its root.
    assert np.linalg.norm(x - start) == pytest.approx(np.linalg.norm(nearest - start), 1e-10)
    assert inputs.contains(x, tol=1e-10)
    np.testing.assert_allclose(x, nearest, atol=1e-5)
    assert np.linalg.norm(run(methods.cyclic_projections(inputs), start).x - nearest) > 0.05


def test_haugazeau_approaches_the_nearest_point_from_inside():
    nearest = best(cp.sum_squares(w - start), [*cp_inputs, cp.norm(A @ w) <= 1])
    x = ops.iterate(methods.haugazeau(with_output()), start, max_iter=10_000).x
    np.testing.assert_allclose(x, nearest, atol=5e-3)
    assert np.linalg.norm(x - start) <= np.linalg.norm(nearest - start)


def test_haugazeau_of_one_projection_stays_at_that_projection():
    x = ops.iterate(methods.haugazeau(ops.project(sets.Ball(0, 1))), start, max_iter=50).x
    np.testing.assert_allclose(x, start / np.linalg.norm(start), atol=1e-12)


def test_superiorization_lowers_the_objective():
    signal = np.repeat([0.0, 1, 0.3], 10)
    rows = np.random.default_rng(5).normal(size=(18, 30))
    T = methods.cyclic_projections(sets.Point(rows @ signal) @ rows)
    tv = fn.L1() @ np.diff(np.eye(30), axis=0)
    plain, better = (
        run(S, np.zeros(30), 1e-9).x for S in (T, methods.superiorize(T, tv, size=0.3, steps=2))
    )
    np.testing.assert_allclose(rows @ better, rows @ signal, atol=1e-5)
    assert tv(better) < tv(plain) / 3


def test_anderson_survives_where_unguarded_mixing_cycles():
    # The gradient is steep near 0 and nearly flat beyond, so secants overshoot by far.
    slope = ops.operator(lambda x: np.where(abs(x) < 1, 25 * x, x / 10 + 24.9 * np.sign(x)))
    old, new = np.array([2.1]), 2.1 - slope([2.1]) / 25
    for _ in range(100):
        old, new = new, new - slope(new) * (new - old) / (slope(new) - slope(old))
    assert abs(new) > 50
    x = run(methods.anderson(ops.I - slope / 25, depth=1), [2.1]).x
    assert abs(x) < 1e-9


def test_anderson_without_a_fixed_point_stays_finite():
    T = methods.anderson(ops.I + ops.constant([1.0, 0]))
    np.testing.assert_allclose(ops.iterate(T, [0, 0], max_iter=50).x, [50, 0])


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: methods.forward_backward(l1, box), "no Lipschitz gradient"),
        (lambda: methods.forward_backward(box, l1), "SquaredDistance"),
        (lambda: methods.forward_backward(ops.operator(np.sin)), "Pass step="),
        (lambda: methods.fista(misfit, l1, step=-1), "step must lie"),
        (lambda: methods.fista(misfit, l1 @ D), "no prox"),
        (lambda: methods.douglas_rachford(l1, box, relaxation=3), "relaxation"),
        (lambda: methods.primal_dual(), "at least one term"),
        (lambda: methods.primal_dual(l1, A), "function or a set"),
        (lambda: methods.primal_dual(l1 @ D, smooth=misfit, step=10), "below 2/L"),
        (lambda: methods.dykstra(with_output()), "'data' has a map"),
        (lambda: methods.simultaneous_projections(inputs, weights=[1, 2]), "3 positive"),
        (lambda: methods.block_projections(inputs, [[0, 1]]), "in no block"),
        (lambda: methods.block_projections(inputs, [[0, 1, "bal"]]), "no term 'bal'"),
        (lambda: methods.block_projections(inputs, [0, 1, 2]), "lists of terms"),
        (lambda: methods.anderson(methods.fista(misfit, l1)), "momentum"),
        (lambda: methods.superiorize(methods.dykstra(inputs), l1), "remembers"),
        (lambda: methods.superiorize(ops.I, l1, decay=1), "decay"),
        (lambda: methods.dykstra(sets.Ball(0, 1, space=spaces.SequenceLp(2, 3))), "Hilbert"),
    ],
)
def test_refusals(action, words):
    with pytest.raises((TypeError, ValueError), match=words):
        action()
