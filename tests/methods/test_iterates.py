"""Each of the five methods against its NumPy transcription, iterate for iterate."""

from itertools import islice

import numpy as np
import paper_problems as data
import pytest
import transcriptions
from numpy.linalg import norm

import opsplit as ops
from opsplit import methods, sets, steps

STEPS = 40
GEOMETRIES = [(2, 2), (1.5, 1.5), (3, 3), (4, 4), (4, 2), (2, 3)]


def alpha(n):
    return 1 / (n + 1)


def beta(n):
    return n / (3 * n + 2)


def cap(n):
    return 3 / n**2


def assert_same_iterates(T, expected):
    found = []
    ops.iterate(
        T, data.START, previous=data.BEFORE, max_iter=STEPS, callback=lambda s: found.append(s.x)
    )
    np.testing.assert_allclose(found, list(islice(expected, STEPS)), rtol=0, atol=1e-9)


ETA = [lambda n: 0.3, lambda n: 0.2 + 0.3 / n]


@pytest.mark.parametrize(("rho", "lam"), [(0.5, 1), (3.5, 0.3)])
def test_minimum_norm_descent(rho, lam):
    given = {"alpha": alpha, "beta": beta, "eta": ETA, "rho": rho, "lam": lam}
    T = methods.minimum_norm_descent(data.gebrie().problem, **given)
    assert_same_iterates(T, transcriptions.gebrie(**given))


@pytest.mark.parametrize(("policy", "join"), [(steps.AdaptiveMax, max), (steps.AdaptiveSum, sum)])
def test_minimum_norm_descent_with_the_other_denominators(policy, join):
    given = {"alpha": alpha, "beta": beta, "eta": ETA, "lam": 1}
    T = methods.minimum_norm_descent(data.gebrie().problem, **given, step=policy(0.8))
    expected = transcriptions.gebrie(
        **given, rho=0.8, denominator=lambda a, b: join([norm(a) ** 2, norm(b) ** 2])
    )
    assert_same_iterates(T, expected)


@pytest.mark.parametrize(("sigma", "rho", "lam"), [(None, 1, 1), (cap, 3.5, 0.4), (cap, 1.9, 5)])
def test_inertial_viscosity(sigma, rho, lam):
    given = {"alpha": alpha, "beta": beta, "theta": 0.4, "sigma": sigma, "rho": rho, "lam": lam}
    T = methods.inertial_viscosity(
        data.kumar().problem,
        **given,
        eta=[0.7, 0.3],
        contraction=data.psi,
        B=np.diag(data.DIAGONAL),
        gamma=data.GAMMA,
    )
    assert_same_iterates(T, transcriptions.kumar(**given, eta=[0.7, 0.3]))


@pytest.mark.parametrize(("p", "target"), GEOMETRIES)
@pytest.mark.parametrize(("weight", "within"), [(beta, True), (lambda n: 0, False)])
def test_bregman_halpern(p, target, weight, within):
    given = {"alpha": alpha, "beta": weight, "rho": 1.2, "lam": 0.7}
    C = sets.HalfSpace(data.OTHER_NORMAL, data.OTHER_OFFSET) if within else None
    problem = data.jolaoso(p, target).problem
    T = methods.bregman_halpern(problem, **given, anchor=data.ANCHOR, within=C)
    assert_same_iterates(T, transcriptions.jolaoso(p, target, **given, within=within))


@pytest.mark.parametrize(("p", "target"), GEOMETRIES)
def test_inertial_halpern(p, target):
    given = {"alpha": alpha, "theta": 1.5, "epsilon": cap, "rho": 1.2}
    given |= {"beta": [0.2, 0.5, 0.3], "phi": [0.5, 0.3, 0.2]}
    problem = data.godwin(p, target).problem
    T = methods.inertial_halpern(problem, **given, anchor=data.ANCHOR, lam=[1, 2, 0.2])
    assert_same_iterates(T, transcriptions.godwin(p, target, **given, lam=0.2))


def test_inertial_halpern_has_equal_weights_by_default():
    given = {"alpha": alpha, "theta": 0.5, "epsilon": cap}
    T = methods.inertial_halpern(data.godwin().problem, **given, anchor=data.ANCHOR)
    equal = [1 / 3] * 3
    assert_same_iterates(
        T, transcriptions.godwin(2, 2, **given, beta=equal, phi=equal, rho=1, lam=1)
    )


@pytest.mark.parametrize(
    ("step", "same_step"),
    [(0.1, {"fixed_step": 0.1}), (steps.Adaptive(), {}), (steps.Adaptive(1.6), {"rho": 1.6})],
)
@pytest.mark.parametrize(
    ("anchor", "same_anchor"), [(None, None), (data.ANCHOR, lambda x: data.ANCHOR), (data.psi,) * 2]
)
def test_relaxed_projection(step, same_step, anchor, same_anchor):
    weight = None if anchor is None else alpha
    T = methods.relaxed_projection(data.xue().problem, step=step, anchor=anchor, alpha=weight)
    assert_same_iterates(T, transcriptions.xue(**same_step, anchor=same_anchor, alpha=weight))
