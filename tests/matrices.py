"""The matrix of a linear function, found one column at a time."""

import numpy as np


def matrix_of(function, shape):
    units = np.eye(np.prod(shape, dtype=int))
    return np.array([np.ravel(function(unit.reshape(shape))) for unit in units]).T


def gaussian(rng, shape, is_complex=False):
    x = rng.standard_normal(shape)
    return x + 1j * rng.standard_normal(shape) if is_complex else x


def assert_close(actual, wanted, tol=1e-12):
    """Equal shapes, and entries equal relative to the largest."""
    assert np.shape(actual) == np.shape(wanted)
    assert np.abs(actual - wanted).max() <= tol * np.abs(wanted).max()
