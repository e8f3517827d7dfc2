"""Seeded problems that mix term kinds, spaces, scales and conditioning, with CVXPY's answers.

CVXPY gets each problem in units of 1. opsplit gets it with x and every image in other units.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse

import opsplit as ops
from opsplit import functions, sets, spaces

CASES = "interior", "interior", "single", "zero", "flat", "infeasible", "barely infeasible"
KINDS = "box", "ball", "half-space", "l1 ball", "argmin", "level set", "fixed points", "zeros"


@dataclass
class Instance:
    case: str
    problem: ops.Problem
    options: dict
    unit: float
    x: Any  # CVXPY's answer in units of 1, or None if it found none
    value: float
    cost: Any  # the objective at a point in units of 1
    distance: Any  # the largest violation of CVXPY's constraints at such a point, over its length


def _matrix(rng, rows, columns):
    left, _, right = np.linalg.svd(rng.standard_normal((rows, columns)), full_matrices=False)
    return left * np.geomspace(1, 10 ** -rng.uniform(0, 2.5), len(right)) @ right


def _norm(v, p, weights):
    return cp.pnorm(cp.multiply(weights ** (1 / p), v), p)


def _term(rng, kind, v, image, unit, p, weights):
    """A set around ``image``, in the given unit, and the constraint that v lies in it."""
    size, room = image.size, rng.uniform(0.1, 0.6)
    near = image + room * rng.uniform(-0.5, 0.5, size)
    if kind == "box":
        lower, upper = near - room, np.where(rng.random(size) < 0.3, np.inf, near + room)
        return sets.Box(unit * lower, unit * upper), [v >= lower, v <= np.minimum(upper, 1e3)]
    if kind == "ball":
        radius = 1.5 * _norm(image - near, p, weights).value
        return sets.Ball(unit * near, unit * radius), [_norm(v - near, p, weights) <= radius]
    if kind == "half-space":
        normal = rng.standard_normal(size)
        offset = (weights * normal) @ image + room
        return sets.HalfSpace(normal, unit * offset), [(weights * normal) @ v <= offset]
    if kind == "l1 ball":
        radius = weights @ abs(image) + room
        return sets.L1Ball(unit * radius), [weights @ cp.abs(v) <= radius]
    if kind == "argmin":
        width = abs(image).max() + room
        return ops.argmin(functions.DeadZone(unit * width)), [cp.abs(v) <= width]
    if kind == "level set":
        axes, bound = rng.uniform(0.5, 2, size), size * room**2
        C = sets.LevelSet(
            lambda y: axes @ (y / unit - near) ** 2 - bound,
            lambda y: 2 * axes * (y / unit - near) / unit / weights,
        )
        return C, [axes @ (v - near) ** 2 <= bound]
    # The line through the image, along an axis: the fixed points of T and the zeros of I - T.
    T = ops.operator(lambda y: np.append(y[0], 1.5 * unit * image[1:] - 0.5 * y[1:]), averaged=0.75)
    if kind == "fixed points" and p == 2:
        return ops.fixed_points(T), [v[1:] == image[1:]]
    outside = ops.I - ops.project(sets.Box(unit * (near - room), unit * (near + room)))
    return ops.zeros(outside) if p == 2 else sets.Box(-np.inf, np.inf), [
        cp.abs(v - near) <= room
    ] * (p == 2)


def _geometry(rng, size, banach):
    weights = rng.uniform(0.3, 3, size) if rng.random() < 0.3 else np.ones(size)
    p = float(rng.choice([1.5, 3, 4])) if banach and rng.random() < 0.7 else 2.0
    space = (
        spaces.Euclidean(size, weights=weights) if p == 2 else spaces.SequenceLp(size, p, weights)
    )
    return space, p, weights


def instance(seed):
    rng = np.random.default_rng(seed)
    case, task = CASES[seed % len(CASES)], ("any", "nearest", "minimize")[seed % 3]
    size, unit, banach = int(rng.integers(3, 13)), 10.0 ** rng.integers(-6, 7), rng.random() < 0.25
    home, p, weights = _geometry(rng, size, banach)
    truth = np.zeros(size) if case == "zero" else rng.standard_normal(size)
    x, terms, constraints = cp.Variable(size), [], []

    def add(build, rows):
        """``build`` gets the image, its value at the truth and its unit, and makes the sets."""
        M, gain = _matrix(rng, rows, size), 10.0 ** rng.integers(-4, 5)
        target, q, w = _geometry(rng, rows, banach)
        stored = scipy.sparse.csr_array(gain * M) if rng.random() < 0.3 else gain * M
        A = ops.linear_map(stored, home, target)
        for C, own in build(M @ x, M @ truth, gain * unit, q, w):
            terms.append(C @ A)
            constraints.extend(own)

    if rng.random() < 0.7:
        C, own = _term(rng, rng.choice(KINDS), x, truth, unit, p, weights)
        terms.append(C)
        constraints.extend(own)
    for _ in range(rng.integers(1, 4)):
        add(lambda *args: [_term(rng, rng.choice(KINDS), *args)], int(rng.integers(2, size + 4)))
    if case in ("single", "zero", "flat"):
        add(
            lambda v, b, u, *_: [(sets.Point(u * b), [v == b])],
            size // 2 if case == "flat" else size,
        )
    if "infeasible" in case:
        gap = 1e-3 if case == "barely infeasible" else 0.5

        def apart(v, b, u, q, w):
            shift = np.eye(len(b))[0] * (0.2 + gap) / w[0] ** (1 / q)
            return [
                (sets.Ball(u * c, u * 0.1), [_norm(v - c, q, w) <= 0.1]) for c in (b, b + shift)
            ]

        add(apart, int(rng.integers(2, size + 1)))

    u, options, cost = truth + 2 * rng.standard_normal(size), {}, cp.Constant(0)
    if task == "nearest":
        gauge = max(p, 2)
        power = weights @ cp.abs(x) ** p if p >= 2 else cp.square(_norm(x, p, weights))
        cost = power / gauge - (weights * home.duality_map(u)) @ x
        options = {"nearest_to": unit * u}
    elif task == "minimize":
        M, worth = rng.standard_normal((size + 1, size)), 10.0 ** rng.integers(-4, 5)
        cost = weights @ cp.abs(x) + cp.sum_squares(M @ x) / 2 - (M @ u) @ (M @ x)
        fit = functions.Quadratic(np.eye(size + 1), -M @ u) @ ops.linear_map(M / unit, home)
        options = {"minimize": worth * (functions.L1(1 / unit) + fit)}
    else:
        options = {"x": unit * u}
    program = cp.Problem(cp.Minimize(cost), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-12)
        try:
            program.solve("CLARABEL", **tight)
        except cp.SolverError:
            program.solve("SCS", eps=1e-10, max_iters=200_000)
    answer = None if x.value is None else x.value.copy()

    def value_at(point):
        x.value = point
        return cost.value

    def distance(point):
        x.value = point
        return max(np.max(c.violation()) for c in constraints) / max(np.linalg.norm(point), 1)

    problem = terms[0]
    for term in terms[1:]:
        problem &= term
    return Instance(case, problem, options, unit, answer, program.value, value_at, distance)
