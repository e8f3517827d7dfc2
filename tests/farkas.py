"""A check of certificates that uses only the maps' adjoints and the sets' support functions."""

import numpy as np

from opsplit import spaces


def excluded_radius(problem, certificate, space=None):
    """No solution is nearer to 0 than this: each has <sum of A* y, x> <= the sum of supports."""
    space = space or problem.space
    pulled, support = np.zeros(space.shape), 0.0
    for term in problem.terms:
        y = certificate[term.name]
        target = space if term.is_input else term.map.codomain
        support += term.set.support(y, target)
        pulled = pulled + term.map.H(y).reshape(space.shape)
    if not support < 0:
        return 0.0
    remainder = space.dual.norm(pulled)
    return -support / remainder if remainder else np.inf


def assert_proved(problem, result, size=1.0):
    """The result is infeasible, with a proof that reaches far beyond points of the given size."""
    assert result.status == "infeasible", result
    space = problem.space or spaces.Euclidean(result.x.shape)
    assert excluded_radius(problem, result.certificate, space) > 1e5 * size
