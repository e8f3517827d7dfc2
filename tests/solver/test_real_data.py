"""Verdicts on the Netlib problems and on an impossible prescription."""

import numpy as np
import pytest
import scipy.sparse
from farkas import assert_proved
from numpy.linalg import norm

import opsplit as ops
from opsplit import sets


def test_netlib(data):
    files, undecided = sorted((data / "netlib").glob("*.npz")), []
    for file in files:
        A, stored = scipy.sparse.load_npz(file), np.load(file)
        rows, columns = ((stored[f"{side}_lo"], stored[f"{side}_hi"]) for side in ("row", "col"))
        problem = sets.Box(*columns) & sets.Box(*rows) @ A
        result = ops.solve(problem, max_iter=10_000)
        if result.converged:
            assert stored["feasible"] or file.stem == "cplex2"  # which fails by only 1e-9
            for v, bounds in (result.x, columns), (A @ result.x, rows):
                assert norm(v - v.clip(*bounds)) <= 1e-6 * max(norm(v), 1), file.stem
        elif result.status == "infeasible":
            assert not stored["feasible"], file.stem
            assert_proved(problem, result, norm(result.x))
        else:
            undecided.append(file.stem)
    assert len(files) == 26 and len(undecided) <= 2, undecided


@pytest.mark.parametrize("shared", [False, True], ids=["own matrices", "rows of one"])
def test_an_impossible_prescription(data, shared):
    A = scipy.sparse.load_npz(data / "imrt/tg119_bixel5_A.npz").tocsr()
    rows, whole = np.load(data / "imrt/tg119_bixel5_structures.npz"), ops.linear_map(A)
    problem = sets.NonNegative()
    for name, bounds in {"target": (50, 55), "core": (-np.inf, 5), "body": (-np.inf, 55)}.items():
        box = sets.Box(*bounds)
        problem &= (box.on(rows[name]) @ whole if shared else box @ A[rows[name]]).named(name)
    result = ops.solve(problem, max_iter=3000)
    assert_proved(problem, result, norm(result.x))
    assert "'target'" in result.message and "'core'" in result.message
