"""Schemes just outside a theorem, which fail when they are run and must not be guaranteed."""

import numpy as np
from schemes import ALPHA, MATRIX

import opsplit as ops
from opsplit import I, explain, functions, methods, monotone, n, previous, project, sets, steps


def test_fista_with_a_monotone_operator():
    rotation = monotone.Equilibrium([[0, 0.01], [-0.01, 0]])
    T = methods.fista(functions.Quadratic(0.01 * np.eye(2)), rotation, restart=False, step=10)
    assert explain(T).guaranteed is None
    assert abs(ops.iterate(T, [4.0, -3], max_iter=600).x).max() > 1e6


def test_an_anchor_between_two_reflections():
    P, u = project(sets.Hyperplane([1, 1], 0)), ops.constant([-1.0, 3])
    for outer, verdict, limit in (2 * P - I, None, [-3, 1]), (P, True, [-2, 2]):
        T = outer @ (ALPHA * u + (1 - ALPHA) * (2 * P - I))
        assert explain(T).guaranteed is verdict
        np.testing.assert_allclose(ops.iterate(T, [4.0, -3], max_iter=5000).x, limit, atol=1e-2)


def test_the_adaptive_step_assumes_that_the_residual_can_vanish():
    A = ops.linear_map(MATRIX)
    gradient = A.H @ (A - ops.constant([1, 5, 2]))
    for step, needs_it in (steps.Adaptive(), True), (steps.BarzilaiBorwein(), True), (0.1, False):
        assumptions = " ".join(explain(I - step * gradient).assumptions)
        assert ("least-squares" in assumptions) == needs_it


def test_a_scheme_without_an_anchor_is_not_held_to_halperns_theorem():
    report = explain(methods.inertial(0.5 * (I + ops.linear_map([[0, -1.0], [1, 0]])), 0.2))
    assert report.guaranteed is not False and "Halpern" not in str(report)


def test_the_cap_on_inertia_as_papers_write_it():
    def scheme(epsilon):
        theta = ops.minimum(0.5, epsilon / ops.norm(I - previous))
        return project(sets.Ball([0, 0], 1)) @ (I + theta * (I - previous))

    assert explain(scheme(n**-2)).guaranteed and explain(scheme(1 / n)).guaranteed is False
    assert r"\min" in ops.latex(scheme(n**-2))
