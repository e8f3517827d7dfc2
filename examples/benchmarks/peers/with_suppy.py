"""SupPy's methods, stepped by hand to spare them the extra products of their own stopping test."""

import numpy as np
from suppy import feasibility

from .stack import Stack, start


def cq(workload, watch, step=1.9, weight=1.0):
    K = Stack(workload.terms, weight)
    method = feasibility.CQAlgorithm(np.eye(1), workload.domain, K, step)
    method.map, method.map_back = K.forward, K.adjoint  # by itself it takes only a stored matrix
    x = start(workload)
    while True:
        x, _ = method.step(x)
        watch(x)


def landweber(workload, watch, relaxation=1.9):
    """For a box on Ax. It beats CQ and the row-by-row methods there."""
    ((A, box),) = workload.terms
    method = feasibility.ExtrapolatedLandweberHyperslab(
        A.entries, box.lower, box.upper, relaxation=relaxation
    )
    x = start(workload)
    while True:
        x = workload.domain.project(method.step(x))
        watch(x)
