"""The nonconvex projections against a search over every choice."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import opsplit as ops
from opsplit import sets, spaces

# Halves of small integers, so that ties are common.
points = st.lists(st.integers(-6, 6), min_size=6, max_size=6).map(lambda v: np.array(v) / 2)
MASKS = [np.array(mask) for mask in itertools.product([False, True], repeat=6)]


@given(points, st.integers(0, 7), st.sampled_from([1e-12, 1, 1e12]))
def test_sparse_is_the_best_of_all_supports(x, count, scale):
    space = spaces.Euclidean(6, weights=[1, 4, 1, 0.25, 9, 1])
    y = ops.project(sets.Sparse(count, space=space))(scale * x) / scale
    assert np.count_nonzero(y) <= count
    best = min(space.norm(x * ~mask) for mask in MASKS if mask.sum() <= count)
    assert space.norm(x - y) == pytest.approx(best)


@given(points, st.sampled_from([0, 0.1, 1 / 3, 0.5, 0.9, 1]))
def test_dose_volume_is_the_best_of_all_choices_of_voxels(x, fraction):
    y = ops.project(sets.MaxDoseVolume(0.5, fraction))(x)
    assert np.mean(y > 0.5) <= fraction
    choices = [np.where(m, x, np.minimum(x, 0.5)) for m in MASKS if m.mean() <= fraction]
    assert np.sum((x - y) ** 2) == min(np.sum((x - z) ** 2) for z in choices)

    y = ops.project(sets.MinDoseVolume(0.5, fraction))(x)
    assert np.mean(y >= 0.5) >= fraction
    choices = [np.where(m, np.maximum(x, 0.5), x) for m in MASKS if m.mean() >= fraction]
    assert np.sum((x - y) ** 2) == min(np.sum((x - z) ** 2) for z in choices)


def test_a_fraction_that_rounds_badly_still_means_whole_voxels():
    assert np.sum(ops.project(sets.MaxDoseVolume(0, 0.29))(np.ones(100))) == 29
    assert np.sum(ops.project(sets.MinDoseVolume(1, 0.07))(np.zeros(100))) == 7


def test_low_rank_leaves_the_smallest_eigenvalues_of_the_gram_matrix(rng):
    x = rng.standard_normal((5, 4)) + 1j * rng.standard_normal((5, 4))
    y = ops.project(sets.LowRank(2))(x)
    assert np.linalg.matrix_rank(y) == 2
    assert np.linalg.norm(x - y) ** 2 == pytest.approx(np.linalg.eigvalsh(x.conj().T @ x)[:2].sum())


def test_the_center_of_a_sphere_goes_to_a_point_of_it():
    assert np.linalg.norm(ops.project(sets.Sphere([1, 2], 3))([1, 2]) - [1, 2]) == pytest.approx(3)


def test_modulus_keeps_the_phase(rng):
    x = rng.standard_normal(5) + 1j * rng.standard_normal(5)
    y = ops.project(sets.Modulus(np.arange(1, 6)))(x)
    np.testing.assert_allclose(y, np.arange(1, 6) * np.exp(1j * np.angle(x)))
