"""Where we depart from a printed paper: what goes wrong as printed, and that it does not here."""

import runpy
from pathlib import Path

import numpy as np
import paper_problems as data
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from transcriptions import Geometry

import opsplit as ops
from opsplit import I, J, functions, methods, sets, spaces, steps, stop

L4 = spaces.SequenceLp(2, 4)


def alpha(n):
    return 1 / (n + 1)


def script(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / "papers" / f"{name}.py"))


def test_a_zero_direction_does_not_end_the_run():
    """The start solves both terms, so the printed stop tests would return it."""
    problem, start, u = sets.Box(0, 5) & sets.Box(2, 9) @ [[1, 1]], [4.0, 1], [1.5, 1.5]
    for T in (
        methods.relaxed_projection(problem, anchor=u, alpha=alpha),
        methods.inertial_viscosity(problem, alpha=alpha, beta=0.5, theta=0, contraction=u),
    ):
        assert_allclose(ops.iterate(T, start, max_iter=1000).x, u, atol=5e-3)


def test_gebrie_rho_may_reach_4():
    case = data.gebrie()
    T = methods.minimum_norm_descent(case.problem, alpha=alpha, beta=0.9, eta=[0.1, 0.5], rho=3.9)
    assert norm(ops.iterate(T, data.START, max_iter=2000).x - case.limit) < 5e-3


def test_kumar_the_cap_keeps_the_step_from_overshooting():
    """With a large input residual the printed step is about rho / 2, however large A is."""
    x, A = np.array([0.01, 50.0]), np.array([[10.0, 0]])
    r, s = A @ x, x - np.clip(x, -1, 1)
    d = A.T @ r
    printed = (r @ r + s @ s) / (2 * (d @ d + s @ s))
    assert abs((x - printed * d)[0]) > 40 * x[0]
    T = methods.split_proximal(sets.Box(-1, 1) & sets.Point([0]) @ A)
    assert_allclose(T(x), [0, 1], atol=1e-15)


def test_kumar_the_prox_acts_when_only_the_input_term_is_violated():
    problem = ops.argmin(functions.L1()) & sets.Box(-9, 9) @ [[1.0]]
    assert_allclose(methods.split_proximal(problem)([3.0]), [2.5])  # mu = rho / 2
    assert_allclose(methods.split_proximal(problem, step=steps.Adaptive())([3.0]), [2])


def test_kumar_a_summable_lam_loses_the_solution():
    """Near it, the solutions are x = (0, t) for 0 <= t <= 2, and (0, 1) is nearest the anchor."""
    problem = sets.Box(0, 2) & ops.argmin(functions.MCP(1, 3)) @ [[1.0, 0]]

    def limit(lam):
        T = methods.inertial_viscosity(
            problem, alpha=alpha, beta=0.3, theta=0.2, contraction=[1.0, 1], lam=lam
        )
        return ops.iterate(T, [0.01, 1], max_iter=2000).x

    assert_allclose(limit(1), [0, 1], atol=5e-3)
    assert limit(lambda n: n**-2)[0] > 0.9


def test_kumar_scheme_1_4_ends_in_y():
    """Jolaoso et al.'s (7) is (1 - beta) y + beta Sy. With x in place of y this would give 3."""
    problem = sets.Point([2.0]) @ [[1.0]] & ops.fixed_points(I)
    T = methods.mann_split_proximal(problem, alpha=0.25, beta=0.5, rho=2)
    assert_allclose(T([4.0]), [2])


def test_the_bregman_prox_minimises_over_the_second_argument():
    """The printed prox minimises f(w) + D(w, x) / lam, whose optimality condition is another."""
    x, lam = np.array([2.0, -1.5]), 0.5
    w = ops.bregman_prox(functions.L1(space=L4), lam)(x)
    assert_allclose(x**3 - w**3, lam * np.sign(w))
    assert not np.allclose(3 * w**2 * (x - w), lam * np.sign(w), rtol=1e-2)


def test_a_residual_needs_the_metric_projection(rng):
    """J(x - P(x)) always points away from the set. With the Bregman projection it need not."""
    a, geometry, uphill = np.array([1.0, 2]), Geometry(4), 0
    H = sets.HalfSpace(a, 1, space=L4)
    direction = J @ (I - ops.project(H))
    for x in rng.normal(0, 2, (100, 2)):
        if a @ x > 1:
            solutions = a / 5 + np.outer([-10, 10], [2, -1])
            assert ((x - solutions) @ direction(x)).min() > 0
            printed = geometry.J(x - geometry.bregman_half_space(x, a, 1))
            uphill += ((x - solutions) @ printed).min() < 0
    assert uphill > 10


def test_jolaoso_alpha_must_tend_to_0_and_have_an_infinite_sum():
    problem, u = sets.Box(0, 5) & sets.Point([2]) @ [[1, 1]], [3.0, 2]

    def error(alpha):
        T = methods.bregman_halpern(problem, anchor=u, alpha=alpha, beta=0)
        return norm(ops.iterate(T, [0, 2], max_iter=1000).x - [1.5, 0.5])

    assert error(alpha) < 5e-3
    assert error(lambda n: (n + 1) ** -2) > 1
    assert error(0.25) > 0.5  # condition (iii) of Corollary 1


def test_jolaoso_scheme_74():
    pytest.importorskip("matplotlib")
    example = script("jolaoso")
    assert example["run_74"](100, "I", -1).status == "diverged"
    z = example["data"](100, "I")[0]
    thresholded = np.sign(z) * np.maximum(np.abs(z) - 7 / 3, 0)
    assert_allclose(example["run_74"](100, "I", +1).x, thresholded, atol=1e-2)
    T = methods.cq(sets.L1Ball(10) & sets.Point(z), step=1)
    assert np.abs(T(z)).sum() == pytest.approx(10)


def test_godwin_inertia_carries_on_in_the_direction_of_the_last_move():
    T = methods.inertial_halpern(sets.Box(-9, 9), anchor=0, alpha=0.5, theta=1, epsilon=9)
    assert_allclose(ops.iterate(T, [3.0], previous=[1.0], max_iter=1).x, [2.5])  # as printed: 0.5


def test_godwin_printed_weights_are_refused():
    example = script("godwin")
    printed = [2.0 ** -(j + 1) for j in range(8)]
    with pytest.raises(ValueError, match=r"phi must sum to 1, but they sum to 0\.99609375"):
        methods.inertial_halpern(
            example["in_the_plane"](), anchor=1, alpha=alpha, theta=1, epsilon=1, phi=printed
        )


def test_the_counts_of_kumars_example():
    runs = script("kumar")["experiment"]()
    assert [run.iterations for run in runs.select(method="Algorithm 3.1")] == [16, 13, 15, 10]
    assert [run.iterations for run in runs.select(method="scheme (1.5)")] == [24, 19, 22, 18]


def test_the_counts_of_godwins_examples():
    example = script("godwin")

    def count(problem, setting, **given):
        given |= {"theta": setting["theta"][0], "epsilon": setting["epsilon"][0]}
        T = methods.inertial_halpern(
            problem, anchor=setting["anchor"], alpha=alpha, phi=example["PHI"], **given
        )
        before, x = setting["cases"]["2"]
        return ops.iterate(T, x, previous=before, stop=stop.Change(1e-3)).iterations

    plane, interval = example["in_the_plane"](), example["on_the_interval"]
    assert [count(plane, example["PLANE"], rho=rho) for rho in (1, 0.85)] == [38, 40]
    kernel = ops.maps.Integral(lambda s, t: np.exp(-s * t), example["L2"])
    assert [count(interval(T), example["INTERVAL"]) for T in (I, kernel)] == [156, 187]


def test_the_counts_of_gebries_example():
    example = script("gebrie")
    counts = [example["run"](*example["instance"]((3, 5), seed=k)).iterations for k in range(5)]
    assert 33 <= np.median(counts) <= 41
