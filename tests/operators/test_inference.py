import numpy as np
import pytest
from expressions import expressions
from hypothesis import given, settings

import opsplit as ops
from opsplit import I, functions, project, sets

C, Q = sets.Box(0, 1), sets.Ball(0, 1)


@settings(max_examples=400)
@given(expressions(stateless=True))
def test_every_inferred_constant_holds_on_sampled_points(pair):
    T, naive = pair
    known, rng = T.properties, np.random.default_rng(0)
    for scale in np.repeat([0.01, 1, 5], 15):
        x = 2 * rng.standard_normal(4)
        y = x + scale * rng.standard_normal(4)
        d, e = x - y, naive(x, x, 1) - naive(y, y, 1)
        slack, rest = 1e-9 * (d @ d + e @ e), (d - e) @ (d - e)
        if known.lipschitz is not None:
            assert e @ e <= known.lipschitz**2 * (d @ d) + slack
        if (a := known.averaged) is not None:
            assert a * (e @ e) + (1 - a) * rest <= a * (d @ d) + slack
        if known.cocoercive is not None:
            assert e @ e <= (d @ e) / known.cocoercive + slack
        if (k := known.strictly_pseudocontractive) is not None:
            assert e @ e <= d @ d + k * rest + slack


def test_classes_are_inferred():
    assert isinstance(I - project(C), ops.FirmlyNonexpansive)
    assert isinstance(0.5 * project(C) + 0.5 * project(Q), ops.FirmlyNonexpansive)
    assert not isinstance(project(C) @ project(Q), ops.FirmlyNonexpansive)
    assert isinstance(project(C), ops.BregmanProjection)
    assert isinstance(ops.prox(functions.L1()), ops.Proximal)
    assert not isinstance(ops.prox(functions.L1()), ops.BregmanProjection)
    assert isinstance(I - 2 * ops.linear_map(np.eye(2)).H, ops.LinearMap)
    assert not isinstance(I - project(C), ops.LinearMap)


def test_the_textbook_constants_are_reached():
    A = ops.linear_map(np.diag([3.0, 1.0]))
    gradient = A.H @ (I - project(Q)) @ A
    assert (project(C) @ project(Q)).properties.averaged == pytest.approx(2 / 3)
    assert gradient.properties.cocoercive == pytest.approx(1 / 9)
    assert ((2 * A).H @ (I - project(Q)) @ (2 * A)).properties.cocoercive == pytest.approx(1 / 36)
    assert (I - 0.1 * gradient).properties.averaged == pytest.approx(0.45)
    assert (I - 0.1 * A.H @ A).properties.averaged == pytest.approx(0.45)
    assert (I - 0.3 * gradient).properties.averaged is None
    assert (I + 0.1 * gradient).properties.averaged is None
    assert (-3 * I).properties.strictly_pseudocontractive == pytest.approx(0.5)


def test_expressions_print_as_formulas():
    A = ops.linear_map(np.eye(2))
    w = (I + 0.3 * (I - ops.previous)).named("w")
    T = project(C) @ (I - 0.5 * A.H @ (I - project(Q)) @ A) @ w
    assert repr(T) == "P[Box] (I - 0.5 A* (I - P[Ball]) A) w where w = I + 0.3 (I - previous)"
