"""The compiled form of an iteration."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._graph import Graph, Kind, Node, Vector
from .._graph.gathering import gather
from .._graph.images import cheapest_step
from .._graph.program import compile_program
from .._graph.vector import common_space
from .._kernels import COMPILED_SIZE
from .._operators.base import Mention, Operator, begin
from .._operators.state import NeedsComplex
from ..spaces import Space
from ..spaces._inference import holding, of_data, unify
from .rules import Rule


class Plan:
    """x <- T(x) as a function of the state.

    Attributes
    ----------
    cells
        What the state holds: n, x, and whatever else T carries.
    watched
        The names of the scalars that each step reports.
    advance
        Takes the state. Returns the next state, the stopping rule's verdict, and the scalars.
    refresh
        Takes the state and returns it with the carried images computed afresh. It is None if they
        cannot drift.
    """

    def __init__(self, T: Operator, x: Array, previous: Array | None, rule: Rule | None) -> None:
        space = unify(T.codomain, T.domain, Mention("the value of", T), "its argument")
        self.space = holding(x, space, "the start", "the operator's x")
        if previous is not None:
            both = holding(previous, self.space._replace(shape=x.shape), "previous", "the start")
            self.space = self.space._typed(x.dtype, both._is_complex)
        try:
            graph, outputs = _traced(T, x, previous, self.space, rule)
        except NeedsComplex:
            if "field" not in self.space._open:
                raise
            self.space = self.space._typed(x.dtype, True)
            graph, outputs = _traced(T, x, previous, self.space, rule)
        self.graph, self.watched = graph, tuple(graph.watched)
        self._compile(outputs)

    def _compile(self, outputs: list[Node]) -> None:
        graph = self.graph
        step = cheapest_step(graph, gather(graph, outputs))
        self.cells = list(dict.fromkeys([*step.outputs[:2], *step.following]))
        results = [*(step.following[cell] for cell in self.cells), *step.outputs[2:]]
        varying = step.varying()
        steady = [arg for node in varying for arg in node.args] + results
        steady = sorted({node for node in steady if node not in varying}, key=lambda n: n.index)
        values = compile_program([], [*graph.at_start(self.cells), *steady])()
        self.initial: tuple[Any, ...] = values[: len(self.cells)]
        known = dict(zip(steady, values[len(self.cells) :], strict=True))
        self.advance = compile_program(self.cells, results, known, fuse=True)
        fresh = [step.images.get(cell, cell) for cell in self.cells]
        self.refresh = compile_program(self.cells, fresh) if step.drifts() else None
        self.applications = step.applications().total()
        self.is_large = any((node.size or 0) >= COMPILED_SIZE for node in varying)

    def position(self, memory: Any) -> int:
        """Where in the state a memory of the expression is."""
        return next(k for k, c in enumerate(self.cells) if c.kind is Kind.CELL and c.what is memory)


class Outline:
    """One step of T, traced but not run, from a point of ``space`` if T does not fix one."""

    def __init__(self, T: Operator, space: Space | None) -> None:
        own = unify(T.codomain, T.domain, Mention("the value of", T), "its argument")
        space = unify(space, own, "space=", "the operator's x") or _some_space(T)
        x = np.zeros(space.shape, space.dtype)
        try:
            self._graph, outputs = _traced(T, x, None, holding(x, space, "x", "its space"), None)
        except NeedsComplex:
            space = space._typed(x.dtype, True)
            self._graph, outputs = _traced(T, x, None, space, None)
        self.sites = sites(self._graph)
        step = cheapest_step(self._graph, gather(self._graph, outputs))
        self.applications = step.applications().total()

    def count(self, kind: type) -> int:
        """How many distinct values the operators of a class compute."""
        found = (value for value in self._graph.traced.values() if isinstance(value, tuple))
        return len({value[0].node for value in found if isinstance(value[-1], kind)})


def _some_space(T: Operator) -> Space:
    """The first space that a part of T names, or else the plane."""
    parts = (node for node in T._walk() if isinstance(node, Operator))
    return next(filter(None, (part.domain for part in parts)), None) or of_data(np.zeros(2))


def sites(graph: Graph) -> dict[int, Space]:
    """For the id of each operator in the expression, the first space that it is applied in."""
    keys = (key for key in reversed(graph.traced) if isinstance(key, tuple))
    return {key[0]: key[2] for key in keys if isinstance(key[0], int) and len(key) == 4}


def _traced(
    T: Operator, x: Array, previous: Array | None, space: Space, rule: Rule | None
) -> tuple[Graph, list[Node]]:
    """The graph of one step, and n, x, the verdict and the watched scalars in it."""
    graph = Graph()
    start = begin(Vector.of(graph, x, space))
    before = Vector(graph, graph.cell("x", start.node), start.space)
    earlier = start if previous is None else Vector.of(graph, previous, start.space)
    graph.traced["previous"] = Vector(graph, graph.cell("previous", earlier.node), start.space)
    graph.following[graph.traced["previous"].node] = before.node
    after = T._at(before)
    unify(after.space, before.space, Mention("the value of", T), "its argument")
    if common_space((before, after)).dtype != space.dtype:
        raise NeedsComplex(f"the operator gives complex values, but x is in the real {space!r}.")
    after = after.cast(space.dtype).seen_in(before.space)
    graph.following[before.node] = after.node
    graph.watched = {"change": (after - before).norm(), **graph.watched}
    verdict = graph.constant(None) if rule is None else rule._trace(before, after)
    return graph, [graph.counter, before.node, verdict, *graph.watched.values()]
