"""Seeded problems against CVXPY. OPSPLIT_SLOW=1 runs all of them."""

import os

import numpy as np
import pytest
from farkas import assert_proved
from numpy.linalg import norm
from random_problems import instance

import opsplit as ops


# 21 seeds in a row pair every case with every task.
@pytest.mark.parametrize("seed", range(210 if os.environ.get("OPSPLIT_SLOW") else 21))
def test_agreement_with_cvxpy(seed, record_property):
    given = instance(seed)
    result = ops.solve(given.problem, **given.options)
    record_property("iterations", result.iterations)
    assert result.status == ("infeasible" if given.x is None else "converged")
    if given.x is None:
        try:
            assert_proved(given.problem, result, given.unit)
        except NotImplementedError:  # a level set, or one of the implicit sets
            assert any(np.any(y) for y in result.certificate.values())
    elif "x" in given.options:
        assert given.distance(result.x / given.unit) < 1e-5
    else:
        error = norm(result.x / given.unit - given.x) / max(norm(given.x), 1)
        record_property("error", float(error))
        assert error < 1e-5
