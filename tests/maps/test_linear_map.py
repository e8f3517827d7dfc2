"""Every kind of source, and the algebra of maps, against plain matrices."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from matrices import assert_close, gaussian, matrix_of
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import opsplit as ops
from opsplit import I, linear_map, maps
from opsplit.spaces import Euclidean
from opsplit.testing import check_map

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Subclass(ops.LinearMap):
    def __init__(self, M):
        super().__init__(M.shape[1], Euclidean(len(M), M.dtype) if M.dtype == complex else len(M))
        self.M = M

    def forward(self, x):
        return self.M @ x

    def backward(self, y):
        return self.M.conj().T @ y


SOURCES = {
    "array": np.asfortranarray,
    "list": np.ndarray.tolist,
    "csr": scipy.sparse.csr_array,
    "coo matrix": scipy.sparse.coo_matrix,
    "lil": scipy.sparse.lil_array,
    "operator": aslinearoperator,
    "pair": lambda M: linear_map((M.dot, M.conj().T.dot), M.shape[1]),
    "subclass": Subclass,
}
every_source = pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)


@every_source
@pytest.mark.parametrize("is_complex", [False, True])
def test_a_source_is_its_matrix(rng, source, is_complex):
    M = gaussian(rng, (3, 5), is_complex)
    A = linear_map(source(M))
    for x in gaussian(rng, 5), gaussian(rng, 5, True):
        assert_close(A(x), M @ x)
        assert_close(A.H(x[:3]), M.conj().T @ x[:3])
    assert 1 <= A.norm() / np.linalg.norm(M, 2) <= 1 + 1e-5
    check_map(A)


@every_source
def test_adjoint_and_norm_in_weighted_spaces(rng, source):
    M, v, w, y = gaussian(rng, (3, 4)), rng.random(4), rng.random(3), gaussian(rng, 3)
    A = linear_map(source(M), Euclidean(4, weights=v), Euclidean(3, weights=w))
    assert_close(A.H(y), M.T @ (w * y) / v)
    assert A.H.H is A
    assert 1 <= A.norm() / np.linalg.norm(np.sqrt(w[:, None] / v) * M, 2) <= 1 + 1e-5


@every_source
@pytest.mark.parametrize("is_complex", [False, True])
def test_a_real_unknown_with_complex_data(rng, source, is_complex):
    M, y = gaussian(rng, (3, 4), is_complex), gaussian(rng, 3, True)
    A = linear_map(source(M), domain=Euclidean(4))
    assert A.H(y).dtype == float
    assert_close(A.H(y), (M.conj().T @ y).real)
    assert A.norm() >= np.linalg.norm(np.vstack([M.real, M.imag]), 2)
    with pytest.raises(ops.SpaceError, match="real"):
        A(np.full(4, 1j))


def test_pairs_that_are_linear_over_the_reals(rng):
    z = gaussian(rng, 4, True)
    into = linear_map((np.fft.fft, lambda y: 4 * np.fft.ifft(y).real), 4)
    out_of = linear_map((np.imag, lambda y: 1j * y), Euclidean(4, complex))
    assert into.H(z).dtype == out_of(z).dtype == float
    check_map(into)
    check_map(out_of)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex128, np.int8])
def test_a_large_sparse_matrix(rng, dtype):
    M = gaussian(rng, (700, 600), dtype == np.complex128) * (rng.random((700, 600)) < 0.6)
    M = (9 * M).astype(dtype)
    M[:3] = M[-2:] = 0
    A, x = linear_map(scipy.sparse.csc_array(M)), gaussian(rng, 700, dtype == np.complex128)
    assert A._small is None
    assert_close(A(x[:600]), M @ x[:600])
    assert_close(A.H(x), M.conj().T @ x)


def test_matrices_are_copied_and_act_on_images():
    M = np.ones((1, 6))
    sparse = scipy.sparse.csr_array(M)
    converted = linear_map(M, domain=(2, 3)), linear_map(sparse, domain=(2, 3))
    M[:] = sparse.data[:] = 0
    for A in converted:
        assert_close(A(np.ones((2, 3))), np.array([6.0]))
        assert_close(A.H([1.0]), np.ones((2, 3)))


def test_foreign_code_may_overwrite_its_input_and_reuse_its_output():
    out = np.zeros(3)

    def double(x):
        x *= 2
        out[:] = x
        return out

    A = linear_map((double, double), 3)
    assert_close((A + A @ A + I)(np.ones(3)), np.full(3, 7.0))


@st.composite
def expressions(draw, depth=3):
    """A map on four entries, and its matrix."""
    kind = draw(st.sampled_from(["leaf", "+", "@", "*", "H", "stack"] if depth else ["leaf"]))
    if kind == "leaf":
        rng = np.random.default_rng(draw(st.integers(0, 999)))
        M = gaussian(rng, (4, 4), draw(st.booleans()))
        return linear_map(SOURCES[draw(st.sampled_from(["array", "csr", "pair"]))](M)), M
    A, M = draw(expressions(depth - 1))
    if kind == "H":
        return A.H, M.conj().T
    if kind == "*":
        c = draw(st.sampled_from([-2, 0.5, 1j, 2 - 1j, 3 + 0j]))
        return draw(st.sampled_from([c * A, A * c])), c * M
    B, N = draw(expressions(depth - 1))
    if kind == "stack":
        return maps.stack(A, I).H @ maps.stack(B, A), M.conj().T @ N + M
    return (A + B, M + N) if kind == "+" else (A @ B, M @ N)


@given(expressions())
def test_the_algebra_of_maps_is_that_of_matrices(pair):
    A, M = pair
    assert_close(matrix_of(lambda x: A(1j * x), 4), 1j * M, 1e-11)
    assert_close(matrix_of(A.H, 4), M.conj().T, 1e-11)
    assert 1 - 1e-12 <= A.norm() / np.linalg.norm(M, 2) <= 1.001


def test_every_term_of_an_adjoint_returns_to_a_real_domain(rng):
    F, d, y = maps.Fourier(5, real=True), gaussian(rng, 5, True), gaussian(rng, 5, True)
    assert_close((F + maps.Diagonal(d)).H(y), (np.fft.ifft(y, norm="ortho") + d.conj() * y).real)
    check_map(F @ maps.Diagonal(d.real) + I.named("one") @ maps.Diagonal(d))


def test_weighted_stacks_and_products(rng):
    X, Y = Euclidean(4, weights=1 + rng.random(4)), Euclidean(3, weights=rng.random(3))
    A, B = linear_map(gaussian(rng, (3, 4)), X, Y), linear_map(gaussian(rng, (4, 3)), Y, X)
    check_map(maps.stack(A, I, B @ A - 2 * I))


@pytest.mark.parametrize(
    "values",
    [np.linspace(0, 1, 3000), np.r_[np.full(2999, 0.9), 1], np.cos(np.linspace(0, 3, 3000))],
    ids=["dense spectrum", "one outlier", "cluster at the top"],
)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_norm_of_a_large_map_does_not_fall_short(values, scale):
    A = linear_map((lambda x: scale * values * x,) * 2, values.size)
    assert 1 <= A.norm() / scale <= 1.04


def test_a_given_norm_is_kept_until_the_weights_change():
    A = linear_map(np.eye(2), norm=7)
    assert A.norm() == A.H.norm() == linear_map(A, domain=(2, 1)).norm() == 7
    assert linear_map(A, domain=Euclidean(2, weights=1e-4)).norm() >= 100


REAL = linear_map(np.eye(2), Euclidean(2), Euclidean(2))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: linear_map([1.0, 2.0]), "rows and columns"),
        (lambda: linear_map([[np.nan]]), "NaN"),
        (lambda: linear_map(scipy.sparse.csr_array([[0, np.inf]])), "infinity"),
        (lambda: linear_map("A"), "numbers"),
        (lambda: linear_map(np.cumsum), "needs its adjoint"),
        (lambda: linear_map((np.flip, None), 3), "needs its adjoint"),
        (lambda: linear_map((np.flip, np.flip)), "domain="),
        (lambda: linear_map((np.flip, np.flip), 3, 4), "shape"),
        (lambda: linear_map((np.diff, np.diff), 3), "adjoint of the function"),
        (lambda: linear_map((lambda x: None, np.flip), 3), "None"),
        (lambda: linear_map((lambda x: x + 1, np.flip), 3), "not linear"),
        (lambda: linear_map((np.abs, np.abs), 3), "not linear"),
        (lambda: linear_map(LinearOperator((2, 2), lambda x: x)), "no adjoint"),
        (lambda: linear_map(np.eye(2), domain=3), "shape"),
        (lambda: linear_map(np.eye(2), norm=-1), "negative"),
        (lambda: linear_map(1j * np.eye(2), codomain=Euclidean(2)), "complex"),
        (lambda: linear_map(np.eye(2)) @ linear_map(np.eye(3)), "shape"),
        (lambda: linear_map(np.eye(2)) + linear_map(np.ones((3, 2))), "shape"),
        (lambda: (REAL + linear_map(1j * np.eye(2)))([1, 1]), "complex"),
        (lambda: 1j * REAL, "Declare a complex"),
        (lambda: 1j * I, "not known"),
        (lambda: maps.stack(np.eye(2), np.eye(3)), "shape"),
        (lambda: Subclass(1j * np.eye(2, dtype=np.complex64))([1, 1]), "complex codomain"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()
