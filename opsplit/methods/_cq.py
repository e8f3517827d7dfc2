"""Byrne's CQ method."""

from .._operators.base import Operator
from .._operators.linear import I
from .._operators.scalars import Parameter
from ..sets._problem import Problem
from ..steps import Adaptive
from ._method import Method


def cq(problem: Problem, *, step: Parameter = Adaptive()) -> Operator:
    """x <- P_C(x - step A*(I - P_Q)Ax)."""
    C, Q = sorted(problem.terms, key=lambda term: not term.is_input)
    T = C.set._resolvent() @ (I - step * Q.map.H @ Q._residual())
    return Method("cq", T, problem, step=step)
