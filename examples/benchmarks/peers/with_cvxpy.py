"""SCS and HiGHS. CVXPY writes the problem in their form, off the clock.

Their own time limits leave out factorisations, so each runs in a child that is ended at the cap.
"""

import multiprocessing
import time

import cvxpy
import numpy as np
from terms import Ball, Box


def constraints(Q, y):
    if isinstance(Q, Box):
        lower, upper = (np.broadcast_to(bound, y.shape) for bound in (Q.lower, Q.upper))
        below, above = np.flatnonzero(lower > -np.inf), np.flatnonzero(upper < np.inf)
        sides = (below, 1, lower), (above, -1, upper)
        return [sign * (y[rows] - bound[rows]) >= 0 for rows, sign, bound in sides if rows.size]
    if isinstance(Q, Ball):
        offset = y - Q.center.ravel()
        return [cvxpy.norm(offset) <= Q.radius if Q.radius else offset == 0]
    if Q.rows == 1:
        return [cvxpy.norm1(y) <= Q.radius]
    return [cvxpy.sum(cvxpy.norm(y.reshape((Q.rows, -1), order="C"), axis=0)) <= Q.radius]


def child(workload, solver, options, pipe):
    x = cvxpy.Variable(workload.size)
    rules = constraints(workload.domain, x)
    for A, Q in workload.terms:
        rules += constraints(Q, A.explicit() @ x)
    cost = 0 if workload.anchor is None else cvxpy.sum_squares(x - workload.anchor.ravel())
    problem = cvxpy.Problem(cvxpy.Minimize(cost), rules)
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=options)
    pipe.send("ready")
    began = time.perf_counter()
    solution = chain.solve_via_data(problem, data, solver_opts=options)
    seconds = time.perf_counter() - began
    problem.unpack_results(solution, chain, inverse)
    pipe.send((x.value, seconds, problem.solver_stats.num_iters))


def conic(workload, watch, solver, **options):
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=child, args=(workload, solver, options, theirs))
    process.start()
    theirs.close()
    try:
        ours.recv()
        watch.report(*(ours.recv() if ours.poll(watch.cap) else (None, watch.cap, None)))
    finally:
        process.kill()
        process.join()


def scs(workload, watch, eps=1e-7):
    conic(workload, watch, "SCS", eps_abs=eps, eps_rel=eps)


def highs(workload, watch, method="ipm"):
    conic(workload, watch, "HIGHS", highs_options={"solver": method, "run_crossover": "off"})
