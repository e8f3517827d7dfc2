import numpy as np
import paper_problems as data
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import opsplit as ops
from opsplit import I, methods, sets, spaces

QUARTER_TURN = ops.linear_map([[0.0, -1], [1, 0]])


def test_relaxation_makes_a_rotation_converge():
    T = QUARTER_TURN + ops.constant([2.0, 0])
    assert_allclose(ops.iterate(methods.relaxed(T, 0.5), [5, 5], max_iter=100).x, [1, 1])


def test_relaxation_keeps_what_is_known():
    T = ops.operator(np.cos, lipschitz=1)
    assert methods.relaxed(T, 0.25).properties.averaged == pytest.approx(0.25)


def test_halpern_and_viscosity_choose_their_fixed_points():
    case = data.split_pair()
    T = methods.split_proximal(case.problem)
    anchored = ops.iterate(methods.halpern(T, data.ANCHOR, 1 / ops.n), data.START, max_iter=3000)
    assert norm(anchored.x - case.nearest(data.ANCHOR)) < 1e-2
    assert list(anchored.violations) == [term.name for term in case.problem.terms]
    viscous = methods.viscosity(T, data.psi, 2 / (ops.n + 2))
    x = ops.iterate(viscous, data.START, max_iter=3000).x
    assert norm(x - case.nearest(data.psi(x))) < 1e-2


def test_inertia_extrapolates_before_the_operator():
    T = methods.inertial(ops.norm(I) * I, 0.5)
    assert_allclose(ops.iterate(T, [3.0], previous=[1.0], max_iter=1).x, [16])


def test_the_cap_bounds_each_inertial_move():
    T = methods.inertial(I, theta=5, epsilon=lambda n: 2.0**-n)
    result = ops.iterate(T, [3.0, 4], previous=[0, 0], max_iter=40)
    assert_allclose(result.history["change"][:20], 0.5 ** np.arange(1, 21), rtol=1e-8)
    assert_allclose(result.x, [3.6, 4.8])


def test_in_a_banach_space_points_are_combined_in_the_dual():
    T = ops.bregman_project(sets.Box(0, 1, space=spaces.SequenceLp(2, 4)))
    x, u = np.array([3.0, -1]), np.array([2.0, 2])
    assert_allclose(methods.relaxed(T, 0.5)(x), np.cbrt([14, -0.5]))
    assert_allclose(methods.halpern(T, u, 0.5)(x), np.cbrt([4.5, 4]))
    moved = ops.iterate(methods.inertial(T, 0.5), [0.8, 0], previous=[0.4, 0], max_iter=1).x
    assert_allclose(moved, np.cbrt([0.512 + 0.224, 0]))


def test_stored_points_are_wrapped_too():
    """(x, v) -> (v, -x) is a rotation of the whole state, whose only fixed point is 0."""
    v = ops.memory(2 * I, "v")
    T = ops.storing(v, {v: -I})
    assert_allclose(ops.iterate(methods.relaxed(T, 0.5), [1.0], max_iter=2).x, [1.0])
    assert_allclose(ops.iterate(methods.halpern(T, [1.0], 0.5), [1.0], max_iter=2).x, [0.75])
    assert abs(ops.iterate(methods.relaxed(T, 0.5), [1.0], max_iter=100).x[0]) < 1e-12


def test_wrappers_nest():
    case = data.split_pair()
    inner = methods.inertial(methods.split_proximal(case.problem), 0.9, lambda n: n**-2)
    T = methods.halpern(methods.relaxed(inner, 0.8), 0, lambda n: 1 / n)
    assert norm(ops.iterate(T, data.START, max_iter=3000).x - case.limit) < 1e-2
