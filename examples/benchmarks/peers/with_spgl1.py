"""SPGL1. It has no callback, so each point to which it applies the matrix counts as an iterate."""

import spgl1
from scipy.sparse.linalg import LinearOperator


def spectral_gradient(workload, watch, lasso=True, history=3):
    """Least squares over the l1 ball, or else basis pursuit."""
    ((A, point),) = workload.terms

    def forward(x):
        image = A.forward(x)
        watch(x)
        return image

    spgl1.spgl1(
        LinearOperator(A.shape, forward, A.adjoint, dtype=float),
        point.center,
        tau=workload.domain.radius if lasso else 0,
        iter_lim=100_000,
        n_prev_vals=history,
        opt_tol=1e-12,
        bp_tol=1e-12,
        ls_tol=1e-12,
    )
