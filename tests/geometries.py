"""The geometry of l^p, written out for CVXPY and NumPy without the library."""

import warnings

import cvxpy as cp
import numpy as np


def length(x, p, weights):
    return np.sum(weights * np.abs(x) ** p) ** (1 / p)


def duality(x, p, weights):
    return length(x, p, weights) ** (max(p, 2) - p) * np.sign(x) * np.abs(x) ** (p - 1)


def conic_length(w, p, weights):
    return cp.pnorm(cp.multiply(weights ** (1 / p), w), p)


def conic_step(x, p, weights, bregman, penalty=lambda w: 0, constraints=lambda w: []):
    """The minimiser of penalty(w) + D(x, w), or of penalty(w) + |w - x|^gauge / gauge."""
    w, gauge = cp.Variable(len(x)), max(p, 2)
    cost = conic_length(w if bregman else w - x, p, weights) ** gauge / gauge
    if bregman:
        cost -= (weights * duality(x, p, weights)) @ w
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # CVXPY remarks on how it represents powers
        cp.Problem(cp.Minimize(cost + penalty(w)), constraints(w)).solve(
            cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11
        )
    return w.value


def pull(space, x, w, bregman):
    """The dual vector that optimality puts into lam M(w)."""
    return space.duality_map(x) - space.duality_map(w) if bregman else space.duality_map(x - w)
