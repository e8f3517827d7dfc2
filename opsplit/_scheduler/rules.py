"""Stopping rules. They are traced into the plan, so they share its work."""

import time
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import as_array, nonnegative, whole
from .._graph import Node, Vector
from .._graph.vector import evaluate
from .._operators.leaves import Constant
from .._operators.linear import I
from .._operators.ranks import latest_exchange
from ..sets._problem import Problem, as_problem
from ..spaces._inference import unify
from .status import Status


class Rule:
    """A reason to end a run. ``a | b`` ends it when either holds, ``a & b`` when both do."""

    _problem: Problem | None = None

    def _trace(self, before: Vector, after: Vector) -> Node:
        """The status if the step from ``before`` to ``after`` ends the run, else a false value."""
        raise NotImplementedError

    def __or__(self, other: "Rule") -> "Rule":
        return _Joined(self, "|", other)

    def __and__(self, other: "Rule") -> "Rule":
        return _Joined(self, "&", other)

    def __bool__(self) -> bool:
        raise TypeError("stopping rules combine with | and &, not with `or` and `and`.")

    def __repr__(self) -> str:
        values = (f"{value:g}" for value in vars(self).values() if isinstance(value, int | float))
        return f"{type(self).__name__}({', '.join(values)})"


def as_rule(value: Any) -> Rule:
    if isinstance(value, Rule):
        return value
    raise TypeError(f"stop must be a rule, such as stop.Change(1e-6), not {value!r:.60}.")


class _Joined(Rule):
    def __init__(self, first: Rule, sign: str, second: Rule) -> None:
        self.first, self.sign, self.second = first, sign, as_rule(second)
        self._problem = second._problem if first._problem is None else first._problem

    def _trace(self, before: Vector, after: Vector) -> Node:
        either = "({2} if {2} in ({0}, {1}) else {0} or {1})"
        template = either if self.sign == "|" else "{0} and {1} and " + either
        outcomes = self.first._trace(before, after), self.second._trace(before, after)
        return after.graph.formula(template, *outcomes, Status.CONVERGED)

    def __repr__(self) -> str:
        return f"({self.first!r} {self.sign} {self.second!r})"


class Change(Rule):
    """|x_{n+1} - x_n| < tol. A small step does not show that x is near a solution.

    In the library's splittings x can rest while their memory moves, so that motion counts too.
    """

    def __init__(self, tol: float) -> None:
        self.tol = nonnegative(tol, "the tolerance")

    def _limit(self, after: Vector) -> Node:
        return after.graph.constant(self.tol)

    def _trace(self, before: Vector, after: Vector) -> Node:
        change = (after - before).norm()
        if "motion" in after.graph.traced:
            change = after.graph.formula("max({0}, {1})", change, after.graph.traced["motion"])
        template = "({0} < {1} or {0} == 0) and {2}"
        return after.graph.formula(template, change, self._limit(after), Status.CONVERGED)


class RelativeChange(Change):
    """|x_{n+1} - x_n| < tol |x_{n+1}|."""

    def _limit(self, after: Vector) -> Node:
        return after.graph.formula("{0} * {1}", self.tol, after.norm())


class Violation(Rule):
    """Each term of ``problem`` has a distance of at most atol + tol |A_i x| at x_{n+1}."""

    _problem: Problem

    def __init__(self, problem: Problem, tol: float = 1e-6, atol: float = 0) -> None:
        self._problem = as_problem(problem, "Violation's first argument")
        self.tol, self.atol = nonnegative(tol, "tol"), nonnegative(atol, "atol")

    def _trace(self, before: Vector, after: Vector) -> Node:
        graph = after.graph
        met, worst = graph.constant(Status.CONVERGED), graph.constant(0.0)
        for term in self._problem.terms:
            image = term.map._at(after)
            distance, size = (I - term.set._resolvent())._at(image).norm(), image.norm()
            template = "{0} <= {1} + {2} * {3} and {4}"
            met = graph.formula(template, distance, self.atol, self.tol, size, met)
            worst = graph.formula("max({0}, {1} and ratio({1}, {2}, inf))", worst, distance, size)
        if team := graph.traced.get("team"):  # the terms of all ranks count
            own = graph.formula("(not {0}, {1})", met, worst), latest_exchange(graph)
            both = graph.traced["exchange"] = evaluate(graph, lambda v, _: team.max(v), *own)
            met = graph.formula("not {0}[0] and {1}", both, Status.CONVERGED)
            worst = graph.formula("{0}[1]", both)
        graph.watch("violation", worst)
        return met


class Distance(Rule):
    """|x_{n+1} - solution| < tol, for a known solution. The history records it as "error"."""

    def __init__(self, solution: ArrayLike, tol: float) -> None:
        self._solution = Constant(as_array(solution, "the solution"))
        self.tol = nonnegative(tol, "the tolerance")

    def _trace(self, before: Vector, after: Vector) -> Node:
        unify(self._solution.codomain, after.space, "the solution", "x")
        error = (after - self._solution._at(after)).norm()
        if "error" not in after.graph.watched:
            after.graph.watch("error", error)
        template = "({0} < {1} or {0} == 0) and {2}"
        return after.graph.formula(template, error, self.tol, Status.CONVERGED)


class Watching(Rule):
    """``rule``, if there is one, with what ``watched`` adds to the history."""

    def __init__(self, rule: Rule | None, watched: Rule) -> None:
        self.rule, self.watched = None if rule is None else as_rule(rule), watched
        self._problem = None if rule is None else rule._problem

    def _trace(self, before: Vector, after: Vector) -> Node:
        self.watched._trace(before, after)
        return after.graph.constant(None) if self.rule is None else self.rule._trace(before, after)

    def __repr__(self) -> str:
        return repr(self.rule)


class Iterations(Rule):
    """``count`` steps are done. By itself this ends a run as ``max_iter``."""

    def __init__(self, count: int) -> None:
        self.count = whole(count, "the number of iterations", 1)

    def _trace(self, before: Vector, after: Vector) -> Node:
        graph = after.graph
        return graph.formula("{0} >= {1} and {2}", graph.counter, self.count, Status.MAX_ITER)


class Time(Rule):
    """``seconds`` have passed. By itself this ends a run as ``time_limit``."""

    def __init__(self, seconds: float) -> None:
        self.seconds = nonnegative(seconds, "the time limit", infinite=True)

    def _trace(self, before: Vector, after: Vector) -> Node:
        deadline = time.perf_counter() + self.seconds
        return evaluate(
            after.graph,
            lambda _: time.perf_counter() >= deadline and Status.TIME_LIMIT,
            after.graph.counter,
        )
