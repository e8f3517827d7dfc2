"""Map applications until x is within 1e-5 of the limit: solve, and the methods of five papers.

python versus_papers.py [STEPS]     STEPS caps each paper's method, at 40,000 by default

Each problem has 6 unknowns, and a set of solutions of several dimensions that does not contain 0.
The limit that the paper's theorem names is computed by CVXPY. Errors are relative, in l^2.
"""

import sys
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.linalg import norm

import opsplit as ops
from opsplit import functions, methods, sets, spaces

ERROR = 1e-5
_rng = np.random.default_rng(11)
A, M = _rng.normal(0, 0.6, (4, 6)), _rng.normal(0, 0.6, (3, 6))
INSIDE = np.array([0.8, 0.8, -0.6, 0.5, -0.9, 0.3])  # a solution of every problem
START, ANCHOR = _rng.normal(0, 2, 6), np.array([2, 1.5, -2, 1.5, -2.5, 1.5])
CENTER, WIDTH, M_WIDTH = A @ INSIDE + 0.1, 1.1, abs(M @ INSIDE).max() + 0.05
NORMAL = np.array([-1.0, -1, 1, 0, 0.5, 0])
OFFSET = NORMAL @ INSIDE + 0.3
x = cp.Variable(6)


class Contest(NamedTuple):
    """The theorem's limit is the Bregman projection of ``anchor`` onto ``constraints``, in l^p."""

    paper: str
    p: float
    problem: ops.Problem
    method: ops.Operator
    anchor: Any
    constraints: list


def alpha(n):
    return 1 / (n + 1)


def summable(n):
    return 1 / n**2


def swap(v):
    return v[[1, 0, 2, 3, 4, 5]]


def gebrie():
    inputs = ops.argmin(functions.DeadZone(WIDTH)) & sets.HalfSpace(NORMAL, OFFSET)
    problem = inputs & (sets.Ball(CENTER, 0.6) & sets.Box(CENTER - 0.35, CENTER + 0.35)) @ A
    method = methods.minimum_norm_descent(problem, alpha=alpha, beta=0.9, eta=[0.1, 0.5], rho=2)
    outputs = [cp.norm(A @ x - CENTER) <= 0.6, cp.abs(A @ x - CENTER) <= 0.35]
    constraints = [cp.abs(x) <= WIDTH, NORMAL @ x <= OFFSET, *outputs]
    return Contest("Gebrie et al.", 2, problem, method, np.zeros(6), constraints)


def kumar():
    """The limit is nearest to its own image under the contraction, and so to 4/3 of ANCHOR."""
    problem = (
        ops.argmin(functions.DeadZone(WIDTH))
        & sets.Ball(CENTER, 0.6) @ A
        & ops.fixed_points(ops.operator(swap, lipschitz=1))
    )
    method = methods.inertial_viscosity(
        problem,
        alpha=lambda n: 2 / (n + 3),
        beta=0.1,
        theta=0.4,
        sigma=summable,
        contraction=lambda v: v / 4 + ANCHOR,
    )
    constraints = [cp.abs(x) <= WIDTH, cp.norm(A @ x - CENTER) <= 0.6, x[0] == x[1]]
    return Contest("Kumar et al.", 2, problem, method, 4 / 3 * ANCHOR, constraints)


def xue():
    axes = np.linspace(1, 1.5, 6)
    ellipsoid = sets.LevelSet(lambda v: axes @ v**2 - 4, lambda v: 2 * axes * v)
    diamond = sets.LevelSet(lambda y: abs(y - CENTER).sum() - 1, lambda y: np.sign(y - CENTER))
    problem = ellipsoid & diamond @ A & sets.Box(-M_WIDTH, M_WIDTH) @ M
    method = methods.relaxed_projection(problem, anchor=ANCHOR, alpha=alpha)
    constraints = [axes @ x**2 <= 4, cp.norm1(A @ x - CENTER) <= 1, cp.abs(M @ x) <= M_WIDTH]
    return Contest("Xue and Cui", 2, problem, method, ANCHOR, constraints)


def split_minimization(p):
    problem = (
        ops.argmin(functions.DeadZone(WIDTH))
        & sets.Box(CENTER - 0.3, CENTER + 0.3) @ ops.linear_map(A, spaces.SequenceLp(6, p))
        & ops.fixed_points(ops.bregman_project(sets.HalfSpace(NORMAL, OFFSET)))
    )
    return problem, [cp.abs(x) <= WIDTH, cp.abs(A @ x - CENTER) <= 0.3, NORMAL @ x <= OFFSET]


def jolaoso(p):
    problem, constraints = split_minimization(p)
    method = methods.bregman_halpern(problem, anchor=ANCHOR, alpha=alpha, beta=0.1)
    return Contest("Jolaoso et al.", p, problem, method, ANCHOR, constraints)


def godwin(p):
    problem, constraints = split_minimization(p)
    problem &= sets.Box(-M_WIDTH, M_WIDTH) @ M
    method = methods.inertial_halpern(
        problem, anchor=ANCHOR, alpha=alpha, theta=0.5, epsilon=summable
    )
    constraints += [cp.abs(M @ x) <= M_WIDTH]
    return Contest("Godwin et al.", p, problem, method, ANCHOR, constraints)


def limit(contest):
    p, u = contest.p, contest.anchor
    gauge = max(p, 2)
    pull = norm(u, p) ** (gauge - p) * abs(u) ** (p - 1) * np.sign(u)
    cost = cp.sum(cp.abs(x) ** p) / p if p >= 2 else cp.pnorm(x, p) ** 2 / 2
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-11)
    cp.Problem(cp.Minimize(cost - pull @ x), contest.constraints).solve(cp.CLARABEL, **tight)
    return x.value.copy()


def race(contest, steps):
    """For solve and then the paper's method: the applications, and the error at the end.

    The method is stopped as soon as it arrives. solve is not told the limit, and stops by itself.
    """
    target = limit(contest)
    arrived = ops.stop.Distance(target, ERROR * norm(target))
    ours = ops.solve(contest.problem, START, nearest_to=contest.anchor)
    theirs = ops.iterate(contest.method, START, stop=arrived, max_iter=steps)
    return [(run, norm(run.x - target) / norm(target)) for run in (ours, theirs)]


def contests():
    banach = [build(p) for build in (jolaoso, godwin) for p in (2, 1.5, 3)]
    return [gebrie(), kumar(), xue(), *banach]


def main(steps=40_000):
    print("| paper's class | space | `solve` | its error | paper's method | its error | ratio |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for contest in contests():
        (ours, our_error), (theirs, their_error) = race(contest, int(steps))
        more = "" if theirs.converged else "> "
        print(
            f"| {contest.paper} | l^{contest.p:g} | {ours.applications:,} | {our_error:.0e} "
            f"| {more}{theirs.applications:,} | {their_error:.0e} "
            f"| {more}{theirs.applications // ours.applications:,} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
