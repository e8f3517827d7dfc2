"""Each error names the condition that fails."""

import numpy as np
import pytest

import opsplit as ops
from opsplit import I, functions, methods, sets, spaces, steps

C = ops.argmin(functions.DeadZone()).named("C")
Q = (sets.Ball([4, 4], 1) @ (3 * np.eye(2))).named("Q")
FIXED = ops.fixed_points(I / 2).named("fixed")
EXTRA = (sets.Box(0, 9) @ np.ones((1, 2))).named("extra")
IN_L4 = C & (sets.Ball(0, 1) @ ops.linear_map(np.eye(2), spaces.SequenceLp(2, 4))).named("Q")
INTO_L4 = C & (sets.Ball(0, 1, space=spaces.SequenceLp(2, 4)) @ np.eye(2)).named("Q")
MCP = (ops.argmin(functions.MCP(1, 2)) @ np.eye(2)).named("mcp")

GOOD = {
    "minimum_norm_descent": {"alpha": 0.1, "beta": 0.5, "eta": [0.5]},
    "inertial_viscosity": {"alpha": 0.1, "beta": 0.5, "theta": 0.5, "contraction": I / 2},
    "bregman_halpern": {"anchor": [1, 1], "alpha": 0.1, "beta": 0.5},
    "inertial_halpern": {"anchor": [1, 1], "alpha": 0.1, "theta": 2, "epsilon": 0.1},
    "viscosity_cq": {"alpha": 0.1, "contraction": I / 2},
    "regularized_split_proximal": {"alpha": 0.1},
    "damped_split_proximal": {"alpha": 0.1},
    "mann_split_proximal": {"alpha": 0.1, "beta": 0.5},
    "viscosity_split_proximal": {"alpha": 0.1, "beta": 0.5, "contraction": I / 2},
    "inertial_split_gradient": {"alpha": 0.5, "beta": 0.2},
}
BANACH = {"bregman_halpern", "inertial_halpern", "bregman_cq"}
HILBERT = sorted(GOOD.keys() - BANACH)
HILBERT += ["relaxed_projection", "cq", "relaxed_cq", "simultaneous_cq", "multiple_output_cq"]
HILBERT += ["split_proximal"]


def build(name, problem=C & Q, **changes):
    return getattr(methods, name)(problem, **GOOD.get(name, {}) | changes)


@pytest.mark.parametrize("name", HILBERT)
@pytest.mark.parametrize("problem", [IN_L4, INTO_L4])
def test_hilbert_methods_refuse_banach_spaces(name, problem):
    with pytest.raises(ops.SpaceError, match=f"{name} needs Hilbert spaces, but term 'Q'"):
        build(name, problem)


@pytest.mark.parametrize("name", [*HILBERT, *sorted(BANACH), "proximal_point"])
def test_what_is_not_a_problem(name):
    with pytest.raises(TypeError, match=f"problem of {name} must be a set"):
        build(name, functions.L1())


@pytest.mark.parametrize(
    ("name", "problem", "term"),
    [
        ("minimum_norm_descent", C & Q & FIXED, "fixed"),
        ("minimum_norm_descent", C & MCP, "mcp"),
        ("inertial_viscosity", C & Q & EXTRA, "extra"),
        ("inertial_viscosity", C & Q & sets.Ball(0, 1).named("extra"), "extra"),
        ("inertial_viscosity", ops.argmin(functions.MCP()).named("mcp") & Q, "mcp"),
        ("inertial_viscosity", C & Q & ops.fixed_points(np.tanh).named("unknown"), "unknown"),
        ("bregman_halpern", C & Q & EXTRA, "extra"),
        ("bregman_halpern", C & Q & FIXED & FIXED.named("second"), "second"),
        ("bregman_halpern", C & MCP, "mcp"),
        ("inertial_halpern", C & Q & ops.fixed_points(-2 * I).named("expansive"), "expansive"),
        ("inertial_halpern", C & (ops.fixed_points(-I) @ np.eye(2)).named("mapped"), "mapped"),
        ("relaxed_projection", C & Q & FIXED, "fixed"),
        ("cq", C & Q & EXTRA, "extra"),
        ("multiple_output_cq", C & Q & sets.Ball(0, 1).named("extra"), "extra"),
        ("proximal_point", C & Q, "Q"),
    ],
)
def test_a_term_outside_the_class_is_named(name, problem, term):
    with pytest.raises(ValueError, match=f"{name} cannot take term '{term}'"):
        build(name, problem)


@pytest.mark.parametrize("name", ["minimum_norm_descent", "inertial_viscosity", "cq"])
def test_a_missing_output_term(name):
    with pytest.raises(ValueError, match="needs an output term"):
        build(name, C)


@pytest.mark.parametrize(
    ("name", "parameter", "good", "bad", "message"),
    [
        ("minimum_norm_descent", "alpha", 0.1, 1, r"alpha must lie in \(0, 1\)"),
        ("minimum_norm_descent", "beta", 0.1, 0, r"beta must lie in \(0, 1\)"),
        ("minimum_norm_descent", "rho", 1, 4, r"rho must lie in \(0, 4\)"),
        ("minimum_norm_descent", "lam", 1, 0, "lam must lie in"),
        ("inertial_viscosity", "theta", 0.1, 1, r"theta must lie in \[0, 1\)"),
        ("inertial_viscosity", "sigma", 0.1, -1, "sigma must lie in"),
        ("inertial_viscosity", "rho", 1, 4, r"rho must lie in \(0, 4\)"),
        ("inertial_viscosity", "gamma", 1, 2, "gamma must lie below tau / delta = 2"),
        ("inertial_viscosity", "lam", 1, -1, "lam must lie in"),
        ("bregman_halpern", "beta", 0.1, 0.95, r"alpha \+ beta must be below 1"),
        ("bregman_halpern", "rho", 1, 2, r"rho must lie in \(0, 2\)"),
        ("bregman_halpern", "lam", 1, 0, "lam must lie in"),
        ("inertial_halpern", "alpha", 0.1, 1.5, "alpha must lie in"),
        ("inertial_halpern", "theta", 1, -1, "theta must lie in"),
        ("inertial_halpern", "epsilon", 1, -1, "epsilon must lie in"),
        ("inertial_halpern", "lam", 1, -1, "lam must lie in"),
        ("relaxed_projection", "step", 0.19, 0.21, r"below 2 / sum \|A_i\|\^2 = 0.2,"),
        ("cq", "step", 0.22, 0.23, r"below 2 / sum \|A_i\|\^2 = 0.222"),
        ("cq", "step", 0.1, 0, "step must lie in"),
    ],
)
def test_a_parameter_outside_its_range_at_any_n(name, parameter, good, bad, message):
    with pytest.raises(ValueError, match=message):
        build(name, **{parameter: bad})
    T = build(name, **{parameter: lambda n: bad if n == 7 else good})
    with pytest.raises(ValueError, match=f"{message}.* at n = 7"):
        ops.iterate(T, [0, 0], max_iter=10)


def test_a_valid_step_is_not_refused_when_the_norm_is_only_bounded(rng):
    A = rng.normal(size=(150, 140))
    methods.cq(sets.Point(np.zeros(150)) @ A, step=1.999 / np.linalg.norm(A, 2) ** 2)
    with pytest.raises(ValueError, match="fixed step"):
        methods.cq(sets.Point(np.zeros(150)) @ A, step=2.1 / np.linalg.norm(A, 2) ** 2)


@pytest.mark.parametrize("name", ["bregman_halpern", "inertial_halpern"])
def test_rho_must_be_below_the_dual_gauge(name):
    with pytest.raises(ValueError, match=r"rho must lie in \(0, 1.33333\)"):
        ops.iterate(build(name, IN_L4, rho=1.5), [3, 3])


@pytest.mark.parametrize(
    ("name", "parameter"),
    [("inertial_halpern", "beta"), ("inertial_halpern", "phi"), ("inertial_viscosity", "eta")],
)
def test_weights(name, parameter):
    problem = C & Q & FIXED
    if parameter == "eta":
        problem &= ops.fixed_points(I / 3)
    with pytest.raises(ValueError, match=f"{parameter} must sum to 1, but they sum to 0.9"):
        build(name, problem, **{parameter: [0.5, 0.4]})
    with pytest.raises(ValueError, match=f"{parameter} needs 2 entries"):
        build(name, problem, **{parameter: [1]})
    with pytest.raises(ValueError, match=rf"{parameter}_\d must lie in \(0, 1\]"):
        build(name, problem, **{parameter: [1.5, -0.5]})
    with pytest.raises(TypeError, match=f"{parameter} must be a list"):
        build(name, problem, **{parameter: 0.5})
    drifting = build(name, problem, **{parameter: [0.5, lambda n: 0.5 if n < 4 else 0.6]})
    with pytest.raises(ValueError, match=r"sum to 1.1 at n = 4"):
        ops.iterate(drifting, [0, 0])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("minimum_norm_descent", {"eta": [0.5, 0.5]}, "eta needs 1 entries"),
        ("minimum_norm_descent", {"eta": [1]}, "eta_1 must lie in"),
        ("minimum_norm_descent", {"rho": 1, "step": steps.AdaptiveSum()}, "one of the two"),
        ("inertial_viscosity", {"contraction": 2 * I}, "Lipschitz constant below 1"),
        ("inertial_viscosity", {"B": np.diag([1, -1])}, "B must be strongly positive"),
        ("inertial_viscosity", {"B": -I}, "B must be strongly positive"),
        ("inertial_viscosity", {"B": np.ones((3, 2))}, "B must map x's space to itself"),
        ("inertial_viscosity", {"B": np.diag([0.4, 3])}, "tau / delta = 0.8"),
        ("inertial_viscosity", {"eta": [1]}, "eta needs 0 entries"),
        ("inertial_halpern", {"lam": [1, 2, 3]}, "lam needs 2 entries"),
        ("inertial_halpern", {"anchor": [1, 2, 3]}, "the anchor has shape"),
        ("bregman_halpern", {"anchor": [1, np.nan]}, "the anchor holds NaN"),
        ("relaxed_projection", {"anchor": [1, 1]}, "anchor and alpha go together"),
        ("relaxed_projection", {"alpha": 0.1}, "anchor and alpha go together"),
    ],
)
def test_other_conditions(name, changes, message):
    with pytest.raises(ValueError, match=message):
        build(name, **changes)


def test_a_prox_regular_function_bounds_lam():
    build("inertial_viscosity", C & MCP, lam=1.9)
    with pytest.raises(ValueError, match="lam must lie below 1/r = 2"):
        build("inertial_viscosity", C & MCP, lam=2)


@pytest.mark.parametrize("method", [methods.relaxed_projection, methods.relaxed_cq])
def test_an_empty_level_set_is_reported_as_infeasible(method):
    empty = sets.LevelSet(lambda x: x @ x + 1, lambda x: 2 * x)
    assert ops.iterate(method(empty & Q), [0, 0]).status == "infeasible"


def test_the_wrappers_check_their_arguments():
    for wrapper, message in [
        (lambda: methods.relaxed(I, 2.5), "beta must lie in"),
        (lambda: methods.halpern(I, [1], -0.1), "alpha must lie in"),
        (lambda: methods.viscosity(I, I, 0.1), "Lipschitz constant below 1"),
        (lambda: methods.inertial(I, 1), "theta must lie in"),
    ]:
        with pytest.raises(ValueError, match=message):
            wrapper()
    with pytest.raises(TypeError, match="takes operators"):
        methods.relaxed(np.cos, 0.5)
