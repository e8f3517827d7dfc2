"""What the sets do with the data that they are given."""

import numpy as np
import pylops
import pytest

import opsplit as ops
from opsplit import sets, spaces

A = np.random.default_rng(2).standard_normal((3, 9))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: sets.Affine([[1, 1], [2, 2]], [1, 3]), "contradict"),
        (lambda: sets.Affine(A, [1, 2]), r"shape \(2,\).*shape \(3,\)"),
        (lambda: sets.Ball([0, np.nan], 1), r"NaN at index \(1,\)"),
        (lambda: sets.Ball(0, -1), "negative"),
        (lambda: sets.Box([0, 2], 1), r"empty at index \(1,\)"),
        (lambda: sets.Box([0, 0], [1, 1, 1]), r"\(3,\).*\(2,\)"),
        (lambda: sets.Ellipsoid([[1, 2], [0, 1]]), "not symmetric"),
        (lambda: sets.Ellipsoid([[1, 0], [0, -1e-20]]), "negative eigenvalue"),
        (lambda: sets.Ellipsoid(A), "square"),
        (lambda: sets.Ellipsoid(np.eye(2), [0, 0, 0]), r"\(2,\).*center has shape \(3,\)"),
        (lambda: sets.GroupL1Ball(1, axis=0.5), "whole number"),
        (lambda: sets.Hyperplane([0, 0], 1), "normal is zero"),
        (lambda: sets.LpBall(0.5, 1), "p >= 1"),
        (lambda: sets.MaxDoseVolume(20, 30), "percentage"),
        (lambda: sets.MaxEUD(1, -10), "MinEUD"),
        (lambda: sets.MinEUD(1, 10), "MaxEUD"),
        (lambda: sets.Modulus([1, -1]), "negative"),
        (lambda: sets.Polyhedron([[1, 0], [0, 1], [-1, -1]], [0, 0, -1e-12]), "contradict"),
        (lambda: sets.Polyhedron(A, [1, 2]), "3 rows"),
        (lambda: sets.Polyhedron(pylops.FirstDerivative(5), 1), "Box"),
        (lambda: sets.Simplex(-1), "negative"),
        (lambda: sets.Slab(1, 2, 1), "empty"),
        (lambda: sets.Sparse(1.5), "whole number"),
        (lambda: ops.project(sets.PSDCone())(np.ones((2, 3))), "square"),
        (lambda: ops.project(sets.NuclearBall(1))(np.ones(4)), "space="),
        (
            lambda: sets.NuclearBall(1, space=spaces.Euclidean((1, 2), weights=[[1, 2]])).contains(
                [[1, 1]]
            ),
            "weights differ",
        ),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises((ValueError, TypeError), match=words):
        build()


def test_sets_keep_no_alias_of_their_data():
    data, rows = np.ones(2), np.eye(2)
    built = [
        sets.Affine(rows, data),
        sets.Ball(data, 1),
        sets.Box(0, data),
        sets.Ellipsoid(rows, data),
        sets.Hyperplane(data, 1),
        sets.Modulus(data),
        sets.Point(data),
        sets.Polyhedron(rows, data),
        sets.Simplex() + data,
    ]
    space = spaces.Euclidean(2)
    before = [C.project(np.array([5.0, -3.0]), space) for C in built]
    data[:], rows[:] = 7, 3
    for C, expected in zip(built, before, strict=True):
        np.testing.assert_array_equal(ops.project(C)([5, -3]).round(12), expected.round(12))


def test_groups_of_a_flat_point_are_doubted():
    with pytest.warns(UserWarning, match="one group"):
        sets.GroupL1Ball(1) @ np.eye(4)


def test_masks_and_coordinates_are_not_taken_for_indices():
    with pytest.raises(TypeError, match="mask != 0"):
        ops.maps.Mask(np.eye(3, dtype=int), (3, 3))
    with pytest.raises(ValueError, match=r"tuple\(indices.T\)"):
        ops.project(sets.Box(0, 1).on(np.array([[1, 2]])))(np.ones((3, 3)))
