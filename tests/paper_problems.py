"""One problem from each paper's class, in 6 variables, with its theorem's limit from CVXPY.

The papers' own examples nearly all have the solution 0, which hides errors. Here the solutions
form a set of several dimensions that does not contain 0, so that the limit singles one out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cvxpy as cp
import numpy as np

import opsplit as ops
from opsplit import functions, sets, spaces

_rng = np.random.default_rng(5)
INSIDE = np.array([0.8, 0.8, -0.6, 0.5, -0.9, 0.3])  # a solution of every problem
START, BEFORE = _rng.normal(0, 2, (2, 6))
ANCHOR = np.array([2.5, -1.0, 1.5, 2.0, -2.0, -1.5])
FAR_ANCHOR = np.array([2, 1.5, -2, 1.5, -2.5, 1.5])  # no entry near 0, where l^4 is flat
A, M = _rng.normal(0, 0.6, (4, 6)), _rng.normal(0, 0.6, (3, 6))
NORMAL, OTHER_NORMAL = np.array([-1.0, -1, 1, 0, 0.5, 0]), np.array([1.0, 0, 0, 2, -1, 0.5])
OFFSET, OTHER_OFFSET = NORMAL @ INSIDE + 0.3, OTHER_NORMAL @ INSIDE + 0.2
CENTER, RADIUS = A @ INSIDE + 0.1, 0.6
WIDTH = 1.1  # of the dead zone on x
M_WIDTH = np.abs(M @ INSIDE).max() + 0.05  # of the dead zone on Mx
ROW = np.array([0.0, 0, 1, 1, 0, -1])
LEVEL = ROW @ INSIDE
# Kumar et al.: psi(x) = x / 4 + ANCHOR, and B is diagonal.
DIAGONAL, GAMMA = np.linspace(1, 1.5, 6), 0.9


def swap(x):
    """An isometry of every l^p. Its fixed points have equal first two entries."""
    return x[[1, 0, 2, 3, 4, 5]]


def overshoot(x):
    """Three times the way to a half-space: a 1/3-strict pseudocontraction."""
    return x - 3 * max(NORMAL @ x - OFFSET, 0) / (NORMAL @ NORMAL) * NORMAL


def psi(x):
    return x / 4 + ANCHOR


@dataclass
class Case:
    """``constraints`` states ``problem`` for CVXPY. The theorem's limit minimises ``objective``."""

    problem: ops.Problem
    constraints: Callable
    objective: Callable

    @cached_property
    def limit(self):
        return self.minimizer(self.objective)

    def minimizer(self, objective):
        x = cp.Variable(6)
        model = cp.Problem(cp.Minimize(objective(x)), self.constraints(x))
        model.solve(cp.CLARABEL)
        assert model.status == cp.OPTIMAL
        return x.value

    def nearest(self, u, p=2):
        """The Bregman projection of u onto the solutions, in l^p."""
        return self.minimizer(bregman_from(u, p))


def bregman_from(u, p):
    """D(u, .) in l^p, up to a constant."""
    gauge = max(p, 2)
    dual = np.linalg.norm(u, p) ** (gauge - p) * np.abs(u) ** (p - 1) * np.sign(u)
    return lambda x: cp.power(cp.pnorm(x, p), gauge) / gauge - dual @ x


def gebrie():
    """Three input terms and two output terms on one map. The limit has the least norm."""
    problem = (
        ops.argmin(functions.Quadratic(np.outer(ROW, ROW), -LEVEL * ROW))
        & ops.argmin(functions.DeadZone(WIDTH))
        & sets.HalfSpace(NORMAL, OFFSET)
        & (sets.Ball(CENTER, RADIUS) & sets.Box(CENTER - 0.35, CENTER + 0.35)) @ A
    )

    def constraints(x):
        inputs = [ROW @ x == LEVEL, cp.abs(x) <= WIDTH, NORMAL @ x <= OFFSET]
        return [*inputs, cp.norm(A @ x - CENTER) <= RADIUS, cp.abs(A @ x - CENTER) <= 0.35]

    return Case(problem, constraints, cp.sum_squares)


def split_pair():
    """The split minimization problem of the earlier methods. The limit has the least norm."""
    problem = ops.argmin(functions.DeadZone(WIDTH)) & sets.Ball(CENTER, RADIUS) @ A
    return Case(
        problem, lambda x: [cp.abs(x) <= WIDTH, cp.norm(A @ x - CENTER) <= RADIUS], cp.sum_squares
    )


def kumar():
    """``split_pair`` and two strict pseudocontractions. The objective's gradient: B - GAMMA psi."""
    pair = split_pair()
    problem = (
        pair.problem
        & ops.fixed_points(ops.operator(overshoot, strictly_pseudocontractive=1 / 3))
        & ops.fixed_points(ops.operator(swap, lipschitz=1))
    )
    return Case(
        problem,
        lambda x: [*pair.constraints(x), NORMAL @ x <= OFFSET, x[0] == x[1]],
        lambda x: (DIAGONAL - GAMMA / 4) @ cp.square(x) / 2 - GAMMA * ANCHOR @ x,
    )


def jolaoso(p=2, target=None):
    """In l^p, with A into l^target. The limit is the Bregman projection of ANCHOR."""
    space, target = spaces.SequenceLp(6, p), target or p
    problem = (
        ops.argmin(functions.DeadZone(WIDTH))
        & sets.Ball(CENTER, RADIUS) @ ops.linear_map(A, space, spaces.SequenceLp(4, target))
        & ops.fixed_points(ops.bregman_project(sets.HalfSpace(NORMAL, OFFSET)))
    )

    def constraints(x):
        ball = cp.pnorm(A @ x - CENTER, target) <= RADIUS
        return [cp.abs(x) <= WIDTH, ball, NORMAL @ x <= OFFSET]

    return Case(problem, constraints, bregman_from(ANCHOR, p))


def godwin(p=2, target=None):
    """In l^p, with two maps into l^target. The limit is the Bregman projection of ANCHOR."""
    space, target = spaces.SequenceLp(6, p), target or p
    problem = (
        sets.HalfSpace(OTHER_NORMAL, OTHER_OFFSET)
        & sets.Ball(CENTER, RADIUS) @ ops.linear_map(A, space, spaces.SequenceLp(4, target))
        & ops.argmin(functions.DeadZone(M_WIDTH))
        @ ops.linear_map(M, space, spaces.SequenceLp(3, target))
        & ops.fixed_points(ops.bregman_project(sets.HalfSpace(NORMAL, OFFSET)))
        & ops.fixed_points(swap)
    )

    def constraints(x):
        outputs = [cp.pnorm(A @ x - CENTER, target) <= RADIUS, cp.abs(M @ x) <= M_WIDTH]
        return [OTHER_NORMAL @ x <= OTHER_OFFSET, *outputs, NORMAL @ x <= OFFSET, x[0] == x[1]]

    return Case(problem, constraints, bregman_from(ANCHOR, p))


def xue():
    """Two level sets and a box. The limit is the projection of ANCHOR."""
    ellipsoid = sets.LevelSet(lambda x: DIAGONAL @ x**2 - 4, lambda x: 2 * DIAGONAL * x)
    diamond = sets.LevelSet(lambda y: np.abs(y - CENTER).sum() - 1, lambda y: np.sign(y - CENTER))
    problem = ellipsoid & diamond @ A & sets.Box(-M_WIDTH, M_WIDTH) @ M

    def constraints(x):
        outputs = [cp.norm1(A @ x - CENTER) <= 1, cp.abs(M @ x) <= M_WIDTH]
        return [DIAGONAL @ cp.square(x) <= 4, *outputs]

    return Case(problem, constraints, bregman_from(ANCHOR, 2))


def banach_pair(p):
    """A problem whose steps are cheap in l^p. The limit is the Bregman projection of FAR_ANCHOR."""
    rows, center = A[:2], CENTER[:2]
    slab = sets.Box(center - 0.1, center + 0.1) @ ops.linear_map(rows, spaces.SequenceLp(6, p))
    return Case(
        sets.Ball(0, 3.5) & slab,
        lambda x: [cp.pnorm(x, p) <= 3.5, cp.abs(rows @ x - center) <= 0.1],
        bregman_from(FAR_ANCHOR, p),
    )
