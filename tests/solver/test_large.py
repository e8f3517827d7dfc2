"""Large problems are searched in single precision, which must never show in the answer."""

import numpy as np
import pytest
import scipy.sparse
from farkas import assert_proved
from numpy.linalg import norm

import opsplit as ops
from opsplit import maps, sets

SHAPE = 130, 130
_rng = np.random.default_rng(0)
CLEAN = np.kron(_rng.uniform(0.1, 0.7, (5, 5)), np.ones((26, 26)))
NOISE = 0.05 * _rng.standard_normal(SHAPE)


def variation(x):
    return np.hypot(np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])).sum()


def denoising(unit=1.0, share=1.05, offset=0.0):
    data = sets.Ball(unit * (CLEAN + NOISE + offset), 1.02 * unit * norm(NOISE))
    smooth = sets.GroupL1Ball(share * unit * variation(CLEAN)) @ maps.Gradient(SHAPE)
    return sets.Box(unit * (0.1 + offset), unit * (0.7 + offset)) & data & smooth


def solved(problem, **options):
    """The result, and the types of the iterates."""
    types = set()
    return ops.solve(problem, callback=lambda s: types.add(s.x.dtype.char), **options), types


@pytest.mark.parametrize(("unit", "precision"), [(1e-30, "d"), (1e-6, "f"), (1, "f"), (1e30, "d")])
def test_the_answer_is_in_double_precision_at_any_scale(unit, precision):
    result, types = solved(denoising(unit))
    assert result.converged and result.x.dtype == float and precision in types
    assert unit * 0.1 <= result.x.min() and result.x.max() <= unit * 0.7
    assert norm(result.x / unit - CLEAN - NOISE) <= 1.02 * norm(NOISE) + 1e-6 * norm(CLEAN + NOISE)
    assert variation(result.x / unit) <= 1.0501 * variation(CLEAN)


def test_detail_that_single_precision_cannot_hold():
    result, types = solved(denoising(offset=1e5), x=CLEAN + NOISE + 1e5)
    assert result.converged and types == {"f", "d"}
    assert variation(result.x) <= 1.0501 * variation(CLEAN)


def test_a_tight_tolerance_stays_in_double_precision():
    result, types = solved(denoising(), tol=1e-9)
    assert result.converged and types == {"d"}


def test_an_equation_with_a_badly_scaled_matrix():
    rows = 10.0 ** _rng.uniform(-2, 2, 20_000)
    A = scipy.sparse.diags_array([rows, -rows / 2], offsets=[0, 1], shape=(20_000, 40_000))
    b = A @ _rng.random(40_000)
    result, types = solved(sets.Ball(0, 1e3) & sets.Point(b) @ A)
    assert result.converged and "f" in types
    assert norm(A @ result.x - b) <= 1e-6 * norm(b)


def test_the_proof_is_in_double_precision():
    problem = denoising(share=0.3)
    result = ops.solve(problem)
    assert {y.dtype.char for y in result.certificate.values()} == {"d"}
    assert_proved(problem, result)


def test_resuming_is_exact(tmp_path):
    whole, path = ops.solve(denoising()), tmp_path / "run.npz"
    part = ops.solve(denoising(), max_iter=5, checkpoint=path)
    assert part.status == "max_iter" and part.x.dtype == float
    np.testing.assert_array_equal(ops.solve(denoising(), resume=path).x, whole.x)
