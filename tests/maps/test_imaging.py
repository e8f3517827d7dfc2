"""The imaging maps against SciPy, NumPy and PyWavelets."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from matrices import assert_close, gaussian, matrix_of

from opsplit import maps


def convolved(x, kernel, boundary, center):
    """The defining sum."""
    sizes = np.array(kernel.shape)
    margins = np.transpose([sizes - 1 - center, center])
    padded = np.pad(x, margins, "wrap" if boundary == "periodic" else "constant")
    windows = np.lib.stride_tricks.sliding_window_view(padded, kernel.shape)
    return np.tensordot(windows, np.flip(kernel), kernel.ndim)


def check_convolution(rng, shape, kernel, boundary):
    center = rng.integers(kernel.shape)
    K, x = maps.Convolution(shape, kernel, boundary, center=center), gaussian(rng, shape, True)
    assert_close(K(x), convolved(x, kernel, boundary, center))
    mirrored = np.array(kernel.shape) - 1 - center
    assert_close(K.H(x), convolved(x, np.flip(kernel).conj(), boundary, mirrored))
    return K


@given(
    st.lists(st.tuples(st.integers(1, 5), st.integers(1, 7)), min_size=1, max_size=3),
    st.sampled_from(["zero", "periodic"]),
    st.booleans(),
    st.integers(0, 99),
)
def test_convolution_by_transforms(axes, boundary, is_complex, seed):
    rng, (shape, sizes) = np.random.default_rng(seed), zip(*axes, strict=True)
    K = check_convolution(rng, shape, gaussian(rng, sizes, is_complex), boundary)
    assert 1 <= K.norm() / np.linalg.norm(matrix_of(K, shape), 2) < 1.5


@pytest.mark.parametrize("boundary", ["zero", "periodic"])
@pytest.mark.parametrize("separable", [False, True])
@pytest.mark.parametrize(
    ("shape", "sizes"),
    [((10_001,), (9,)), ((300, 290), (6, 7)), ((3, 90, 40), (4, 3, 2)), ((320, 33), (1, 40))],
)
def test_direct_convolution(rng, shape, sizes, separable, boundary):
    kernel = gaussian(rng, sizes)
    if separable:
        kernel = np.multiply.outer(gaussian(rng, sizes[:-1]), gaussian(rng, sizes[-1]))
    assert check_convolution(rng, shape, kernel, boundary)._stencils


@pytest.mark.parametrize("shape", [(1,), (4, 1, 3), (10_007,), (480, 431), (30, 1, 21, 17)])
def test_gradient(rng, shape):
    D, x = maps.Gradient(shape), gaussian(rng, shape, True)
    wanted = [np.diff(x, axis=k, append=x.take([-1], k)) for k in range(x.ndim)]
    assert np.array_equal(D(x), wanted)
    y = gaussian(rng, D.codomain.shape, True)
    assert np.vdot(D.H(y), x) == pytest.approx(np.vdot(y, wanted), rel=1e-10)


def test_the_gradients_norm_is_exact():
    D = maps.Gradient((4, 2, 5))
    assert D.norm() == pytest.approx(np.linalg.norm(matrix_of(D, (4, 2, 5)), 2), rel=1e-10)


def centered(x):
    axes = (-2, -1)
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(x, axes), norm="ortho"), axes)


def test_fourier_and_mri(rng):
    x, coils = gaussian(rng, (5, 6), True), gaussian(rng, (3, 5, 6), True)
    mask = rng.random((5, 6)) < 0.5
    assert_close(maps.Fourier((5, 6))(x), np.fft.fft2(x, norm="ortho"))
    assert_close(maps.Fourier((5, 6), mask, centered=True)(x), centered(x)[mask])
    assert_close(maps.MRI(coils, mask)(x), centered(coils * x)[:, mask])
    assert_close(maps.MRI(coils)(x), centered(coils * x))
    assert_close(maps.Fourier((5, 6), real=True).H(x), np.fft.ifft2(x, norm="ortho").real)


def test_masks(rng):
    x, mask = gaussian(rng, (4, 5)), rng.random((4, 5)) < 0.5
    assert np.array_equal(maps.Mask(mask)(x), x[mask])
    assert np.array_equal(maps.Mask(mask).H(x[mask]), x * mask)
    assert np.array_equal(maps.Mask(mask[0], (4, 5))(x), x[:, mask[0]].ravel())
    assert np.array_equal(maps.Mask([7, -1, 7], (4, 5))(x), x.ravel()[[7, -1, 7]])


def test_wavelets_pad_and_keep_the_true_adjoint(rng):
    x = gaussian(rng, (20, 32))
    W = maps.Wavelet(x.shape, "db2", 2)
    levels = pywt.wavedec2(np.pad(x, [(0, 12), (0, 0)]), "db2", "periodization", 2)
    assert_close(W(x), pywt.coeffs_to_array(levels)[0])
    assert_close(W.H(W(x)), x)
    B = maps.Wavelet(32, "bior3.1")
    assert_close(matrix_of(B.H, 32), matrix_of(B, 32).T)
    assert B.norm() == pytest.approx(np.linalg.norm(matrix_of(B, 32), 2))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: maps.Convolution((4, 4), [1, 2]), "each axis"),
        (lambda: maps.Convolution(4, [1, np.nan]), "NaN"),
        (lambda: maps.Convolution(4, [1, 2], "reflect"), "boundary"),
        (lambda: maps.Convolution(4, [1, 2], center=2), "center"),
        (lambda: maps.Convolution(np.ones((3, 3)), (8, 8)), "shape"),
        (lambda: maps.Mask([0, 1, 1]), "shape="),
        (lambda: maps.Mask([0.0, 1.0], 2), "Boolean"),
        (lambda: maps.Mask([3], 3), "from 0"),
        (lambda: maps.Mask([False]), "no entry"),
        (lambda: maps.Fourier(3, [1, 0, 1]), "Boolean"),
        (lambda: maps.Fourier(3, [True, False]), "does not fit"),
        (lambda: maps.Fourier(3, real=True)([1j, 0, 0]), "real space"),
        (lambda: maps.MRI([1, 2]), "coils"),
        (lambda: maps.Wavelet(8, "morl"), "discrete wavelet"),
        (lambda: maps.Wavelet(8, "haar", 4), "room for 3"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()
