"""Verdicts on the row and column bounds of the Netlib problems, each checked here."""

import time
from pathlib import Path

import numpy as np
import scipy.sparse
from numpy.linalg import norm
from terms import Box, Matrix
from workloads import TOLERANCE, Workload

import opsplit as ops

# A certificate must rule out every point this many times longer than the largest bound.
REACH = 1e3
BORDERLINE = {"cplex2"}  # infeasible by only 1e-9, so a point within the tolerance is right too


def support(box, y):
    up, down = y > 0, y < 0
    return y[up] @ box.upper[up] + y[down] @ box.lower[down]


def reach(A, rows, columns, y, z):
    """How far from 0 the pair (y, z) proves that there is no solution, over the largest bound.

    A solution has <A'y + z, x> <= the sum of the supports, so a negative sum bounds |x| below.
    """
    gap, remainder = -support(rows, y) - support(columns, z), norm(A.T @ y + z)
    bounds = np.abs(np.concatenate([rows.lower, rows.upper, columns.lower, columns.upper]))
    if not gap > 0:
        return 0.0
    return float(gap / remainder / bounds[bounds < np.inf].max(initial=1)) if remainder else np.inf


def verdict(file, cap):
    A, stored = scipy.sparse.load_npz(file), np.load(file)
    rows, columns = (Box(stored[f"{side}_lo"], stored[f"{side}_hi"]) for side in ("row", "col"))
    began = time.perf_counter()
    problem = columns.for_opsplit().named("columns") & (rows.for_opsplit() @ A).named("rows")
    result = ops.solve(problem, np.ones(A.shape[1]), max_time=cap)
    row = {
        "problem": file.stem,
        "feasible": "yes" if stored["feasible"] else "no",
        "status": str(result.status),
        "iterations": result.iterations,
        "seconds": time.perf_counter() - began,
        "violation": None,
        "certificate's reach": None,
        "verdict": "undecided",
    }
    if result.converged:
        workload = Workload(file.stem, A.shape[1:], columns, ((Matrix(A), rows),))
        row["violation"] = workload.violation(result.x)
        agrees, checked = (
            stored["feasible"] or file.stem in BORDERLINE,
            row["violation"] <= TOLERANCE,
        )
    elif result.status == "infeasible":
        proved = reach(A, rows, columns, result.certificate["rows"], result.certificate["columns"])
        row["certificate's reach"] = proved
        agrees, checked = not stored["feasible"], proved >= REACH
    else:
        return row
    return row | {"verdict": "WRONG" if not agrees else "right" if checked else "UNPROVED"}


def verdicts(data, cap):
    files = sorted(Path(data, "netlib").glob("*.npz"))
    verdict(files[0], cap)  # to import and compile off the clock
    rows = [verdict(file, cap) for file in files]
    right = sum(row["verdict"] == "right" for row in rows)
    seconds = sum(row["seconds"] for row in rows)
    return [
        *rows,
        {"problem": "all", "seconds": seconds, "verdict": f"{right} of {len(rows)} right"},
    ]
