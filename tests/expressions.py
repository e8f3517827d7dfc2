"""Random expressions, each paired with a plain NumPy function of (x, previous, n)."""

import numpy as np
import scipy.sparse
from hypothesis import strategies as st

import opsplit as ops
from opsplit import I, functions, project, sets


def leaves(size, stateless):
    rng = np.random.default_rng(size)
    u = rng.standard_normal(size)
    M = scipy.sparse.diags_array([rng.standard_normal(size), np.ones(size - 1)], offsets=[0, 1]) / 3
    A = ops.linear_map(M)

    def ball(x):
        return u + (x - u) / max(1, np.linalg.norm(x - u) / 1.5)

    pairs = [
        (I, lambda x, p, n: x),
        (A, lambda x, p, n: M @ x),
        (A.H, lambda x, p, n: M.T @ x),
        (ops.constant(u), lambda x, p, n: u),
        (project(sets.Box(-0.5, 1)), lambda x, p, n: np.clip(x, -0.5, 1)),
        (project(sets.Ball(u, 1.5)), lambda x, p, n: ball(x)),
        (ops.prox(functions.L1(), 0.3), lambda x, p, n: x - np.clip(x, -0.3, 0.3)),
        (ops.operator(np.sin, lipschitz=1), lambda x, p, n: np.sin(x)),
        (
            A.H @ (I - project(sets.Ball(u, 1.5))) @ A,
            lambda x, p, n: M.T @ (M @ x - ball(M @ x)),
        ),
    ]
    if not stateless:
        pairs.append((ops.previous, lambda x, p, n: p))
    return st.sampled_from(pairs)


def _sum(a, b):
    return a[0] + b[0], lambda *v: a[1](*v) + b[1](*v)


def _product(a, b):
    return a[0] @ b[0], lambda x, p, n: a[1](b[1](x, p, n), p, n)


def _multiple(c, a):
    return c * a[0], lambda x, p, n: (c(n) if callable(c) else c) * a[1](x, p, n)


def _mean(c, a, b):
    return _sum(_multiple(c, a), _multiple(1 - c, b))


def _gap(a):
    return I - a[0], lambda x, p, n: x - a[1](x, p, n)


def expressions(size=4, stateless=False):
    factors = [-1, -0.5, 0, 0.3, 1, 2] + ([] if stateless else [lambda n: 1 / (n + 1)])
    return st.recursive(
        leaves(size, stateless),
        lambda inner: st.one_of(
            st.builds(_sum, inner, inner),
            st.builds(_product, inner, inner),
            st.builds(_multiple, st.sampled_from(factors), inner),
            st.builds(_mean, st.sampled_from([0.2, 0.5, 1.5]), inner, inner),
            st.builds(_gap, inner),
        ),
        max_leaves=8,
    )
