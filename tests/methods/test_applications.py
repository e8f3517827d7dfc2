"""How often a step of each method applies each map, and what it does to its data."""

import inspect

import numpy as np
import paper_problems as data
import pytest
from counting import Counting

import opsplit as ops
from opsplit import functions, methods, sets, spaces, stop

ALPHA = {"alpha": lambda n: 1 / (n + 1)}
PSI = {"contraction": 0.25 * ops.I}
HILBERT = {
    methods.cq: {},
    methods.relaxed_cq: {},
    methods.simultaneous_cq: {},
    methods.multiple_output_cq: {},
    methods.viscosity_cq: ALPHA | PSI,
    methods.split_proximal: {},
    methods.regularized_split_proximal: ALPHA,
    methods.damped_split_proximal: ALPHA,
    methods.mann_split_proximal: ALPHA | {"beta": 0.5},
    methods.viscosity_split_proximal: ALPHA | PSI | {"beta": 0.5},
    methods.inertial_split_gradient: {"alpha": 0.5, "beta": 0.2},
    methods.minimum_norm_descent: ALPHA | {"beta": 0.5, "eta": [0.5]},
    methods.inertial_viscosity: ALPHA | PSI | {"beta": 0.5, "theta": 0.3, "sigma": 0.1},
    methods.relaxed_projection: ALPHA | {"anchor": 1},
}
BANACH = {
    methods.bregman_cq: {},
    methods.bregman_halpern: ALPHA | {"anchor": 1, "beta": 0.2},
    methods.inertial_halpern: ALPHA | {"anchor": 1, "theta": 0.5, "epsilon": 0.1},
}
EVERY = HILBERT | BANACH
BALL = sets.Ball(data.CENTER, data.RADIUS)


def calls_per_step(T, *maps, rule=None):
    def calls(steps):
        for A in maps:
            A.forwards = A.backwards = 0
        ops.iterate(T, data.START, max_iter=steps, stop=rule)
        return np.array([(A.forwards, A.backwards) for A in maps])

    return (calls(6) - calls(5)).tolist()


@pytest.mark.parametrize("method", EVERY)
def test_one_map_and_one_adjoint_in_a_step(method):
    A = Counting(data.A)
    T = method(sets.Box(-1, 1) & sets.Point(data.CENTER) @ A, **EVERY[method])
    assert calls_per_step(T, A, rule=stop.Change(1e-30)) == [[1, 1]]


@pytest.mark.parametrize("method", BANACH)
def test_the_same_holds_in_a_banach_space(method):
    A = Counting(data.A)
    declared = ops.linear_map(A, spaces.SequenceLp(6, 3), spaces.SequenceLp(4, 4))
    assert calls_per_step(method(sets.Box(-1, 1) & BALL @ declared, **BANACH[method]), A) == [
        [1, 1]
    ]


def test_terms_that_share_a_map_apply_it_once():
    A = Counting(data.A)
    problem = sets.Box(-1, 1) & BALL @ A & sets.Box(0, 1) @ A
    assert calls_per_step(methods.relaxed_projection(problem), A) == [[1, 1]]
    assert calls_per_step(methods.multiple_output_cq(problem), A) == [[1, 1]]
    # Each step length here needs the norm of its own A* r.
    T = methods.minimum_norm_descent(problem, **ALPHA, beta=0.5, eta=[0.5, 0.5])
    assert calls_per_step(T, A) == [[1, 2]]


def test_a_chain_shares_its_partial_products(rng):
    A, B, C = Counting(data.A), Counting(rng.normal(size=(5, 4))), Counting(rng.normal(size=(3, 5)))
    chain = (BALL & (sets.Box(0, 1) & sets.Ball(1, 1) @ C) @ B) @ A
    assert calls_per_step(methods.relaxed_projection(chain), A, B, C) == [[1, 1]] * 3
    T = methods.inertial_halpern(chain, **BANACH[methods.inertial_halpern])
    assert [forwards for forwards, _ in calls_per_step(T, A, B, C)] == [1, 1, 1]


@pytest.mark.parametrize("method", EVERY)
def test_a_map_may_be_a_multiple_of_the_identity(method):
    def iterate(A):
        problem = sets.Box(-1, 1) & ops.argmin(functions.DeadZone(0.5)) @ A
        return ops.iterate(method(problem, **EVERY[method]), data.START, max_iter=5).x

    np.testing.assert_allclose(iterate(-3 * ops.I), iterate(-3 * np.eye(6)), atol=1e-12)


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_the_type_and_shape_of_the_start_are_kept(method, dtype):
    T = method(sets.Ball(0, 2) & BALL @ data.A, **EVERY[method])
    x = ops.iterate(T, data.START.reshape(2, 3).astype(dtype), max_iter=5).x
    assert (x.dtype, x.shape) == (dtype, (2, 3))
    np.testing.assert_allclose(x.ravel(), ops.iterate(T, data.START, max_iter=5).x, atol=1e-4)


@pytest.mark.parametrize("method", EVERY)
def test_a_method_records_its_name_and_every_parameter(method):
    T = method(sets.Box(-1, 1) & BALL @ data.A, **EVERY[method])
    _, *declared = inspect.signature(method).parameters.values()
    assert T.name == method.__name__
    assert T.parameters == {p.name: p.default for p in declared} | EVERY[method]


def test_a_nonexpansive_matrix_is_a_pseudocontraction():
    def iterate(T):
        problem = BALL @ data.A & ops.fixed_points(T)
        method = methods.inertial_viscosity(problem, **HILBERT[methods.inertial_viscosity])
        return ops.iterate(method, data.START, max_iter=5).x

    declared = ops.operator(data.swap, lipschitz=1)
    np.testing.assert_allclose(iterate(data.swap(np.eye(6))), iterate(declared))


def test_a_strongly_positive_matrix_in_a_weighted_space():
    """With no active constraint the limit solves Bx = u."""
    space = spaces.L2(0, 1, 20)
    problem, t = sets.Ball(0, 99, space=space) @ (2 * ops.I), space.nodes
    T = methods.inertial_viscosity(
        problem, alpha=0.5, beta=0.1, theta=0, contraction=t, B=np.diag(1 + t)
    )
    np.testing.assert_allclose(ops.iterate(T, t, max_iter=60).x, t / (1 + t))


def test_no_alias_of_the_anchor_is_kept():
    anchor = np.ones(6)
    T = methods.relaxed_projection(BALL @ data.A, anchor=anchor, alpha=1)
    anchor[:] = 0
    assert T(data.START).tolist() == T.parameters["anchor"].tolist() == [1] * 6
