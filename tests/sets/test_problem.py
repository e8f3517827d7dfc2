import pickle

import numpy as np
import pylops
import pytest
import scipy.sparse
import scipy.sparse.linalg
from counting import Counting

import opsplit as ops
from opsplit import I, maps, sets, spaces

M = np.random.default_rng(3).standard_normal((4, 6))
X = np.arange(6.0)
BOX, ORIGIN = sets.Box(0, 1), sets.Point(0)
norm = np.linalg.norm


def distances(problem, x):
    return list(problem.violations(x).values())


def test_terms_keep_their_order_and_get_distinct_names():
    problem = BOX & (BOX @ M) & (ORIGIN @ M).named("box 2") & (BOX & ORIGIN).named("both")
    assert list(problem.violations(X)) == ["box", "box 3", "box 2", "both.box", "both.point"]
    assert [term.is_input for term in problem.terms] == [True, False, False, True, True]


def test_building_a_problem_leaves_its_parts_as_they_were():
    part = BOX @ M
    _ = (BOX & part).named("whole") @ np.eye(6)
    assert list(part.violations(X)) == ["box"]


@pytest.mark.parametrize(
    "A",
    [
        M,
        M.tolist(),
        scipy.sparse.csr_array(M),
        scipy.sparse.coo_matrix(M),
        scipy.sparse.linalg.aslinearoperator(M),
        pylops.MatrixMult(M),
        pylops.FunctionOperator(M.dot, M.T.dot, 4, 6),
        Counting(M),
    ],
    ids=lambda A: type(A).__name__,
)
def test_every_kind_of_map_can_stand_on_the_right(A):
    assert distances(sets.Ball(0, 1) @ A, X) == pytest.approx([norm(M @ X) - 1])


def test_a_matrix_acts_on_an_image_in_c_order():
    image, data = np.asfortranarray(X.reshape(2, 3)), np.arange(4.0).reshape(2, 2)
    problem = (sets.Point(data) @ M) & sets.Box(0, np.full((2, 3), 4))
    assert problem.space.shape == (2, 3)
    assert distances(problem, image) == pytest.approx([norm(M @ X - data.ravel()), 1])


def test_a_pylops_operator_keeps_the_shape_of_its_images():
    image = X.reshape(2, 3) ** 2
    problem = sets.GroupL1Ball(0) @ pylops.Gradient((2, 3), kind="forward")
    assert distances(problem, image) == pytest.approx([norm(maps.Gradient((2, 3))(image))])


def test_the_identity_and_its_multiples_are_maps():
    assert (BOX @ I).terms[0].is_input
    assert distances(sets.Box(0, np.full(6, 9)) @ (2 * I), X) == [1]
    assert (sets.Box(0, np.full(6, 9)) @ (2 * I)).space.shape == (6,)
    assert distances((ORIGIN @ (2 * I)) @ M, X) == pytest.approx([2 * norm(M @ X)])


def test_a_map_after_a_whole_problem_applies_to_every_term_once():
    B = Counting(M.T.copy())
    problem = (ORIGIN & (ORIGIN @ M).named("deep") & sets.Ball(0, 1)) @ B
    y = M.T @ X[:4]
    assert problem.violations(X[:4]) == pytest.approx(
        {"point": norm(y), "deep": norm(M @ y), "ball": norm(y) - 1}
    )
    B.forwards = 0
    ((ORIGIN & BOX) @ B).violations(X[:4])
    assert B.forwards == 1


@pytest.mark.parametrize("order", [1, -1])
def test_a_matrix_adopts_the_spaces_that_are_declared_around_it(order):
    w, v = np.arange(1.0, 7), np.arange(1.0, 5)
    first, second = [ORIGIN, sets.Point(0, space=spaces.Euclidean(4, weights=v))][::order]
    parts = [(first & second) @ M, sets.Point(0, space=spaces.Euclidean(6, weights=w))][::order]
    problem = parts[0] & parts[1]
    image = np.sqrt(v @ (M @ X) ** 2)
    assert distances(problem, X)[::order] == pytest.approx([image, image, np.sqrt(w @ X**2)])
    for term in problem.terms:
        if not term.is_input:
            np.testing.assert_allclose(term.map.H(X[:4]), M.T @ (v * X[:4]) / w)


def test_complex_data_count_for_a_real_point():
    assert distances(sets.Point([3j, 4]), [0, 0]) == [5]
    assert distances(BOX, [0.5 + 2j]) == [2]
    assert distances(ORIGIN @ (1j * M), X) == pytest.approx([norm(M @ X)])
    assert distances(sets.Point(np.full(4, 1j)) @ M, 0 * X) == [2]


@pytest.mark.parametrize("s", [1e-12, 1, 1e12])
def test_containment_does_not_depend_on_units(s):
    problem = sets.Ball(0, 5 * s) & (sets.Point([7 * s]) @ [[1, 1]])
    x = s * np.array([3.0, 4])
    assert problem.contains(x)
    assert x.astype(np.float32) in problem
    assert not problem.contains(x * (1 + 1e-7))
    assert problem.contains(x * (1 + 1e-7), tol=1e-6)


def test_a_solution_of_a_homogeneous_system_is_contained_despite_rounding():
    null = np.linalg.svd(M)[2][-1]
    assert (M @ null).any()
    assert (ORIGIN @ M).contains(null)
    assert not (ORIGIN @ M).contains(null + 1e-10)


def test_a_problem_survives_pickling():
    problem = sets.Simplex().on([0, 1]) & (sets.Ellipsoid(M @ M.T) @ M).named("data")
    expected = problem.violations(X)
    assert pickle.loads(pickle.dumps(problem)).violations(X) == expected


WEIGHTED = spaces.Euclidean(6, weights=2)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (
            lambda: sets.Ball(np.zeros((3, 2)), 1).named("data") @ maps.Gradient((3, 2)),
            r"term 'data': the ball's center has shape \(3, 2\), but its map returns \(2, 3, 2\)",
        ),
        (lambda: sets.Point(X) @ M, r"value has shape \(6,\), but its map returns \(4,\)"),
        (lambda: sets.Point(0, space=WEIGHTED) @ M, r"\(6,\), but its map returns \(4,\)"),
        (lambda: (sets.Point(X) @ (2 * I)) @ M, r"value has shape \(6,\).*returns \(4,\)"),
        (lambda: (BOX @ M) @ M, r"domain of its map has shape \(6,\).*returns \(4,\)"),
        (lambda: (BOX @ M) & (BOX @ M.T), r"term 'box 2'.*\(4,\).*\(6,\)"),
        (lambda: sets.Point(X) & sets.Point(X.reshape(2, 3)), r"\(2, 3\).*\(6,\)"),
        (lambda: sets.NuclearBall(1) @ M, "term 'nuclear ball'.*space="),
        (
            lambda: sets.Point(0, space=WEIGHTED) & sets.Point(0, space=spaces.Euclidean(6)),
            r"Euclidean\(\(6,\)\).*weighted",
        ),
        (lambda: (BOX @ M).violations(X[:5]), r"\(5,\).*\(6,\)"),
        (lambda: BOX.contains([0, np.nan]), "NaN"),
        (lambda: BOX.contains([0], tol=-1), "negative"),
        (lambda: BOX @ np.array([[1, np.nan]]), r"NaN at index \(0, 1\)"),
        (lambda: BOX @ X, "rows and columns"),
        (lambda: BOX @ ops.project(BOX), "not linear"),
        (lambda: BOX @ BOX, "&"),
        (lambda: M @ BOX, "on the left"),
        (lambda: BOX & M, "must be a set"),
        (lambda: BOX.named("a") & ORIGIN.named("a"), "2 terms are named 'a'"),
        (lambda: BOX.named(""), "name"),
    ],
)
def test_bad_input_names_both_sides(build, words):
    with pytest.raises((ValueError, TypeError), match=words):
        build()
