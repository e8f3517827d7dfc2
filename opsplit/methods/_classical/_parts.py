"""What the classical methods share: how they read their arguments, and their hidden motion."""

from dataclasses import replace
from typing import Any

from ..._graph import Vector
from ..._operators.base import Operator
from ..._operators.combinations import Around
from ..._operators.linear import I
from ..._operators.scalars import Parameter, Scalar
from ...functions._function import prox
from ...functions._objective import Objective
from ...sets._problem import Problem, adopting
from ...sets._set import project
from .._method import Method


def forward(f: Any) -> Operator:
    """The gradient of a smooth function or objective. An operator stands for itself."""
    if isinstance(f, Objective):
        return f.gradient
    if isinstance(f, Operator):
        return f
    raise TypeError(
        f"the smooth part must be a function or its gradient operator, not {f!r:.60}. "
        "functions.SquaredDistance(C) makes one of a set, and operator(fn) of a Python function."
    )


def backward(g: Any, lam: Parameter) -> Operator:
    """The prox of a function, the projection onto a set, or a resolvent. None gives I."""
    if g is None:
        return I
    if not isinstance(g, Problem):
        return prox(g, lam)
    if any(term.set._relaxed for term in g.terms):
        raise TypeError(f"{g!r} has no exact projection. Use cyclic_projections, or solve.")
    return project(g)


def curvature(gradient: Operator) -> float:
    """The L for which the gradient is 1/L-cocoercive, from which the default steps follow."""
    constant = gradient.properties.cocoercive
    if not constant:
        raise ValueError(
            f"no safe step follows from what is known of {gradient!r:.80}. "
            "Pass step=, or declare the gradient with operator(fn, cocoercive=1 / L)."
        )
    return 1 / constant


def safe_step(gradient: Operator) -> float:
    """1 / L, or 1 if the gradient is constant."""
    return 1 / (curvature(gradient) or 1)


def method(name: str, T: Operator, *terms: Any, **parameters: Any) -> Method:
    """The method ``T``, whose problem is made of those ``terms`` that are sets."""
    for node in T._walk():
        if isinstance(node, Operator) and node.domain is not None:
            node.domain._require_hilbert(name)
    given = [term for each in terms if isinstance(each, Problem) for term in each.terms]
    home = T.domain if T.domain is not None and not T.domain._open else None
    problem = Problem(replace(t, map=adopting(t.map, home)) for t in given) if given else None
    return Method(name, T, problem, **parameters)


class Unsettled(Around):
    """An x that can rest while its method's memory still moves, by ``motion`` in the units of x.

    The stopping rules that look at the change of x count this motion as change.
    """

    def __init__(self, inner: Operator, motion: Scalar) -> None:
        super().__init__(inner)
        self.motion = motion

    def _trace(self, x: Vector) -> Vector:
        graph, motion = x.graph, self.motion._trace(x, None)
        graph.traced["motion"] = graph.formula(
            "max({0}, {1})", motion, graph.traced.get("motion", 0.0)
        )
        return self.inner._at(x)
