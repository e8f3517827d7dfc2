"""Feasibility: hard geometry, any units, and proofs that there is no solution."""

import numpy as np
import pytest
from farkas import assert_proved
from numpy.linalg import norm

import opsplit as ops
from opsplit import functions, maps, sets, spaces

_rng = np.random.default_rng(1)
A, B = _rng.standard_normal((4, 6)), _rng.standard_normal((8, 6))
TRUTH, U = _rng.uniform(0.2, 0.8, 6), _rng.normal(0, 2, 6)


def conditioned(condition, size=8):
    left, _, right = np.linalg.svd(np.random.default_rng(2).standard_normal((size, size)))
    return left * np.geomspace(1, 1 / condition, size) @ right


def in_units(x=1.0, first=1.0, second=1.0, shift=0.0):
    """x and the two images in other units. A shift of 30 leaves no solution."""
    return (
        sets.Box(0, x)
        & sets.Ball(first * (A @ TRUTH + shift), first * 0.1) @ (first / x * A)
        & sets.Box(second * (B @ TRUTH - 0.2), second * (B @ TRUTH + 0.2)) @ (second / x * B)
    )


UNITS = [
    dict.fromkeys(names, factor)
    for names in (["x"], ["first"], ["x", "first", "second"])
    for factor in (1e-9, 1e9)
]


@pytest.mark.parametrize("units", UNITS, ids=str)
@pytest.mark.parametrize("task", ["any", "nearest", "minimize"])
def test_units_do_not_change_the_solution(units, task):
    def solution(x=1.0, **others):
        options = {
            "any": {},
            "nearest": {"nearest_to": x * U},
            "minimize": {"minimize": functions.L1()},
        }
        result = ops.solve(in_units(x, **others), **options[task])
        assert result.converged
        return result.x / x

    np.testing.assert_allclose(solution(**units), solution(), atol=1e-5)


@pytest.mark.parametrize("units", UNITS, ids=str)
def test_units_do_not_change_a_proof(units):
    problem = in_units(**units, shift=30)
    assert_proved(problem, ops.solve(problem), units.get("x", 1))


@pytest.mark.parametrize("start", [None, U, 1e9 * U, 1e-9 * U])
def test_the_only_solution_is_zero(start):
    result = ops.solve(sets.Point(0) @ B, start)
    assert result.converged
    assert norm(result.x) <= (0 if start is None else 1e-6 * norm(start))


def test_null_vector():
    result = ops.solve(sets.Point(0) @ A & sets.Hyperplane(np.ones(6), 1))
    assert result.converged
    assert norm(A @ result.x) < 1e-7 and result.x.sum() == pytest.approx(1)


def test_no_null_vector_in_a_cone():
    """x could pass a relative test by running off to infinity."""
    problem = sets.Box(1, np.inf) & sets.Point(0) @ np.array([[1.0, -1, 0], [1, -1, 1]])
    assert_proved(problem, ops.solve(problem))


def test_zero_maps():
    zero = np.zeros((2, 6))
    assert ops.solve(sets.Ball(0.1, 1) @ zero & sets.Point(A @ TRUTH) @ A).converged
    problem = (sets.Ball(5, 1) @ zero).named("lost") & sets.Point(A @ TRUTH) @ A
    result = ops.solve(problem)
    assert_proved(problem, result)
    assert "'lost'" in result.message
    result = ops.solve(sets.Ball(0.1, 1) @ zero, nearest_to=U)
    assert result.converged and np.allclose(result.x, U)


@pytest.mark.parametrize("method", ["auto", "primal-dual", "quasi-newton"])
def test_a_start_that_is_a_solution_stays(method):
    result = ops.solve(in_units(), TRUTH, method=method)
    assert result.converged and result.iterations <= 1
    np.testing.assert_allclose(result.x, TRUTH, rtol=1e-12)


@pytest.mark.parametrize("size", [1e6, 1e12, 1e30])
def test_huge_start(size):
    result = ops.solve(sets.Ball(B @ TRUTH, 0.1) @ B, size * U)
    assert result.converged and norm(B @ (result.x - TRUTH)) < 0.10001
    problem = sets.Ball(B @ TRUTH, 0.1) @ B & sets.Ball(A @ TRUTH + 3, 0.1) @ A
    assert_proved(problem, ops.solve(problem, size * U))


@pytest.mark.parametrize("size", [1e6, 1e12])
def test_huge_start_along_a_null_direction(size):
    """The contradiction is tiny beside |A| |x|, which must not pass for a solution."""
    row = np.array([[1.0, -1.0]])
    result = ops.solve(sets.Point([0.0]) @ row & sets.Box(1, 2) @ row, [size, size])
    assert result.status == "infeasible"


@pytest.mark.parametrize("slope", [1e-2, 1e-4, 1e-6, 1e-8])
def test_far_away_solutions(slope):
    """Two nearly parallel half-planes, which meet from x = 1 / slope on."""
    problem = sets.HalfSpace([0, -1], -1) & sets.HalfSpace([-slope, 1], 0)
    result = ops.solve(problem, max_iter=3000)
    assert result.status != "infeasible"
    assert result.converged or slope < 1e-4


@pytest.mark.parametrize("condition", [1e2, 1e4, 1e6])
@pytest.mark.parametrize("kind", ["point", "ball"])
def test_bad_conditioning_is_not_infeasibility(condition, kind):
    M, b = conditioned(condition), np.ones(8)
    result = ops.solve(
        (sets.Point(b) if kind == "point" else sets.Ball(b, 1e-3)) @ M, max_iter=3000
    )
    assert result.status != "infeasible"
    assert result.converged or condition > 1e4
    assert not result.converged or norm(M @ result.x - b) < 1.01e-3


def test_tangent_sets():
    result = ops.solve(sets.Ball([0, 0], 1) & sets.Ball([2, 0], 1) @ np.eye(2), [3.0, 4.0])
    assert result.converged
    np.testing.assert_allclose(result.x, [1, 0], atol=3e-3)


def test_only_input_terms():
    three = sets.Box(0, 1) & sets.Ball(np.ones(6), 1.5) & sets.HalfSpace(np.ones(6), 2.5)
    result = ops.solve(three)
    assert result.converged and three.contains(result.x, 1e-6)
    problem = three & sets.Simplex(1)
    assert_proved(problem, ops.solve(problem))


@pytest.mark.parametrize("C", [sets.Box(0, 1), sets.Ball(1, 0.5), sets.Simplex(), sets.Point(2)])
def test_a_single_term(C):
    assert C.contains(ops.solve(C, U).x, 1e-6)
    result = ops.solve(C, nearest_to=U)
    assert result.converged
    np.testing.assert_allclose(result.x, ops.project(C)(U), atol=1e-9)


CONFLICTS = {
    "boxes": sets.Box(0, 1) & sets.Box(20, 30) @ B,
    "inconsistent equations": sets.Point(np.arange(8.0)) @ B,
    "one-sided": sets.NonNegative() & sets.Box(-np.inf, -1) @ abs(A),
    "half-spaces": sets.HalfSpace(U, -1) & sets.HalfSpace(-U, -1),
    "hyperplanes": sets.Hyperplane(U, 1) & sets.Hyperplane(2 * U, 1),
    "l1": sets.L1Ball(0.1) & sets.Ball(A @ TRUTH, 0.01) @ A,
    "cone": sets.SecondOrderCone() & sets.Box(-2, -1).on([5]) & sets.Ball(0, 9) @ A,
    "affine": sets.Affine(A, A @ TRUTH) & sets.Ball(A @ TRUTH + 1, 0.5) @ A,
    "barely": sets.Ball(0, 1) @ A & sets.Ball([2.0001, 0, 0, 0], 1) @ A,
    "matrices": sets.PSDCone(space=(3, 3)) & sets.Ball(-np.eye(3), 1),
    "weighted": sets.Ball(0, 1, space=spaces.Euclidean(6, weights=TRUTH)) & sets.Box(9, 11) @ A,
    "banach": sets.Ball(0, 1, space=spaces.SequenceLp(6, 3)) & sets.Box(9, 11) @ A,
    "complex": sets.Ball(0, 1) & sets.Point(np.full(4, 9j)) @ (A + 1j * B[:4]),
}


@pytest.mark.parametrize("name", CONFLICTS)
@pytest.mark.parametrize("task", ["any", "nearest", "minimize"])
def test_certificates(name, task):
    options = {"any": {}, "nearest": {"nearest_to": 1}, "minimize": {"minimize": functions.L1()}}
    result = ops.solve(CONFLICTS[name], **options[task])
    assert_proved(CONFLICTS[name], result)
    assert result.multipliers is None and result.objective is None


def test_only_the_terms_in_conflict_are_named():
    problem = (
        (sets.Box(-50, 50) @ np.eye(6)).named("roomy")
        & (sets.Ball(0, 1) @ A).named("small")
        & (sets.Box(2, 3) @ A).named("large")
        & (sets.Ball(0, 1e3) @ B).named("slack")
    )
    message = ops.solve(problem).message
    assert [term.name for term in problem.terms if term.name in message] == ["small", "large"]


@pytest.mark.parametrize(("share", "status"), [(1.0, "converged"), (0.3, "infeasible")])
def test_a_bound_on_total_variation(share, status):
    image = np.zeros((24, 24))
    image[6:18, 8:16] = 1
    blur, D = maps.Convolution(image.shape, np.ones((3, 3)) / 9), maps.Gradient(image.shape)
    bound = share * norm(D(image), axis=0).sum()
    problem = sets.Box(0, 1) & sets.Ball(blur(image), 0.3) @ blur & sets.GroupL1Ball(bound) @ D
    result = ops.solve(problem)
    assert result.status == status and result.x.shape == image.shape
    if status == "infeasible":
        assert_proved(problem, result, norm(image))


@pytest.mark.parametrize("options", [{}, {"nearest_to": U}, {"minimize": functions.L1()}], ids=list)
def test_nonconvex_problems_are_never_infeasible(options):
    result = ops.solve(sets.Sphere(0, 1) & sets.Box(9, 11) @ A, max_iter=600, **options)
    assert result.status in ("stalled", "max_iter") and result.certificate is None


DOSES = (sets.MaxDoseVolume(0, 0.4) & sets.Box(-1, 5) & sets.Hyperplane(1, 3)) @ B[:5]


@pytest.mark.parametrize(
    "problem",
    [sets.Sphere(0, 2) & sets.Box(-1, 1) @ A, sets.Sparse(3) & sets.Box(1, 9) @ A[:2], DOSES],
)
def test_nonconvex_problems_are_solved_but_never_optimal(problem):
    assert ops.solve(problem, U).converged
    result = ops.solve(problem, nearest_to=U)
    assert result.status == "stalled" and "not convex" in result.message
    assert problem.contains(result.x, 1e-6)
